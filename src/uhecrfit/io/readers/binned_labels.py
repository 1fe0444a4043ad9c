"""The usual names of the columns of a spectrum, and of the moments of ln A.

These names are built from parts, as in `E3J_stat_low`, so they are patterns and not lists. The
patterns match a name without its unit, case or punctuation.
"""

import re
import unicodedata

_CENTRE = "(?:cent(?:er|re|ral)|mid|mean|median|ref|c)"
_ENERGY = "(?:bin)?(?:e|energy)(?:bin)?"
_LOW = "(?:l|lo|low|lower|dn|down|minus|m|n|neg|min)"
_UP = "(?:u|hi|high|up|upper|plus|p|pos|max)"
_END = "(?:edge|bound|limit|end)"
_ERROR = "(?:err|error|errors|unc|uncertainty)"
_SIGMA = "(?:d|delta|sigma|σ|δ)"
_STATISTICAL = f"(?:(?:{_ERROR}|{_SIGMA})?stat(?:istical)?{_ERROR}?|{_ERROR})"
_SYSTEMATIC = f"(?:(?:{_ERROR}|{_SIGMA})?sys(?:t|tematics?)?{_ERROR}?)"
_J = "(?:j|intensity|flux|difflux|differentialflux|dnde|dide|phi|φ)"
# E to a power, before or after J. Without its punctuation, E^2.6 is e26.
_SCALED_J = rf"(?:e(\d{{0,3}})x?{_J}|{_J}x?e(\d{{0,3}}))"
_MEAN = "(?:(?:mean|avg|average)?lna(?:mean)?|mean)"
_VARIANCE = "(?:(?:v|var|variance|sigma2|σ2)(?:of)?lna|lnavar(?:iance)?|var|variance)"

_ENERGIES = {
    "energy": [f"{_CENTRE}?{_ENERGY}{_CENTRE}?(?:eev)?|bin{_CENTRE}"],
    "low": [f"{_ENERGY}{_LOW}{_END}?|{_LOW}{_ENERGY}|bin{_LOW}{_END}?|{_LOW}edge"],
    "high": [f"{_ENERGY}{_UP}{_END}?|{_UP}{_ENERGY}|bin{_UP}{_END}?|{_UP}edge"],
}


def _errors(role: str, quantity: str, kind: str, unnamed: str = "") -> dict[str, list[str]]:
    """The patterns of an error and of its two sides. `unnamed` serves without the quantity."""
    # Names such as J_low and dJ say no kind of error, and are taken for the statistical one.
    is_statistical = kind == _STATISTICAL
    either = f"{quantity}{kind}|{kind}{quantity}"
    either += f"|{_SIGMA}{quantity}" * is_statistical
    patterns = {role: [either, unnamed]}
    for suffix, side in (("_low", _LOW), ("_up", _UP)):
        sided = f"(?:{either}){side}|{quantity}{side}{kind}|{kind}{side}{quantity}"
        sided += f"|{quantity}{side}{_END}?" * is_statistical
        patterns[role + suffix] = [sided, unnamed and f"{unnamed}{side}|{side}{unnamed}"]
    return patterns


# For each role, its patterns in order of preference.
PATTERNS = {
    "spectrum": _ENERGIES
    | {"half_width": ["(?:bin)?halfwidth|halfbin(?:width)?"], "intensity": [_J, _SCALED_J]}
    | _errors(
        "intensity_error", f"(?:{_J}|{_SCALED_J})", _STATISTICAL, f"(?:{_STATISTICAL}|sigma)"
    ),
    "masses": _ENERGIES
    | {"mean_ln_a": [_MEAN], "var_ln_a": [_VARIANCE]}
    | _errors("mean_ln_a_error", _MEAN, _STATISTICAL)
    | _errors("mean_ln_a_systematic", _MEAN, _SYSTEMATIC)
    | _errors("var_ln_a_error", _VARIANCE, _STATISTICAL)
    | _errors("var_ln_a_systematic", _VARIANCE, _SYSTEMATIC),
}
# The rank of our plain columns and of Auger's headings, which beat all other names.
PLAIN = -1
_LOGARITHMS = dict.fromkeys(("log10_energy", "loge"), "energy")
_EDGES = {"low_eev": "low", "high_eev": "high"}
_PLAIN_NAMES = {
    "spectrum": _LOGARITHMS
    | _EDGES
    | {"j": "intensity", "j_low": "intensity_error_low", "j_up": "intensity_error_up"}
    | {"halfwidth": "half_width"},
    "masses": _LOGARITHMS | _EDGES,
}
_LATEX = re.compile(r"\\(?:math\w+|rm|text\w*|left|right|[lr]angle|times|cdot)|\\[,;! ]|[${}\\]")
_NAME_IN_BRACKETS = re.compile(r"\((ln ?A|stat\.?|syst?\.?|low(?:er)?|up(?:per)?|[-+])\)", re.I)
# As in E3J/1e24. It is never applied: the intensity is refused, with advice that includes it.
POWER_OF_TEN = re.compile(
    r"\s*[/*x×]\s*(?:1e|10\^|10\*\*)[{(]?[-+−]?([1-9]\d)[})]?(?=\s*(?:[\[(]|$))"
)
_REWRITTEN = (
    (POWER_OF_TEN, ""),
    (re.compile(r"(J|flux|Φ|phi)\s*\(E\)", re.I), r"\1"),
    (re.compile(r"^(?:mean[ _]?|[<⟨]\s*)((?:log|lg)[^>⟩]*)[>⟩]?", re.I), r"\1"),
    (re.compile(r"^\+|\+(?=\s*(?:\[.*)?$)"), " plus "),
    (re.compile(r"^[-−]|[-−](?=\s*(?:\[.*)?$)"), " minus "),
    (re.compile(r"(?<=[a-zA-Z])%$"), " [%]"),
)


def simplified(name: str) -> str:
    """Rewrite a heading so that its brackets hold only units: 'V(lnA)' -> 'V lnA'."""
    text = _LATEX.sub("", unicodedata.normalize("NFKC", name[:200])).strip()
    text = _NAME_IN_BRACKETS.sub(r" \1 ", text).strip()
    for pattern, replacement in _REWRITTEN:
        text = pattern.sub(replacement, text)
    return text.strip()


def binned_rank(name: str, stem: str, kind: str, role: str) -> int | None:
    """How well a heading with this stem fits the role, the lowest being best."""
    plain = re.sub(r"[\s-]+", "_", re.split(r"[\[(]", name)[0].strip().lower())
    if (kind, plain) == ("masses", "energy_eev"):
        return PLAIN - 1 if role == "energy" else None
    is_role = plain in PATTERNS[kind] and plain not in _ENERGIES
    if (is_role or plain in _PLAIN_NAMES[kind]) and not _NAME_IN_BRACKETS.search(name):
        return PLAIN if _PLAIN_NAMES[kind].get(plain, plain) == role else None
    stems = [stem]
    # To CDS, e_X is the error of X, or its lower error if E_X is the upper one.
    if name.startswith("e_") and "_error" in role:
        stems = [f"{stem[1:]}err", f"{stem[1:]}errlow"]
    elif name.startswith("E_") and "_error" in role:
        stems.append(f"{stem[1:]}errup")
    elif name.startswith("e_") and role == "intensity":
        return None
    for rank, pattern in enumerate(PATTERNS[kind][role]):
        if pattern and any(re.fullmatch(pattern, one) for one in stems):
            return rank
    return None


def power_in_stem(stem: str) -> float | None:
    """The n in the name of Eⁿ·J or of its error, 0 in that of J, and None in any other name."""
    affix = f"(?:{_STATISTICAL}|{_LOW}|{_UP}|{_END}|{_SIGMA})*"
    # The plain J comes first, so that the e of "err" is not taken for the energy.
    if re.fullmatch(f"{affix}{_J}{affix}", stem):
        return 0.0
    if not (match := re.fullmatch(f"{affix}{_SCALED_J}{affix}", stem)):
        return None
    digits = match[1] or match[2] or "1"
    return float(f"{digits[0]}.{digits[1:]}")


def names_an_end(stem: str) -> bool:
    """Whether the name is that of an end of an interval, as J_min is, and not of an error."""
    says_error = re.search(f"{_ERROR}|^{_SIGMA}(?!nde|ide|iff)", stem)
    return bool(re.search(f"(?:min|max|{_END})$", stem)) and not says_error

"""Any text as ASCII for LaTeX, with no package needed."""

import logging
import re
import unicodedata

log = logging.getLogger(__name__)

# Each character with the name of its command.
_LETTERS = "ß=ss æ=ae Æ=AE œ=oe Œ=OE ø=o Ø=O ł=l Ł=L ı=i …=ldots §=S †=dag"
_SYMBOLS = """
    ±=pm ∓=mp ×=times ·=cdot ⋅=cdot ÷=div ≤=leq ≥=geq ≠=neq ≈=approx ∼=sim ≃=simeq ≡=equiv ≪=ll
    ≫=gg ∝=propto ∞=infty √=surd ∑=sum ∫=int ∂=partial →=rightarrow ←=leftarrow ⟨=langle ⟩=rangle
    ⊙=odot ☉=odot ℓ=ell ∈=in •=bullet ς=varsigma
"""
_TEXT = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\N{NO-BREAK SPACE}": "~",
    "\N{THIN SPACE}": r"\,",
    "\N{NARROW NO-BREAK SPACE}": r"\,",
    **dict(zip("‐‑–—‘’“”", ("-", "-", "--", "---", "`", "'", "``", "''"), strict=True)),
    **{letter: f"\\{name}{{}}" for letter, name in re.findall(r"(\S)=(\w+)", _LETTERS)},
}
_MATHS = {
    **{symbol: f"\\{name}" for symbol, name in re.findall(r"(\S)=(\w+)", _SYMBOLS)},
    **{"−": "-", "°": r"^\circ", "′": "'", "″": "''", "⁄": "/", "ο": "o"},
    # LaTeX has no commands for the Greek capitals that look like Latin ones.
    **{
        greek: f"\\mathrm{{{latin}}}"
        for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_PIECE = re.compile(
    r"(?P<above>[⁰¹²³⁴-⁹⁺⁻]+)|(?P<below>[₀-₉₊₋]+)|(?P<letter>[A-Za-z])(?P<accents>[\u0300-\u036f]+)"
    r"|.",
    re.S,
)


def latex_text(text: str) -> str:
    """A character that plain LaTeX cannot set is written as its code point, with a warning."""
    # Only Latin letters are split from their accents, since ≠ would fall apart too.
    split = re.sub("[À-ɏḀ-ỿ\u212b]+", lambda match: unicodedata.normalize("NFD", match[0]), text)
    return _PIECE.sub(_piece, split)


def _piece(match: re.Match[str]) -> str:
    if script := match["above"] or match["below"]:
        digits = unicodedata.normalize("NFKC", script).replace("−", "-")
        group = digits if len(digits) == 1 else f"{{{digits}}}"
        return f"${'^' if match['above'] else '_'}{group}$"
    if text := match["letter"]:
        for accent in match["accents"]:
            text = (
                f"\\{_ACCENTS[accent]}{{{text}}}" if accent in _ACCENTS else text + _other(accent)
            )
        return text
    character = match[0]
    if character in _MATHS:
        return f"${_MATHS[character]}$"
    return _TEXT.get(character) or (character if character.isascii() else _other(character))


def _other(character: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if "Α" <= character <= "ω":
            return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    if (simpler := unicodedata.normalize("NFKC", character)) != character:
        return latex_text(simpler)
    code = f"U+{ord(character):04X}"
    log.warning("Plain LaTeX cannot set %r, so it is written as %s.", character, code)
    return f"\\texttt{{{code}}}"

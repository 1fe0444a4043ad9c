"""What to cite for a fit, in words and as BibTeX."""

from collections.abc import Iterable, Sequence

from uhecrfit.io.latex import latex_text
from uhecrfit.paths import RESOURCES
from uhecrfit.strict import load_yaml

_HEADER = """\
% What to cite for this fit. `annote` says which input each entry is for.
% Fields that uhecrfit does not know, such as most titles, are left out: complete them from ADS."""


def own_credits(version: str) -> list[str]:
    return [
        f"The software: uhecrfit {version}",
        "The method that it builds on: Capel & Mortlock (2019), MNRAS 484, 2324 (arXiv:1811.06464)",
    ]


def merged_credits(current: Sequence[str], stored: Iterable[str]) -> list[str]:
    """Earlier versions stored credits without saying what each is for, or stored none."""
    others = [text for text in stored if not any(one.endswith(text) for one in current)]
    return list(dict.fromkeys([*current, *others]))


def _entry(kind: str, key: str, fields: dict[str, str]) -> str:
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
    return f"@{kind}{{{key},\n{lines}}}"


def _plain(text: str) -> str:
    """BibTeX counts braces even where they are escaped."""
    return latex_text(text.replace("{", "(").replace("}", ")"))


def references_bib(credits: Sequence[str], version: str) -> str:
    """Return an entry for each work that the credits name. Any other credit is quoted whole."""
    entries, unmatched = [], dict.fromkeys(credits)
    for key, known in load_yaml(RESOURCES / "references.yaml").items():
        forms = known["credited_as"].split(" | ")
        if naming := [credit for credit in credits if any(form in credit for form in forms)]:
            uses = dict.fromkeys(credit.partition(": ")[0] for credit in naming)
            fields = known["fields"] | ({"note": f"Version {version}"} if key == "uhecrfit" else {})
            entries.append(_entry(known["type"], key, fields | {"annote": _plain("; ".join(uses))}))
            for credit in naming:
                unmatched.pop(credit, None)
    for number, credit in enumerate(unmatched, 1):
        entries.append(_entry("misc", f"credit{number}", {"note": _plain(credit)}))
    return "\n\n".join([_HEADER, *entries])

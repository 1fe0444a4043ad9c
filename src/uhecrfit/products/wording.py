"""A fit's numbers in words, which the console, the tables and the reports share."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

# Jeffreys's scale, as Trotta (2008) gives it: the least |ln Bayes factor| for each word.
_STRENGTHS = ((5.0, "strong"), (2.5, "moderate"), (1.0, "weak"))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "^")


class EvidencePart(NamedTuple):
    key: str
    heading: str
    meaning: str


EVIDENCE_PARTS = (
    EvidencePart("log_bayes_factor_sky", "sky", "the directions, given the energies"),
    EvidencePart("log_bayes_factor_energies", "energies", "the spectrum's shape; not anisotropy"),
    EvidencePart("log_bayes_factor", "total", "their sum"),
)


def superscripts(unit: str) -> str:
    """Write the powers of a unit, such as km^-2, as superscripts."""
    return re.sub(r"\^-?\d+", lambda power: power[0].translate(_SUPERSCRIPTS), unit)


def strength(log_bayes_factor: float) -> str:
    """Say how much a ln Bayes factor speaks for or against the catalogue."""
    for least, word in _STRENGTHS:
        if abs(log_bayes_factor) >= least:
            return f"{word} evidence {'for' if log_bayes_factor > 0 else 'against'}"
    return "no evidence for or against"


def evidence_warnings(summary: Mapping[str, Any]) -> list[str]:
    """Warn if the total says something, and the energies carry most of it."""
    sky, energies, total = (summary.get(part.key) for part in EVIDENCE_PARTS)
    if sky is None or energies is None or total is None or abs(total) < 1 or energies / total < 0.5:
        return []
    return [
        f"Most of the ln Bayes factor of {total:.1f} comes from the energies ({energies:.1f}), "
        "which weigh only the shape of the spectrum. Do not quote it as a test of anisotropy: the "
        f"evidence of the directions is {sky:.1f}."
    ]


def limit_text(name: str, parameter: Mapping[str, Any], unit: str = "") -> str:
    """Return the 95% limit of a parameter in a summary, or nothing if it has none."""
    for key, sign in (("upper95", "<"), ("lower95", ">")):
        if key in parameter:
            return f"{name} {sign} {parameter[key]:.3g}{f' {unit}' if unit else ''} at 95%"
    return ""


def rounded(value: float, parameter: Mapping[str, Any]) -> str:
    """Round a value to the second digit of half the parameter's 68% interval."""
    low, high = parameter["central68"]
    if not high > low:
        return f"{value:.3g}"
    decimals = 1 - math.floor(math.log10((high - low) / 2))
    if -3 < decimals < 7:
        return f"{value:.{max(decimals, 0)}f}"
    leading = math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{max(leading + decimals, 1)}e}"

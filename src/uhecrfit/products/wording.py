"""A fit's numbers in words, which the console, the tables and the reports share."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

# Jeffreys's scale, as Trotta (2008) gives it: the least |ln Bayes factor| for each word.
_STRENGTHS = ((5.0, "strong"), (2.5, "moderate"), (1.0, "weak"))
# In the table of sources: the median of a source's expected events, and its central 68% interval.
SOURCE_EVENT_COLUMNS = ("events_median", "events_low68", "events_high68")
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


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def priors_text(summary: Mapping[str, Any], noun: str = "") -> str:
    """Name a fit's set of priors, or those that depart from it. `noun` may be " priors"."""
    settings = summary["settings"]
    changes = settings.get("options", {}).get("change_priors", {})
    if changed := [name for name, prior in changes.items() if prior]:
        return f"changed{noun} for {listed(changed)} (the rest {settings['priors']})"
    return f"{settings['priors']}{noun}"


def source_events_text(source: Any) -> str:
    """Return the expected events of a row of the table of sources, as a median with its interval.

    Faint sources, and all those of a fit that an earlier version stored, have only their mean.
    """
    median, *ends = (source.get(name, math.nan) for name in SOURCE_EVENT_COLUMNS)
    if math.isnan(median):
        mean = source["expected_events"]
        return f"mean {mean:.{1 if mean >= 1 else 2}f}"
    # To the second digit of half the interval, as for a parameter, but never below 0.01 events.
    half_width = max((ends[1] - ends[0]) / 2, 0.1)
    decimals = max(0, 1 - math.floor(math.log10(half_width)))
    return "{:.{n}f} ({:.{n}f} to {:.{n}f})".format(median, *ends, n=decimals)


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

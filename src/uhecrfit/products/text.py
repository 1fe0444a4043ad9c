"""A fit's result in a few lines, for the console and for a notebook."""

import textwrap
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from uhecrfit.data.display import html_table
from uhecrfit.models.interface import Model
from uhecrfit.products.answer import assumptions_sentence, events_heading, share_sentence
from uhecrfit.products.wording import (
    EVIDENCE_PARTS,
    limit_text,
    priors_text,
    rounded,
    source_events_text,
    strength,
)

_WIDTH = 100


def _parameter_rows(summary: Mapping[str, Any], model: Model) -> tuple[list[Any], list[str]]:
    """Return a table with its heading, and a line on the limits if there are any."""
    rows, limits = [("", "median", "68% interval", "90% interval", "")], []
    for parameter in model.parameters():
        if found := summary["parameters"].get(parameter.name):
            central68, central90 = (
                " to ".join(rounded(end, found) for end in found[key])
                for key in ("central68", "central90")
            )
            unit = ", ".join(filter(None, (parameter.unit, parameter.remark)))
            median = rounded(found["median"], found)
            rows.append((parameter.name, median, central68, central90, unit))
            limits.append(limit_text(parameter.name, found, parameter.unit))
    line = f"Limits, where the posterior reaches a bound: {'; '.join(filter(None, limits))}"
    return rows, [line] * any(limits)


def _evidence_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    parts = [part for part in EVIDENCE_PARTS if summary.get(part.key) is not None]
    if not parts:
        return
    error = max(summary[f"{part.key}_error"] for part in parts)
    yield f"ln Bayes factor, this catalogue against no sources (numerical error {error:.3f}):"
    if len(parts) < len(EVIDENCE_PARTS):
        # Either the model has no energies, or the fit was stored before the parts were.
        meaning = "the directions" if parts[0] is EVIDENCE_PARTS[0] else "energies and directions"
        parts = [parts[0]._replace(meaning=meaning)]
    for part in parts:
        yield f"  {part.heading:9}{summary[part.key]:6.2f}  {part.meaning}"


def _verdict_sentences(summary: Mapping[str, Any], model: Model) -> Iterator[str]:
    if (sky := summary.get("log_bayes_factor_sky")) is not None:
        yield f"The sky gives {strength(sky)} anisotropy that follows this catalogue."
    yield assumptions_sentence(summary)
    yield share_sentence(summary, model.parameters())


def _field_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    if not (fields := summary.get("galactic_fields")):
        return
    yield "Those are averages over the Galactic fields. Each alone:"
    parts = [part for part in EVIDENCE_PARTS if summary.get(part.key) is not None]
    yield f"  {'':12}{'probability':>12}" + "".join(f"{part.heading:>10}" for part in parts)
    for name, found in fields.items():
        factors = "".join(f"{found[part.key]:10.2f}" for part in parts)
        yield f"  {name:12}{found['probability']:12.3f}{factors}"


def _heading_lines(summary: Mapping[str, Any]) -> list[str]:
    settings, data = summary["settings"], summary["data"]
    lists = zip(settings["events"], data["events"], settings["threshold_eev"], strict=True)
    return [
        "; ".join(
            f"{name}: {count} events from {threshold:g} EeV" for name, count, threshold in lists
        )
        + " (simulated)" * data["simulated"],
        f"{settings['catalogue']}: {data['sources']} sources, {settings['weights']} weights",
        "{model} model, {likelihood} likelihood, ".format(**settings)
        + priors_text(summary, " priors"),
    ]


def summary_text(summary: Mapping[str, Any], model: Model, sources: Any) -> str:
    """`sources` is the table of leading sources."""
    rows, limits = _parameter_rows(summary, model)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        *_heading_lines(summary),
        "",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
        *limits,
        "",
        *_evidence_lines(summary),
        *_field_lines(summary),
        *(textwrap.fill(one, _WIDTH) for one in _verdict_sentences(summary, model)),
        f"Leading sources, in {events_heading(sources[:3])}:",
        *(f"  {row['source']}: {source_events_text(row)}" for row in sources[:3]),
    ]
    return "\n".join(lines)


def summary_html(summary: Mapping[str, Any], model: Model) -> str:
    (heading, *rows), limits = _parameter_rows(summary, model)
    warnings = [f"Warning: {text}" for text in summary["warnings"]]
    results = [*limits, *_evidence_lines(summary), *_verdict_sentences(summary, model), *warnings]
    before, after = (
        "<p>" + "<br>".join(map(escape, lines)) + "</p>"
        for lines in (_heading_lines(summary), results)
    )
    return before + html_table(heading, rows) + after

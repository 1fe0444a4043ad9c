"""One table of results as ECSV, LaTeX, Markdown and HTML. Text is escaped for each."""

import html
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uhecrfit.io.artefacts import write_table, write_text
from uhecrfit.io.latex import latex_text
from uhecrfit.io.stamp import Provenance

TABLE_SUFFIXES = ("ecsv", "tex", "md", "html")


@dataclass(frozen=True)
class Interval:
    centre: float
    low: float
    high: float

    @classmethod
    def of(cls, parameter: Mapping[str, Any], factor: float = 1.0) -> "Interval":
        """Take the median and the central 68% interval of a parameter in `summary.json`."""
        return cls(*(factor * value for value in (parameter["median"], *parameter["central68"])))

    @classmethod
    def as_in_paper(cls, parameter: Mapping[str, Any], factor: float = 1.0) -> "Interval":
        """Take the mean and the 68% HPD interval, as Capel & Mortlock (2019) do."""
        return cls(*(factor * value for value in (parameter["mean"], *parameter["hpd68"])))


@dataclass(frozen=True)
class Column:
    """`style` is a format specification for numbers."""

    name: str
    heading: str
    style: str = ".1f"
    unit: str | None = None


Cell = str | int | float | Interval | None


@dataclass(frozen=True)
class ResultTable:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


def markdown_text(text: str) -> str:
    return html.escape(re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text), quote=False)


def _cells(
    table: ResultTable, escape: Callable[[str], str], interval: str, minus: str = "-"
) -> list[list[str]]:
    def text(cell: Cell, style: str) -> str:
        if isinstance(cell, Interval):
            # A skewed posterior's mean can lie outside its HPD interval, so offsets are signed.
            offsets = (format(bound - cell.centre, f"+{style}") for bound in (cell.high, cell.low))
            return interval.format(format(cell.centre, style), *offsets).replace("-", minus)
        shown = format(cell, style).replace("-", "−") if isinstance(cell, float) else cell
        return "" if shown is None else escape(" ".join(str(shown).split()))

    body = [
        [text(cell, column.style) for cell, column in zip(row, table.columns, strict=True)]
        for row in table.rows
    ]
    return [[escape(column.heading) for column in table.columns], *body]


def as_latex(table: ResultTable) -> str:
    head, *body = (
        " & ".join(row) + r" \\" for row in _cells(table, latex_text, "${}^{{{}}}_{{{}}}$")
    )
    start = rf"\begin{{tabular}}{{{'l' * len(table.columns)}}}"
    return "\n".join([start, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def as_markdown(table: ResultTable) -> str:
    head, *body = _cells(table, markdown_text, "{} ({}, {})")
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))


def as_html(table: ResultTable) -> str:
    head, *body = _cells(table, html.escape, '{}<span class="offsets">{}<br>{}</span>', "−")
    rows = [f"<tr><th>{'</th><th>'.join(head)}</th></tr>"]
    rows += [f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body]
    return "\n".join(["<table>", *rows, "</table>"])


def _as_astropy(table: ResultTable) -> Any:
    """An interval becomes three columns, and an empty cell a masked one."""
    from astropy.table import MaskedColumn, Table

    result = Table()
    for index, column in enumerate(table.columns):
        cells: list[Any] = [row[index] for row in table.rows]
        parts = {column.name: cells}
        if any(isinstance(cell, Interval) for cell in cells):
            suffixes = {"centre": "", "low": "_low", "high": "_high"}
            parts = {
                column.name + suffix: [getattr(cell, key, None) for cell in cells]
                for key, suffix in suffixes.items()
            }
        for name, values in parts.items():
            filler = next((value for value in values if value is not None), np.nan)
            result[name] = MaskedColumn(
                [filler if value is None else value for value in values],
                mask=[value is None for value in values],
                unit=column.unit,
                description=column.heading,
            )
    return result


def save_result_table(
    paths: Iterable[str | Path], table: ResultTable, provenance: Provenance
) -> None:
    renderers = {".tex": as_latex, ".md": as_markdown, ".html": as_html}
    for path in map(Path, paths):
        if path.suffix == ".ecsv":
            write_table(path, _as_astropy(table), "result_table", provenance)
        else:
            write_text(path, renderers[path.suffix](table), "result_table", provenance)

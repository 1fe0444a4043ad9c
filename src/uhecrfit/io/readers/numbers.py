"""Cells as numbers, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from contextlib import suppress

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.io.readers.hints import file_hint
from uhecrfit.io.readers.sheet import Column, Mask, Sheet

NEGATIVE_NULLS = (-9.99, -9.999, -99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -9999, -99999)
POSITIVE_NULLS = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999)
MEND = "Mend it, or delete the row."

_NULL_WORDS = {"...", "?", "~", "na", "n/a", "#n/a", "nan", "null", "none"}
_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—", "-") | dict.fromkeys("\0\u200b", ""))
_SWAP_MARKS = str.maketrans(".,", ",.")
_PLAIN = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:[,']\d{3})+(\.\d*)?|[-+]?[1-9]\d{0,2}(?: \d{3})+(\.\d*)"
)
# A point or comma that cannot be a thousands separator, given the digits around it.
_SURE_MARK = re.compile(r"(?:^\W?0|\d{4})([.,])\d+$|\d([.,])(?:\d{1,2}|\d{4,}|\d+[eE].*)$")


def tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_DASHES).strip()


def _sure_marks(sheet: Sheet) -> list[str]:
    """The decimal mark of each unambiguous number in the first 1,000 rows."""
    matches = [
        match
        for column in (sheet.columns if sheet.plain_text else ())
        if sheet.request.roles(column.name) != {"name"}
        for cell in column.cells[:1000]
        if (match := _SURE_MARK.search(cell.strip()))
    ]
    # A spreadsheet keeps a sexagesimal angle as text, whichever mark it gives to numbers.
    numbers = [match for match in matches if ":" not in match.string]
    return [match[1] or match[2] for match in numbers or matches]


def settle_decimal_mark(sheet: Sheet) -> None:
    """Use the option if it is given, or else the mark that most numbers have."""
    if not sheet.plain_text:
        return
    marks = _sure_marks(sheet)
    seen = "," if marks.count(",") > marks.count(".") else "."
    sheet.decimal = sheet.request.options.decimal or seen
    # An option that contradicts the file is overruled, since it would turn 1.234 into 1234.
    if marks and sheet.decimal not in marks:
        sheet.warnings.append(
            f"{sheet.request.origin} has {seen!r} as its decimal mark, not the "
            f"{sheet.decimal!r} that was given. It is read with {seen!r}."
        )
        sheet.decimal = seen
    if sheet.decimal == ",":
        sheet.remarks.append("Numbers have a decimal comma.")


def parse_numbers(sheet: Sheet, column: Column) -> tuple[Floats, Mask]:
    """The values, NaN where there is none, and which cells hold text that is no number."""
    if isinstance(column.cells, np.ndarray):
        return column.cells.copy(), np.zeros(sheet.rows, bool)
    comma, whole = sheet.decimal == ",", "".join(column.cells)
    if "_" not in whole and not (comma and "." in whole):
        with suppress(ValueError):
            cells = (cell.replace(",", ".") for cell in column.cells) if comma else column.cells
            values = [float(cell or "nan") for cell in cells]
            return np.array(values), np.zeros(sheet.rows, bool)
    stated = sheet.request.options.decimal == sheet.decimal
    parsed = [_number(cell, comma, stated) for cell in column.cells]
    return np.array(parsed, dtype=float), np.array([value is None for value in parsed])


def _number(cell: str, comma: bool, mark_is_stated: bool) -> float | None:
    text = cell.strip() if cell.isascii() and "\0" not in cell else tidy(cell)
    if text.lower() in _NULL_WORDS or not text.strip("-"):
        return math.nan
    if comma:
        text = text.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[1] or grouped[2] or mark_is_stated):
        return float(re.sub("[,' ]", "", text))
    return None


def read_numbers(sheet: Sheet, column: Column, null: float = math.nan) -> Floats:
    """The values, NaN where there is none. Other text, or infinity, in a kept row is refused."""
    values, garbled = parse_numbers(sheet, column)
    values[values == null] = np.nan
    garbled &= sheet.kept
    first = tidy(column.cells[int(garbled.argmax())]) if garbled.any() else ""
    if re.fullmatch(r"[-+]?\d*[., ][\d., ]+", first):
        # Offer only a mark that the rest of the file allows, and say what the cell then means.
        seen = set(_sure_marks(sheet))
        readings = [
            f" If it means {value:.15g}, say {file_hint('decimal', sheet.request.kind, mark)}."
            for mark in (",." if sheet.plain_text else "")
            if seen <= {mark} and (value := _number(first, mark == ",", True)) is not None
        ]
        fix = "Write all numbers alike, with a decimal point and no mark for thousands."
        fix += "".join(readings)
        sheet.refuse(column, garbled, "leaves the decimal mark in doubt", fix)
    sheet.refuse(column, garbled, "is not a number", MEND)
    sheet.refuse(column, np.isinf(values), "is not finite", MEND)
    return np.where(np.isinf(values), np.nan, values)


def read_complete(sheet: Sheet, column: Column) -> Floats:
    values = read_numbers(sheet, column)
    sheet.refuse(column, np.isnan(values), "is a missing value", MEND)
    return values

"""Delimited text: where its header is, and what separates its cells."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.cells import (
    SEPARATORS,
    SPACE,
    fits_width,
    is_comment,
    is_filler,
    looks_like_data,
    read_rows,
    split_line,
)
from uhecrfit.io.readers.hints import counted
from uhecrfit.io.readers.request import Request
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import cds_unit, is_known_unit, tidy_unit

_MAX_PREAMBLE_LINES = 2000
# Lines with numbers in them that may come before the header, such as the date of an export.
_MAX_FALSE_STARTS = 20
_MAX_LINE_LENGTH = 100_000


@dataclass(frozen=True)
class _Header:
    """`index` is that of its line, and −1 for a table without a header."""

    index: int
    names: list[str]
    separator: str


def read_text(lines: list[str], request: Request) -> Sheet:
    header, first_row = _find_header(lines, request)
    _require_no_rows_above(lines, header, request)
    units, start = _unit_row(lines, header, first_row, request)
    heads = [
        Column(name or str(number), unit=unit)
        for number, (name, unit) in enumerate(zip(header.names, units, strict=True), 1)
    ]
    sheet = read_rows(lines, start, header.separator, heads, request)
    sheet.plain_text = True
    where = f"the header in line {header.index + 1}" if header.index >= 0 else "no header"
    sheet.remarks.append(f"Read as text with {SEPARATORS[header.separator]}, and {where}.")
    above = lines[: max(header.index, 0)]
    titles = [line for line in above if not is_comment(line) and not is_filler(line)]
    if titles:
        sheet.remarks.append(
            f"Skipped {counted(len(titles), 'line')} above the header, from {titles[0][:60]!r}."
        )
    return sheet


def _find_header(lines: list[str], request: Request) -> tuple[_Header, int]:
    """The header, and the index of the first line of numbers below it."""
    filled = [
        index
        for index, line in enumerate(lines[:_MAX_PREAMBLE_LINES])
        if len(line) < _MAX_LINE_LENGTH and not is_filler(line)
    ]
    known: list[tuple[int, _Header]] = []
    numeric: list[int] = []
    for index in filled:
        line = lines[index]
        separators = [] if is_comment(line) else _separators_of_data(line)
        if separators and known and _matches(best := _best_header(known, lines, line), line):
            return best, index
        if separators:
            numeric.append(index)
            if len(numeric) > _MAX_FALSE_STARTS:
                break
        for header in _headers_in(lines, index):
            # A column may be chosen by its number, and a row may hold that number.
            words = [name for name in header.names if not name.isdigit()]
            roles = [found for name in words if (found := request.roles(name))]
            if len(roles) >= 2 and len(set().union(*roles)) >= 2:
                known.append((len(roles), header))
    if numeric:
        above = [index for index in filled if index < numeric[0]]
        header = _unfamiliar_header(lines, above, numeric[0])
        if header.index >= 0 or not known:
            return header, numeric[0]
    if not known:
        raise UhecrfitError(
            f"{request.origin} is empty or holds no table. It needs a line of column names and "
            "rows of numbers, separated by commas, semicolons, tabs or spaces."
        )
    # Where columns are chosen by number, a comment that fits no row is only prose.
    header = _best_header(known, lines, "")
    if (
        numeric
        and is_comment(lines[header.index])
        and any(map(str.isdigit, request.named.values()))
    ):
        return _unfamiliar_header(lines, [], numeric[0]), numeric[0]
    # A header that fits no row is still the best guide to what is wrong with the rows.
    return header, header.index + 1


def _separators_of_data(line: str) -> list[str]:
    return [one for one in SEPARATORS if looks_like_data(split_line(line, one))]


def _names(line: str, separator: str) -> list[str]:
    names: list[str] = []
    for cell in split_line(re.sub(r"^ *[#%!]+ *", "", line), separator):
        # A unit set off by a space, as in "RA [deg]", belongs to the name before it.
        if separator == SPACE and names and cell[:1] in "[(" and names[-1][:1] not in "[(":
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    while names and not names[-1]:
        names.pop()
    return names


def _headers_in(lines: list[str], index: int) -> Iterator[_Header]:
    """The ways to read a line as a header, the likeliest first."""
    for separator in SEPARATORS:
        yield _Header(index, _names(lines[index], separator), separator)
    if is_comment(lines[index]):
        for separator in ",;":
            yield _Header(index, _names(lines[index], SPACE), separator)


def _matches(header: _Header, row: str) -> bool:
    return fits_width(split_line(row, header.separator), len(header.names))


def _best_header(known: list[tuple[int, _Header]], lines: list[str], row: str) -> _Header:
    def merit(candidate: tuple[int, _Header]) -> tuple[bool, bool, int, int]:
        roles, header = candidate
        return _matches(header, row), not is_comment(lines[header.index]), roles, header.index

    return max(known, key=merit)[1]


def _unfamiliar_header(lines: list[str], above: list[int], first_row: int) -> _Header:
    """The nearest line that is as wide as the rows, so that a message can list its names."""
    row = lines[first_row]
    separators = _separators_of_data(row)
    for index in reversed(above[-3:]):
        for header in _headers_in(lines, index):
            if header.separator in separators and _matches(header, row):
                return header
    # Commas come last, since between spaces they are decimal commas.
    spaced = SPACE in separators and ", " not in row and not re.search(r"[\t;|]", row)
    separator = SPACE if spaced else separators[0]
    return _Header(-1, [""] * len(_names(row, separator)), separator)


def _require_no_rows_above(lines: list[str], header: _Header, request: Request) -> None:
    for number, line in enumerate(lines[: max(header.index, 0)], 1):
        cells = split_line(line, header.separator)
        if not is_comment(line) and _matches(header, line) and looks_like_data(cells):
            raise UhecrfitError(
                f"{request.origin}, line {number}: this looks like a row, but the header comes "
                f"later, in line {header.index + 1}. Move the header up, or start the line with #."
            )


def _unit_row(
    lines: list[str], header: _Header, first_row: int, request: Request
) -> tuple[list[str], int]:
    """Each column's unit, if a row below the header has them, and the index of the next line."""
    width = len(header.names)
    from_vizier = any(line.startswith(("#RESOURCE", "#Column")) for line in lines[:first_row])
    for index in range(header.index + 1, first_row if header.index >= 0 else 0):
        line = lines[index]
        cells = split_line(line.lstrip("# "), header.separator)
        known, stated = sum(map(is_known_unit, cells)), sum(bool(tidy_unit(one)) for one in cells)
        if is_filler(line) or (is_comment(line) and not 0 < stated <= 2 * known):
            continue
        # VizieR rules off its row of units, which may hold none that we know.
        ruled = "---" in lines[index + 1] and is_filler(lines[index + 1])
        if looks_like_data(cells) or (stated and not known and not ruled):
            break
        if header.separator != SPACE:
            cells += [""] * (width - len(cells))
        if not fits_width(cells, width):
            raise UhecrfitError(
                f"{request.origin}, line {index + 1}: this row of units has "
                f"{counted(len(cells), 'cell')} for {counted(width, 'column')}. Write - for a "
                "column without a unit."
            )
        return list(map(cds_unit if from_vizier else tidy_unit, cells[:width])), index + 1
    return [""] * width, header.index + 1

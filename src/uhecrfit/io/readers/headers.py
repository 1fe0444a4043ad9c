"""Which line of delimited text is the header, and what separates its names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, islice

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.cells import (
    SEPARATORS,
    SPACE,
    WIDE_SPACE,
    fits_width,
    is_comment,
    is_filler,
    looks_like_data,
    split_line,
)
from uhecrfit.io.readers.labels import NOT_UNITS
from uhecrfit.io.readers.request import Request
from uhecrfit.io.readers.units import is_unit, tidy_unit

MAX_PREAMBLE_LINES = 2000
# Lines with numbers in them that may come before the header, such as the date of an export.
_MAX_FALSE_STARTS = 20
_MAX_LINE_LENGTH = 100_000
# Brackets that name a column of their own: a modulus, a colour, an abundance or an axis ratio.
_BAND = "[UBVRIJHKugrizy]s?"
_BRACKETED_NAME = re.compile(
    rf"[(\[](m[-−]M|mu|{_BAND}[-−]{_BAND}|[A-Z][a-z]?/(H|Fe)|b/a|a/b)[)\]]\w*"
)
# Names that such a bracket may explain, as in "colour (B-V)".
_EXPLAINED_NAME = re.compile(r"col(ou?r)?|dm|mu|\w*mod\w*|met\w*|\w*ratio|size", re.I)
_HEADER_PREFIX = re.compile(r"^ *[#%!]+ *((columns?|cols?|fields|format|header) ?: +)?", re.I)
# A sentence, or a line of a byte-by-byte description.
_PROSE = re.compile(r"\s(the|and|is|are|of|with|from)\s|^[#\s]*\d+(- *\d+)? +[AIFE]\d", re.I)


@dataclass(frozen=True)
class Header:
    """`index` is that of its line, and −1 for a table without a header.

    `with_notes` are the names that were joined to a bracket which holds no unit.
    """

    index: int
    names: list[str]
    separator: str
    with_notes: tuple[str, ...] = ()


def find_header(lines: list[str], request: Request) -> tuple[Header, int]:
    """The header, and the index of the first line of numbers below it."""
    first_plain = next((i for i, line in enumerate(lines) if line and not is_comment(line)), 0)
    # After thousands of comments, look for the header only among the last hundred.
    start = first_plain - 100 if first_plain >= MAX_PREAMBLE_LINES else 0
    filled = [
        index
        for index, line in enumerate(lines[start : start + MAX_PREAMBLE_LINES], start)
        if len(line) < _MAX_LINE_LENGTH
        and not is_filler(line)
        and not (request.has_column_numbers and is_comment(line) and _PROSE.search(line))
    ]
    known: list[tuple[int, Header]] = []
    numeric: list[int] = []
    for index in filled:
        line = lines[index]
        separators = [] if is_comment(line) else _separators_of_data(line)
        if separators and known and fits_row(best := _best_header(known, lines, line), line):
            rows = [lines[one] for one in (*numeric, index) if one > best.index]
            if not _fits_by_chance(best, rows, request):
                return best, index
        if separators:
            numeric.append(index)
            if len(numeric) > _MAX_FALSE_STARTS:
                break
        for header in headers_in(lines, index, request):
            # Skip bare numbers: a row's cell may equal the number by which a column was chosen.
            words = [name for name in header.names if not name.isdigit()]
            roles = [found for name in words if (found := request.roles(name))]
            if any(one.isdisjoint(other) for one, other in combinations(roles[:50], 2)):
                known.append((len(roles), header))
    if numeric:
        above = [index for index in filled if index < numeric[0]]
        header = _unfamiliar_header(lines, above, numeric[0], request)
        if header.index >= 0 or not known:
            return header, numeric[0]
    if not known:
        raise UhecrfitError(
            f"{request.origin} is empty or holds no table. It needs a line of column names and "
            "rows of numbers, separated by commas, semicolons, tabs or spaces."
        )
    if numeric and _mixes_tabs_and_spaces(lines[numeric[0] :], request):
        known = [one for one in known if one[1].separator != "\t"] or known
    # Where columns are chosen by number, a comment that fits no row is only prose.
    header = _best_header(known, lines, "")
    if numeric and is_comment(lines[header.index]) and request.has_column_numbers:
        return _unfamiliar_header(lines, [], numeric[0], request), numeric[0]
    # A header that fits no row is still the best guide to what is wrong with the rows.
    return header, header.index + 1


def _separators_of_data(line: str) -> list[str]:
    return [one for one in SEPARATORS if looks_like_data(split_line(line, one))]


def _header(line: str, index: int, separator: str, join_notes: bool = False) -> Header:
    """Between spaces, a bracket that holds a unit belongs to the name before it: "RA [deg]"."""
    names: list[str] = []
    with_notes = []
    cells = iter(split_line(_HEADER_PREFIX.sub("", line), separator))
    all_close = not _opens_a_bracket(line)
    for cell in cells:
        # A bracket may hold spaces, unless it is that of a name cut short, such as "Flux(mJy".
        may_join = separator == SPACE and (all_close or cell[:1] in ("[", "("))
        while may_join and _opens_a_bracket(cell) and (rest := next(cells, None)):
            cell += f" {rest}"
        is_explained = names and _EXPLAINED_NAME.fullmatch(names[-1])
        is_name = _BRACKETED_NAME.fullmatch(cell) and not is_explained
        if separator != SPACE or cell[:1] not in ("[", "(") or is_name:
            names.append(cell)
            continue
        # (B), (V) and (K) are units to astropy, but in a catalogue they are more often magnitudes.
        is_band = re.fullmatch("[BVRJHK]", tidy_unit(cell))
        is_note = bool(is_band) or not (NOT_UNITS.fullmatch(tidy_unit(cell)) or is_unit(cell))
        if not names or (is_note and not join_notes):
            names.append(cell)
        else:
            names[-1] += f" {cell}"
            with_notes += [names[-1]] * is_note
    while names and not names[-1]:
        names.pop()
    return Header(index, names, separator, tuple(with_notes))


def _opens_a_bracket(text: str) -> bool:
    return text.count("(") + text.count("[") > text.count(")") + text.count("]")


def headers_in(lines: list[str], index: int, request: Request) -> Iterator[Header]:
    """The ways to read a line as a header, the likeliest first."""
    line = lines[index]
    spaced = [_header(line, index, SPACE, join_notes) for join_notes in (False, True)]
    for separator in SEPARATORS:
        yield from spaced if separator == SPACE else [_header(line, index, separator)]
    # Names such as "E^3 J" may stand wide apart above rows that do not. If that joins two real
    # names, the columns shift, which only these kinds' checks of their values would show.
    if request.kind in ("spectrum", "masses"):
        yield replace(_header(line, index, WIDE_SPACE), separator=SPACE)
    if is_comment(line):
        yield from (replace(header, separator=one) for one in ",;" for header in spaced)
        yield replace(_header(line, index, "|"), separator=SPACE)


def fits_row(header: Header, row: str) -> bool:
    return fits_width(split_line(row, header.separator), len(header.names))


def _fits_by_chance(header: Header, rows: list[str], request: Request) -> bool:
    """Uneven spaces may cut one row to the header's width, though all rows have more fields."""
    if header.separator != WIDE_SPACE or len({len(row.split()) for row in rows}) > 1:
        return False
    return len(rows) > 1 or len(header.names) < request.highest_column <= len(rows[0].split())


def _best_header(known: list[tuple[int, Header]], lines: list[str], row: str) -> Header:
    def merit(candidate: tuple[int, Header]) -> tuple[bool, bool, int, int]:
        roles, header = candidate
        return fits_row(header, row), not is_comment(lines[header.index]), roles, header.index

    return max(known, key=merit)[1]


def _unfamiliar_header(
    lines: list[str], above: list[int], first_row: int, request: Request
) -> Header:
    """For a header without usual names: take the nearest line that is as wide as the rows."""
    row = lines[first_row]
    separators = _separators_of_data(row)
    for index in reversed(above[-3:]):
        for header in headers_in(lines, index, request):
            is_prose = is_comment(lines[index]) and _is_sentence(header, request)
            if header.separator in separators and fits_row(header, row) and not is_prose:
                return header
    # Commas come last, since between spaces they are decimal commas.
    spaced = SPACE in separators and ", " not in row and not re.search(r"[\t;|]", row)
    is_mixed = separators[0] == "\t" and _mixes_tabs_and_spaces(lines[first_row:], request)
    separator = SPACE if spaced or is_mixed else separators[0]
    return Header(-1, [""] * len(_header(row, -1, separator).names), separator)


def _is_sentence(header: Header, request: Request) -> bool:
    """Whether a comment that has as many words as the rows have cells is prose all the same."""
    if header.separator != SPACE or not set(request.named.values()).isdisjoint(
        name for name in header.names if not name.isdigit()
    ):
        return False
    numbers = sum(name.isdigit() for name in header.names)
    return bool(_PROSE.search(" ".join(header.names))) or 0 < numbers < len(header.names) / 2


def _mixes_tabs_and_spaces(lines: list[str], request: Request) -> bool:
    """Whether white space cuts the first rows alike, into enough columns, and tabs do not."""
    rows = list(islice((one for one in lines if not is_comment(one) and not is_filler(one)), 20))

    def cuts_well(separator: str) -> bool:
        widths = {len(split_line(row.rstrip(), separator)) for row in rows}
        return len(widths) == 1 and min(widths) >= request.highest_column

    return cuts_well(SPACE) and not cuts_well("\t")

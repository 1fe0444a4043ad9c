"""Delimited text: its tables, its row of units, and checks of its header against its rows."""

import re
from itertools import islice, pairwise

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
from uhecrfit.io.readers.headers import Header, find_header, fits_row, headers_in
from uhecrfit.io.readers.hints import column_hint, counted
from uhecrfit.io.readers.labels import Label, parse_label, roles_of
from uhecrfit.io.readers.metadata import choose_table
from uhecrfit.io.readers.request import Request
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import cds_unit, is_known_unit, is_unit, tidy_unit

_VIZIER_TITLE = re.compile(r"#Table\t(.*)")
_MODEL_TITLE = re.compile(r"\s*#+\s*hadronic (?:interaction )?model\s*:(.*)", re.I)


def read_text_tables(lines: list[str], request: Request) -> Sheet:
    """VizieR starts each table of a file with #Table, and Auger each hadronic model's masses."""
    titles = _titles(lines, _VIZIER_TITLE)
    # Under the titles of models, tables may share one header above them all.
    shared: list[str] = []
    if not titles and request.kind == "masses":
        titles = _titles(lines, _MODEL_TITLE)
        shared = lines[: min(titles, default=0)]
        if any(looks_like_data(re.split(r"[\s,;|]+", one)) for one in shared if "#" not in one):
            titles = {}
    if len(titles) < 2:
        choose_table(request, {1: (next(iter(titles.values()), ""), ())})
        return read_text(lines, request)
    spans = list(pairwise([*titles, len(lines)]))
    tables = {
        number: (titles[start], column_names(shared + lines[start:stop], request))
        for number, (start, stop) in enumerate(spans, 1)
    }
    chosen, remarks = choose_table(request, tables)
    start, stop = spans[chosen - 1]
    sheet = read_text(shared + [""] * (start - len(shared)) + lines[start:stop], request)
    sheet.remarks += remarks
    return sheet


def _titles(lines: list[str], pattern: re.Pattern[str]) -> dict[int, str]:
    matches = ((index, pattern.match(line)) for index, line in enumerate(lines) if "#" in line)
    return {index: match[1].strip(":\t ") for index, match in matches if match}


def column_names(lines: list[str], request: Request) -> list[str]:
    """The names in the header, or none if the lines hold no table."""
    try:
        return find_header(lines, request)[0].names
    except UhecrfitError:
        return []


def read_text(lines: list[str], request: Request) -> Sheet:
    header, first_row = find_header(lines, request)
    _require_no_rows_above(lines, header, request)
    units, start = _unit_row(lines, header, first_row, request)
    comments = {index: line for index, line in enumerate(lines) if "#" in line and is_comment(line)}
    above = lines[: max(header.index, 0)]
    titles = [line for line in above if not is_comment(line) and not is_filler(line)]
    heads = [
        Column(name or str(number), unit=unit)
        for number, (name, unit) in enumerate(zip(header.names, units, strict=True), 1)
    ]
    _require_a_name_for_each_cell(lines, header, start, request)
    sheet = read_rows(lines, start, header.separator, heads, request)
    sheet.plain_text, sheet.comments = True, "\n".join([*titles, *comments.values()])
    _require_one_header(lines, header, comments, sheet)
    sheet.header_is_comment = header.index >= 0 and is_comment(lines[header.index])
    # If such a bracket is really a name, all columns to its right are misread, so warn.
    for name in header.names[: max((index for index, _ in sheet.wanted()), default=0)]:
        if name in header.with_notes:
            sheet.warnings.append(
                f"{request.origin}, line {header.index + 1}: {name!r} is taken as one name, to fit "
                "the rows, although its brackets hold no unit. If they name a column of their "
                "own, the header has a name too many: mend it."
            )
    where = f"the header in line {header.index + 1}" if header.index >= 0 else "no header"
    sheet.remarks.append(f"Read as text with {SEPARATORS[header.separator]}, and {where}.")
    if titles:
        sheet.remarks.append(
            f"Skipped {counted(len(titles), 'line')} above the header, from {titles[0][:60]!r}."
        )
    return sheet


def _require_no_rows_above(lines: list[str], header: Header, request: Request) -> None:
    for number, line in enumerate(lines[: max(header.index, 0)], 1):
        cells = split_line(line, header.separator)
        if not is_comment(line) and fits_row(header, line) and looks_like_data(cells):
            raise UhecrfitError(
                f"{request.origin}, line {number}: this looks like a row, but the header comes "
                f"later, in line {header.index + 1}. Move the header up, or start the line with #."
            )


def _require_one_header(
    lines: list[str], header: Header, comments: dict[int, str], sheet: Sheet
) -> None:
    """Files that were joined keep their commented headers, and their columns may differ."""

    def labels(one: Header) -> dict[int, Label]:
        return {i: parse_label(name) for i, name in enumerate(one.names) if request.roles(name)}

    request, rows = sheet.request, sheet.lines or (0,)
    between = {line: i for i, line in reversed(comments.items()) if rows[0] <= i < rows[-1]}
    first = labels(header)
    # Rows that were commented out may be many, and need no look.
    for index in (i for line, i in between.items() if not re.search(r"\s-?\d+\.\d", line)):
        found = [
            labels(h)
            for h in headers_in(lines, index, request)
            if len(h.names) == len(header.names)
        ]
        if first and found and first not in found and max(map(len, found)) >= 3:
            raise UhecrfitError(
                f"{request.origin}, line {index + 1}: this looks like a second header, with other "
                f"columns than line {header.index + 1}. Give all rows the same columns and units, "
                "and delete this line."
            )


def _require_a_name_for_each_cell(
    lines: list[str], header: Header, start: int, request: Request
) -> None:
    """If the first rows agree with each other and not with the header, the header is at fault."""
    rows = (line for line in lines[start:] if not is_comment(line) and not is_filler(line))
    sample = list(islice(rows, 20))
    widths = {len(split_line(row, header.separator)) for row in sample}
    quotes_close = all(row.count('"') % 2 == 0 for row in sample)
    if len(widths) == 1 and quotes_close and not fits_row(header, sample[0]):
        width, by_number = widths.pop(), ""
        if is_comment(lines[header.index]) and width == len(header.names) + 1:
            hint = column_hint(request.kind, roles_of(request.kind)[0], "NUMBER")
            by_number = f" If # is the first column's name, give columns by number, as in {hint}."
        raise UhecrfitError(
            f"{request.origin}, line {header.index + 1}: the header has "
            f"{counted(len(header.names), 'name')}, and the rows have "
            f"{counted(width, 'field')} between {SEPARATORS[header.separator]}. The names "
            f"are {', '.join(map(repr, header.names[:60]))}. Give each column one name, and put "
            f"double quotes round a name or a cell that holds the separator.{by_number}"
        )


def _unit_row(
    lines: list[str], header: Header, first_row: int, request: Request
) -> tuple[list[str], int]:
    """Each column's unit, if a row below the header has them, and the index of the next line."""
    width = len(header.names)
    from_vizier = any(line.startswith(("#RESOURCE", "#Column")) for line in lines[:first_row])
    for index in range(header.index + 1, first_row if header.index >= 0 else 0):
        line = lines[index]
        cells = split_line(line.lstrip("# "), header.separator)
        if header.separator == SPACE and '"' not in line:
            cells = re.findall(r"\[[^][]*\](?!\S)|\S+", line.lstrip("# "))
        known = sum(is_known_unit(one) or ("sr" in one and is_unit(one)) for one in cells)
        stated = sum(bool(tidy_unit(one)) for one in cells)
        if is_filler(line) or (is_comment(line) and not 0 < stated <= 2 * known):
            continue
        # VizieR puts a dashed line under its units, which identifies that row whatever it holds.
        ruled = "---" in lines[index + 1] and is_filler(lines[index + 1])
        if looks_like_data(cells) or (stated and not known and not ruled):
            break
        if header.separator != SPACE:
            cells += [""] * (width - len(cells))
        if not fits_width(cells, width):
            is_unfamiliar = sum(bool(request.roles(name)) for name in header.names) < 2
            if is_comment(line) and (request.has_column_numbers or is_unfamiliar):
                continue
            raise UhecrfitError(
                f"{request.origin}, line {index + 1}: this row of units has "
                f"{counted(len(cells), 'cell')} for {counted(width, 'column')}. Write - for a "
                "column without a unit."
            )
        return list(map(cds_unit if from_vizier else tidy_unit, cells[:width])), index + 1
    return [""] * width, header.index + 1

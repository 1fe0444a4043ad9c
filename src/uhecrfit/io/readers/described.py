"""Formats that describe their own columns: ECSV, FITS, VOTable and CDS/MRT."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from typing import Any

import numpy as np

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.cells import is_comment, read_rows, split_line
from uhecrfit.io.readers.limits import MAX_ROWS, too_many_rows
from uhecrfit.io.readers.request import Request
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import cds_unit, tidy_unit
from uhecrfit.io.stamp import STAMP_KEY, check_stamp

_BYTE_RANGE = re.compile(r" {0,6}(\d+)(?: *- *(\d+))? +[AIFE][\d.]* ")


@contextmanager
def _parsing(request: Request, format_name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (UhecrfitError, MemoryError):
        raise
    # Astropy's parsers answer a damaged file with exceptions of nearly every class.
    except Exception as error:
        detail = str(error).strip().partition("\n")[0] or type(error).__name__
        raise UhecrfitError(
            f"{request.origin} starts as {format_name}, but is truncated or damaged ({detail}). "
            "Fetch or save it again."
        ) from None


def read_ecsv(lines: list[str], request: Request) -> Sheet:
    """Astropy reads the header. The rows go our way, which is faster and knows their lines."""
    from astropy.table.meta import YamlParseError, get_header_from_yaml

    preamble = list(takewhile(lambda line: is_comment(line) or not line.strip(), lines))
    with _parsing(request, "ECSV"):
        yaml = [line.lstrip()[1:] for line in preamble if line.strip() and line[:2] != "##"]
        try:
            header = get_header_from_yaml(_printable(line) for line in yaml if "%ECSV" not in line)
        except YamlParseError:
            raise ValueError("its header is not valid YAML") from None
        meta, separator = dict(header.get("meta") or {}), header.get("delimiter", " ")
        stamp = meta.get(STAMP_KEY)
        if stamp is not None:
            stamp = check_stamp(stamp, request.kind, request.origin)
        heads = [
            Column(str(one["name"]), (), str(one.get("unit", "")), str(one.get("description", "")))
            for one in header["datatype"]
        ]
        if split_line(lines[len(preamble)], separator) != [head.name for head in heads]:
            raise ValueError("its line of names differs from the columns that it declares")
        sheet = read_rows(lines, len(preamble) + 1, separator, heads, request)
        if stamp and (lines[-1] or stamp["rows"] != sheet.rows):
            raise ValueError(
                f"it has {sheet.rows - bool(lines[-1])} whole rows of {stamp['rows']}; if you "
                f"edited it, delete the entry {STAMP_KEY!r} from its header"
            )
    sheet.simulated = meta.get("simulated") is True
    sheet.remarks.append("Read as ECSV.")
    return sheet


def _printable(line: str) -> str:
    """YAML refuses a stray byte even in a note that nothing reads."""
    return "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in line)


def read_fits(content: bytes, request: Request) -> Sheet:
    from astropy.io import fits

    with _parsing(request, "FITS"), fits.open(io.BytesIO(content)) as file:
        tables = [hdu for hdu in file if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        table = tables[_only_table([hdu.columns.names for hdu in tables], request)]
        sheet = _empty_sheet(table.header["NAXIS2"], request)
        equinox = str(table.header.get("EQUINOX", ""))
        from_cds = any(key.startswith("CDS-") for hdu in file for key in hdu.header)
        unit_of = cds_unit if from_cds else tidy_unit
        for number, head in enumerate(table.columns, 1):
            cells: Any = ()
            if request.wants(head.name, number):
                values = np.asarray(table.data.field(number - 1))
                if isinstance(head.null, int):
                    null = head.null * (head.bscale or 1) + (head.bzero or 0)
                    values = np.ma.masked_equal(values, null)
                cells = _cells(values)
            sheet.columns.append(Column(head.name, cells, unit_of(head.unit or ""), equinox))
        sheet.remarks.append(f"Read as FITS, extension {file.index(table)}.")
    return sheet


def read_votable(content: bytes, request: Request) -> Sheet:
    from astropy.io import votable

    if content.count(b"<TR>") > MAX_ROWS[request.kind]:
        raise too_many_rows(request.origin, request.kind)
    # A table may keep its rows at an address, which astropy would open.
    if re.search(rb"<(\w+:)?(STREAM|PARQUET)\b[^>]*href", content.replace(b"\0", b"")):
        raise UhecrfitError(
            f"{request.origin} only links to its rows. Save it with the rows inside (TABLEDATA)."
        )
    with _parsing(request, "a VOTable"):
        document = votable.parse(io.BytesIO(content), verify="ignore")
        equinoxes = {system.ID: system.equinox or "" for system in document.iter_coosys()}
        tables = list(document.iter_tables())
        table = tables[_only_table([[f.name for f in one.fields] for one in tables], request)]
        sheet = _empty_sheet(len(table.array), request)
        for number, (head, key) in enumerate(
            zip(table.fields, table.array.dtype.names, strict=True), 1
        ):
            cells = _cells(table.array[key]) if request.wants(head.name, number) else ()
            description = f"{head.description or ''} {equinoxes.get(head.ref, '')}"
            sheet.columns.append(Column(head.name, cells, _unit_text(head.unit), description))
    sheet.remarks.append("Read as a VOTable.")
    return sheet


def read_cds(lines: list[str], request: Request) -> Sheet:
    from astropy.io import ascii

    with _parsing(request, "a CDS/MRT table"):
        start = 1 + max(i for i, line in enumerate(lines) if line.startswith(("-----", "=====")))
        numbers = [i for i, line in enumerate(lines[start:], start + 1) if line.strip()]
        sheet = _empty_sheet(len(numbers), request)
        _require_aligned(lines, start, request)
        table = ascii.read([line for line in lines if line.strip()], format="cds", guess=False)
        if len(table) != len(numbers):
            raise ValueError(f"only {len(table)} of its {len(numbers)} rows can be read")
        for number, head in enumerate(table.itercols(), 1):
            cells = _cells(head) if request.wants(head.name, number) else ()
            sheet.columns.append(
                Column(head.name, cells, _unit_text(head.unit), head.description or "")
            )
    sheet.lines = numbers
    sheet.remarks.append("Read as a CDS/MRT table.")
    return sheet


def _require_aligned(lines: list[str], start: int, request: Request) -> None:
    """Wrong byte ranges would cut signs and digits off the numbers without any error."""
    ranges = [match for line in lines[:start] if (match := _BYTE_RANGE.match(line))]
    covered = {i for one in ranges for i in range(int(one[1]) - 1, int(one[2] or one[1]))}
    end = max(covered) + 1
    gaps = [i for i in range(end) if i not in covered]
    for number, line in enumerate(lines[start:], start + 1):
        if (line[end:] + "".join(line[i : i + 1] for i in gaps)).strip(" |\t"):
            raise UhecrfitError(
                f"{request.origin}, line {number}: the row does not keep to the byte ranges in "
                "the header. Mend the row or the ranges, or replace the header by a line of names."
            )


def _empty_sheet(rows: int, request: Request) -> Sheet:
    if rows > MAX_ROWS[request.kind]:
        raise too_many_rows(request.origin, request.kind)
    return Sheet(request, [], rows)


def _only_table(names_by_table: list[list[str]], request: Request) -> int:
    """The index of the file's one table, or of the only one that has positions."""
    if len(names_by_table) == 1:
        return 0
    placed = [
        index
        for index, names in enumerate(names_by_table)
        if any(request.roles(name) & {"ra", "glon"} for name in names)
    ]
    if len(placed) != 1:
        raise UhecrfitError(
            f"{request.origin} holds {len(placed) or 'no'} tables with positions. If it is "
            "complete, save the table that you mean in a file of its own."
        )
    return placed[0]


def _unit_text(unit: Any) -> str:
    return "" if unit is None else cds_unit(str(unit))


def _cells(values: Any) -> Sequence[str] | np.ndarray:
    data, missing = np.asarray(np.ma.getdata(values)), np.ma.getmaskarray(values)
    if data.ndim > 1 and data.size == len(data):
        data, missing = data.ravel(), missing.ravel()
    if data.ndim > 1:
        return ["(an array)"] * len(data)
    if data.dtype.kind == "f":
        # By way of text, single precision's 52.1 stays 52.1 and does not become 52.099998.
        exact = data.astype(str) if data.dtype.itemsize < 8 else data
        return np.where(missing, np.nan, exact.astype(float))
    cells = [
        cell.decode(errors="surrogateescape") if isinstance(cell, bytes) else str(cell)
        for cell in data.tolist()
    ]
    return ["" if absent else cell for cell, absent in zip(cells, missing, strict=True)]

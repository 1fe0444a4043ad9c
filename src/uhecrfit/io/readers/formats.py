"""A file's format, told from its content and never from its name."""

import re
from collections.abc import Callable
from typing import Any

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import PathLike
from uhecrfit.io.readers import binary
from uhecrfit.io.readers.decoding import decode_lines, load_bytes, marked_encoding
from uhecrfit.io.readers.described import is_ipac, read_cds, read_ecsv, read_ipac
from uhecrfit.io.readers.metadata import (
    apply_vizier_comments,
    blank_declared_nulls,
    choose_table,
    parsing,
)
from uhecrfit.io.readers.numbers import settle_decimal_mark
from uhecrfit.io.readers.options import ReadingOptions
from uhecrfit.io.readers.request import Request, request_for
from uhecrfit.io.readers.sheet import Sheet
from uhecrfit.io.readers.text import read_text_tables
from uhecrfit.io.readers.workbooks import read_workbook

_Reader = Callable[[Any, Request], Sheet]
# By their first bytes. Those without a reader are only named.
_BINARY_FORMATS: dict[bytes, tuple[str, _Reader | None]] = {
    b"SIMPLE  =": ("FITS", binary.read_fits),
    b"\x89HDF": ("HDF5", binary.read_hdf5),
    b"PAR1": ("Parquet", binary.read_parquet),
    b"PK\x03\x04": ("a workbook", read_workbook),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Excel workbook", None),
    b"root\0": ("a ROOT file", None),
    b"\x93NUMPY": ("a NumPy file", None),
    b"%PDF": ("a PDF document", None),
}


def read_sheet(path: PathLike, options: ReadingOptions) -> Sheet:
    return parse_sheet(load_bytes(path), request_for(str(path), options))


def parse_sheet(content: bytes, request: Request) -> Sheet:
    name, reader, source = _identify(content, request)
    if reader in (read_ecsv, read_cds, read_ipac, binary.read_parquet):
        # These hold one table, so a request for any other is an error.
        choose_table(request, {1: ("", ())})
    with parsing(request, name):
        sheet = reader(source, request)
    if not sheet.rows:
        raise UhecrfitError(
            f"{request.origin} has column names but no rows. Give a table with rows."
        )
    if reader is not read_text_tables:
        sheet.remarks.insert(0, f"Read as {name}.")
    settle_decimal_mark(sheet)
    apply_vizier_comments(sheet)
    blank_declared_nulls(sheet)
    return sheet


def _identify(content: bytes, request: Request) -> tuple[str, _Reader, bytes | list[str]]:
    """The format's name, its reader, and the content as bytes or lines, as that reader takes it."""
    for magic, (name, reader) in _BINARY_FORMATS.items():
        if content.startswith(magic):
            if reader:
                return name, reader, content
            raise UhecrfitError(
                f"{request.origin} is {name}, which is not read. Save the table as CSV, ECSV, "
                "FITS or .xlsx."
            )
    head = content[:100_000].decode(marked_encoding(content) or "utf-8", "replace")
    head = head.lstrip("\ufeff \t\r\n")
    if head.startswith("<") and re.search(r"<(\w+:)?VOTABLE", head):
        return "a VOTable", binary.read_votable, content
    if head.lower().startswith(("<!doctype html", "<html")):
        raise UhecrfitError(f"{request.origin} is a web page. Download the table itself.")
    if "# CRPropa version" in head:
        raise UhecrfitError(f"{request.origin} {binary.CRPROPA_OUTPUT}")
    lines = decode_lines(content, request)
    if re.match(r"# *%ECSV", head):
        return "ECSV", read_ecsv, lines
    if re.search(r"(^|[\r\n])Byte-by-byte Description", head, re.I):
        return "a CDS/MRT table", read_cds, lines
    if is_ipac(lines):
        return "an IPAC table", read_ipac, lines
    return "text", read_text_tables, lines

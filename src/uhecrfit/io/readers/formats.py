"""A file's format, told from its content and never from its name."""

import re

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import PathLike
from uhecrfit.io.readers.decoding import decode_lines, load_bytes, marked_encoding, require_decoded
from uhecrfit.io.readers.described import read_cds, read_ecsv, read_fits, read_votable
from uhecrfit.io.readers.numbers import settle_decimal_mark
from uhecrfit.io.readers.options import CatalogueOptions, EventOptions
from uhecrfit.io.readers.request import Request
from uhecrfit.io.readers.sheet import Sheet
from uhecrfit.io.readers.text import read_text

_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"root\0": "a ROOT file",
    b"\x93NUMPY": "a NumPy file",
    b"%PDF": "a PDF document",
}


def read_sheet(path: PathLike, options: EventOptions | CatalogueOptions) -> Sheet:
    request = Request(str(path), options)
    sheet = _parse(load_bytes(path), request)
    if not sheet.rows:
        raise UhecrfitError(f"{path} has column names but no rows. Give a table with rows.")
    require_decoded(sheet)
    settle_decimal_mark(sheet)
    return sheet


def _parse(content: bytes, request: Request) -> Sheet:
    if content.startswith(b"SIMPLE  ="):
        return read_fits(content, request)
    for magic, name in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise UhecrfitError(
                f"{request.origin} is {name}, which is not read. Save the table as CSV, ECSV or "
                "FITS."
            )
    head = content[:100_000].decode(marked_encoding(content) or "utf-8", "replace")
    head = head.lstrip("\ufeff \t\r\n")
    if head.startswith("<") and re.search(r"<(\w+:)?VOTABLE", head):
        return read_votable(content, request)
    if head.lower().startswith(("<!doctype html", "<html")):
        raise UhecrfitError(f"{request.origin} is a web page. Download the table itself.")
    if "# CRPropa version" in head:
        raise UhecrfitError(
            f"{request.origin} is CRPropa's output: it holds particles that no observatory has "
            "measured yet. Give it to the workflow's CRPropa comparison, which applies the "
            "exposure and resolutions; that needs a three-dimensional run, with directions."
        )
    lines = decode_lines(content, request)
    if re.match(r"# *%ECSV", head):
        return read_ecsv(lines, request)
    if re.search(r"(^|[\r\n])Byte-by-byte Description", head, re.I):
        return read_cds(lines, request)
    return read_text(lines, request)

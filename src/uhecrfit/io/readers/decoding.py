"""From a path to bytes, and from bytes to lines."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import PathLike
from uhecrfit.io.readers.hints import encoding_hint
from uhecrfit.io.readers.limits import MAX_BYTES, MAX_ROWS, too_large, too_many_rows
from uhecrfit.io.readers.request import Request
from uhecrfit.io.readers.sheet import Sheet

_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def load_bytes(path: PathLike) -> bytes:
    """The file's content, unpacked."""
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise too_large(str(path))
        with Path(path).open("rb") as stream:
            content = _within_limit(stream, path)
    except OSError as error:
        raise UhecrfitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    for magic, unpack in _PACKERS.items():
        if content.startswith(magic):
            try:
                return _within_limit(unpack(io.BytesIO(content)), path)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise UhecrfitError(
                    f"{path} is truncated or damaged ({error}). Fetch or pack it again."
                ) from None
    return content


def _within_limit(stream: io.BufferedIOBase, path: PathLike) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1 << 24):
        content.write(chunk)
        if content.tell() > MAX_BYTES:
            raise too_large(str(path))
    return content.getvalue()


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or UTF-16's zero in every other byte."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[start::2].count(0) > len(head) / 4 and head[1 - start :: 2].count(0) < 3:
            return encoding
    return None


def decode_lines(content: bytes, request: Request) -> list[str]:
    """Bytes that are not UTF-8 survive as surrogates: they matter only in cells that are used."""
    encoding = marked_encoding(content) or request.options.encoding or "utf-8"
    try:
        text = content.decode(encoding, "surrogateescape")
    except LookupError:
        raise UhecrfitError(
            f"{encoding!r}, given for {request.origin}, is no text encoding. Name one as in "
            f"{encoding_hint(request.kind)}."
        ) from None
    except UnicodeError as error:
        raise UhecrfitError(
            f"{request.origin} is not valid {encoding} ({error}). Save it again as UTF-8."
        ) from None
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if text[:2000].count("\0") > 200:
        raise UhecrfitError(
            f"{request.origin} is neither text nor FITS. Save the table as CSV, ECSV or FITS."
        )
    # The exact count comes later; this one is quick, and leaves room for blank lines.
    if text.count("\n") > 2 * MAX_ROWS[request.kind] + 10_000:
        raise too_many_rows(request.origin, request.kind)
    return text.split("\n")


def require_decoded(sheet: Sheet) -> None:
    """Refuse to guess the code page of a name or a cell."""
    fix = (
        f"Save the file as UTF-8, or name its code page, as in {encoding_hint(sheet.request.kind)}."
    )
    problem = f"is not valid {sheet.request.options.encoding or 'UTF-8'}"
    for column in sheet.columns:
        if _UNDECODED.search(column.name + column.unit):
            raise sheet.fault(column, f"its heading {problem}. {fix}")
        if isinstance(column.cells, list | tuple) and _UNDECODED.search("".join(column.cells)):
            row = next(i for i, cell in enumerate(column.cells) if _UNDECODED.search(cell))
            shown = _UNDECODED.sub("?", column.cells[row])
            raise sheet.fault(column, f"{shown!r} in {sheet.place(row)} {problem}. {fix}")

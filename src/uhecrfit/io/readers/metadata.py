"""What formats declare beside their rows: several tables, nulls, and astropy's own header."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.frames import declared_frame
from uhecrfit.io.readers.hints import file_hint
from uhecrfit.io.readers.labels import DISTANCE_ROLES
from uhecrfit.io.readers.numbers import parse_numbers
from uhecrfit.io.readers.request import Request
from uhecrfit.io.readers.sheet import Sheet

# The tabs become spaces when astropy writes the comment into IPAC.
_VIZIER_COLUMN = re.compile(r"(?m)^#?Column[\t ]+(\S+)[\t ]+\(\S+\)(?:\t| +)([^\t\n]*)")
# CDS declares a null as ?=99, after any limits and the star of a note.
_CDS_NULL = re.compile(r'(?:[*\s]|[][][^][\s]*[][])*\?="?([^\s"]+)')
# Each kind's tests, in turn, of which of several tables is meant: it has one of these roles.
_POSITIONS = ({"ra", "glon"}, "with positions")
_TELLING_ROLES = {
    "events": (_POSITIONS, ({"energy"}, "with positions and energies")),
    "catalogue": (_POSITIONS, (set(DISTANCE_ROLES), "with positions and distances")),
    "spectrum": (({"intensity"}, "with intensities"),),
    "masses": (({"mean_ln_a"}, "with moments of ln A"),),
}


@contextmanager
def parsing(request: Request, format_name: str) -> Iterator[None]:
    """Turn a library's failure into a message, and silence its warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (UhecrfitError, MemoryError):
        raise
    # The parsers answer a damaged file with exceptions of nearly every class.
    except Exception as error:
        detail = str(error).strip().partition("\n")[0] or type(error).__name__
        raise UhecrfitError(
            f"{request.origin} starts as {format_name}, but is truncated or damaged ({detail}). "
            "Fetch or save it again."
        ) from None


def choose_table(
    request: Request, tables: Mapping[int, tuple[str, Sequence[str]]]
) -> tuple[int, list[str]]:
    """The number of the table to read, and remarks. `tables`: number -> (name, column names).

    Unless the user chose one, it is the only table with the columns that its kind needs.
    """
    labels = {key: f"{key} ({name!r})" if name else str(key) for key, (name, _) in tables.items()}
    found, problem = list(tables), ""
    if not tables:
        raise UhecrfitError(f"{request.origin} holds no table, or is truncated. Check the file.")
    if request.options.table is not None:
        choice = str(request.options.table).strip("/ ").casefold()
        found = [key for key in found if tables[key][0].casefold() == choice]
        found = found or [key for key in tables if str(key) == choice]
        problem = f"called {request.options.table!r}"
    else:
        for roles, what in _TELLING_ROLES[request.kind]:
            if len(found) > 1:
                problem = what
                found = [k for k in found if any(request.roles(c) & roles for c in tables[k][1])]
    if len(found) != 1:
        raise UhecrfitError(
            f"{request.origin} has {len(found) or 'no'} tables {problem}. Choose among "
            f"{', '.join(labels[key] for key in found or tables)} by name or number, with "
            f"{file_hint('table', request.kind, 'NAME')}."
        )
    chosen = labels.pop(found[0])
    remark = f"Table {chosen} is read, and not {', '.join(labels.values())}."
    return found[0], [remark] if labels else []


def astropy_header(lines: Iterable[str]) -> dict[str, Any]:
    """The YAML header that astropy writes into ECSV, FITS, HDF5 and Parquet."""
    from astropy.table.meta import YamlParseError, get_header_from_yaml

    # YAML refuses a stray byte even in a note that nothing reads.
    printable = (
        "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in line)
        for line in lines
    )
    try:
        return get_header_from_yaml(printable) or {}
    except YamlParseError:
        raise ValueError("its header is not valid YAML") from None


def apply_table_meta(sheet: Sheet, meta: Mapping[str, Any]) -> None:
    """Astropy's `Table.meta`, in which IPAC's keywords and a text's comments lie one level down."""
    if isinstance(nested := meta.get("keywords"), Mapping):
        entries = {key: one for key, one in nested.items() if isinstance(one, Mapping)}
        sheet.keywords |= {key: one.get("value") for key, one in entries.items()}
    if isinstance(comments := meta.get("comments"), list):
        sheet.comments = "\n".join(map(str, comments))
    sheet.keywords |= meta


def apply_astropy_header(sheet: Sheet, header: Mapping[str, Any]) -> None:
    """Take its keywords, units and descriptions, and the frame of each stored SkyCoord."""
    apply_table_meta(sheet, dict(header.get("meta") or {}))
    declared = {str(one["name"]): one for one in header.get("datatype") or ()}
    objects = sheet.keywords.get("__serialized_columns__", {})
    for column in sheet.columns:
        entry = declared.get(column.name, {})
        column.unit = column.unit or str(entry.get("unit", ""))
        column.description = str(entry.get("description", column.description))
        owner = objects.get(column.name.rpartition(".")[0], {})
        if "frame" in owner:
            year = "byear_str" if owner["frame"].startswith("fk4") else "jyear_str"
            column.frame = declared_frame(owner["frame"], getattr(owner.get("equinox"), year, None))


def apply_vizier_comments(sheet: Sheet) -> None:
    """VizieR describes each column in a comment: its name, its format, and then the words."""
    descriptions = dict(_VIZIER_COLUMN.findall(sheet.comments))
    for column in sheet.columns:
        column.description = column.description or descriptions.get(column.name, "")


def blank_declared_nulls(sheet: Sheet) -> None:
    """Empty the cells that equal their column's null in value, or that astropy's mask marks."""
    by_name = {column.name: column for column in sheet.columns}
    for _, column in sheet.wanted():
        null = np.zeros(sheet.rows, bool)
        marker = _CDS_NULL.match(column.description)
        for text in filter(None, (column.null, marker and marker[1])):
            null |= np.char.strip(np.array(column.cells, str)) == text
            with suppress(ValueError):
                null |= float(text) == parse_numbers(sheet, column)[0]
        if mask := by_name.get(f"{column.name}.mask"):
            null |= np.isin(np.char.lower(np.array(mask.cells, str)), ("true", "1", "1.0"))
        if isinstance(column.cells, np.ndarray):
            column.cells[null] = np.nan
        elif null.any():
            column.cells = ["" if gone else c for c, gone in zip(column.cells, null, strict=True)]

"""The rows of a long table as text. Astropy's writer takes ten times as long, cell by cell."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from astropy.table import Table


def is_plain(table: "Table") -> bool:
    """Whether each cell is one string, flag, integer or double, and none is masked."""
    from astropy.table import Column

    return all(
        type(column) is Column
        and column.ndim == 1
        and (column.dtype.kind in "Ubiu" or column.dtype == float)
        for column in table.itercols()
    )


def quoted(text: str, delimiter: str) -> str:
    """Quote a cell that would otherwise be read as several, as none or as a comment."""
    if text and not text.startswith("#") and not set(text) & {delimiter, '"', "\n", "\r"}:
        return text
    return '"' + text.replace('"', '""') + '"'


def delimited_rows(table: "Table", delimiter: str, prepared: Callable[[str], str] = str) -> str:
    """Return a line for each row. Numbers keep every digit, and strings go through `prepared`."""
    columns = []
    for column in map(np.asarray, table.itercols()):
        # An event's cells repeat in each of its rows, so each run of equal cells is formatted once.
        starts = np.concatenate([[True], column[1:] != column[:-1]])[: len(column)]
        values = column[starts].tolist()
        if column.dtype.kind == "U":
            text_of = {one: quoted(prepared(one), delimiter) for one in set(values)}
            texts = [text_of[one] for one in values]
        else:
            texts = list(map(repr, values))
        columns.append(np.array(texts, dtype=object)[np.cumsum(starts) - 1].tolist())
    return "".join(delimiter.join(row) + "\n" for row in zip(*columns, strict=True))

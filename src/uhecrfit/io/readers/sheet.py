"""A table as its file holds it, whatever the format, and errors that point into it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.request import Request

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are text, or numbers with NaN for a null; they are empty if no role wants them."""

    name: str
    cells: Sequence[str] | np.ndarray = ()
    unit: str = ""
    description: str = ""


@dataclass(eq=False)
class Sheet:
    """`lines` has each row's line in a text file; other formats count their rows from 1."""

    request: Request
    columns: list[Column]
    rows: int
    lines: Sequence[int] | None = None
    simulated: bool = False
    # Whether a spreadsheet could have saved it, so that an apostrophe may guard a formula.
    plain_text: bool = False
    decimal: str = "."
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    taken: list[Column] = field(default_factory=list)
    roles_read: set[str] = field(default_factory=set)

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def fault(self, column: Column, problem: str) -> UhecrfitError:
        return UhecrfitError(f"{self.request.origin}, column {column.name!r}: {problem}")

    def point_at(self, column: Column, rows: Mask, problem: str) -> str:
        """Words the first of the marked cells, as in "…: '91' `problem` (2 more rows …)"."""
        first, others = int(rows.argmax()), int(rows.sum()) - 1
        cell = str(column.cells[first]).strip()
        more = f" (likewise {others:,} more of the {self.rows:,} rows)" if others else ""
        return (
            f"{self.request.origin}, {self.place(first)}, column {column.name!r}: "
            f"{repr(cell[:60]) if cell else 'an empty cell'} {problem}{more}."
        )

    def refuse(self, column: Column, rows: Mask, problem: str, fix: str) -> None:
        """Raise if any row is marked."""
        if rows.any():
            raise UhecrfitError(f"{self.point_at(column, rows, problem)} {fix}")

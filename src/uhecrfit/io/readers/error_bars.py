"""The errors of a binned quantity: sizes, signed bounds, percentages or the ends of intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.binned_labels import PLAIN, names_an_end
from uhecrfit.io.readers.columns import best_rank, find_column, named_role, no_column, take
from uhecrfit.io.readers.hints import column_hint, unit_hint
from uhecrfit.io.readers.labels import label_of
from uhecrfit.io.readers.numbers import MEND, read_complete
from uhecrfit.io.readers.sheet import Column, Mask, Sheet
from uhecrfit.io.readers.units import is_bare_logarithm, split_logarithm, tidy_unit

# Given in place of a unit, these say what the numbers are.
_ENDS, _SIZES = "ends", "sizes"
_RELATIVE = {"%": 0.01, "percent": 0.01, "pct": 0.01, "fraction": 1.0}


@dataclass(frozen=True)
class Measured:
    """A quantity whose errors are to be read.

    `convert(column, role, unit, numbers)` gives numbers in the unit of `values`. The errors of
    the rows in `telling` show which form all have, and should lie within `plausible`.
    """

    noun: str
    values: Floats
    unit: str
    convert: Callable[[Column, str, str, Floats], Floats]
    telling: Mask
    plausible: tuple[Floats | float, Floats | float]


class _Side(NamedTuple):
    """One column's `numbers`, read as a `size`, and as an `end` unless they are relative."""

    column: Column
    numbers: Floats
    size: Floats
    end: Floats | None
    words: str


def read_errors(
    sheet: Sheet, role: str, kind_of_error: str, measured: Measured, skip: Sequence[Column] = ()
) -> tuple[Floats, Floats]:
    """The lower and the upper error, as sizes. The columns in `skip` are another quantity's."""
    what = f"{kind_of_error} error of {measured.noun}"
    columns = _error_columns(sheet, role, what, skip)
    sheet.roles_read |= {role, *columns}
    given = {
        side: tidy_unit(sheet.request.units.get(side) or sheet.request.units.get(role, ""))
        for side in columns
    }
    forms = {unit.lower() for unit in given.values()} & {_ENDS, _SIZES}
    if len(forms) > 1:
        raise UhecrfitError(
            f"{sheet.request.origin}: the two sides of {role} are given as ends and as sizes. "
            f"Give one form for both, with {unit_hint(sheet.request.kind, role)}."
        )
    roles = list(columns) * (2 // len(columns))
    low, up = (
        _read_side(sheet, side, columns[side], "" if forms else given[side], measured, sign)
        for side, sign in zip(roles, (-1, 1), strict=True)
    )
    if _ENDS in forms or (not forms and _are_ends(sheet, role, measured, low, up)):
        sizes = _from_ends(sheet, role, measured, low, up)
        meanings = [
            f"the {end} end of the {kind_of_error} interval of {measured.noun}"
            for end in ("lower", "upper")
        ]
    else:
        sizes = low.size, up.size
        signed = _is_signed(sheet, low, up)
        if not any(given.values()):
            _require_plausible(sheet, role, measured, low, up)
        meanings = [f"the lower {what}{', as a signed bound' * signed}", f"the upper {what}"]
    if low.column is up.column:
        take(sheet, low.column, f"the {what}{low.words}")
    else:
        for side, meaning in zip((low, up), meanings, strict=True):
            take(sheet, side.column, meaning + side.words)
    if kind_of_error == "statistical":
        zero = (sizes[0] + sizes[1] == 0) & (measured.telling | (measured.values != 0))
        sheet.refuse(up.column, zero, "gives an error of zero", MEND)
    return sizes


def _error_columns(sheet: Sheet, role: str, what: str, skip: Sequence[Column]) -> dict[str, Column]:
    """Role -> column, for the error or else for its two sides."""
    sides = [f"{role}_low", f"{role}_up"]
    for side in sides:
        named_role(sheet, (role, side), "error")
    single = best_rank(sheet, role, skip)
    best, worst = sorted(best_rank(sheet, side, skip) for side in sides)
    is_pair = best < math.inf and (best < PLAIN or single == math.inf or worst <= single)
    found = {one: find_column(sheet, one, skip) for one in (sides if is_pair else [role])}
    if is_pair and worst == single < math.inf:
        other = find_column(sheet, role, skip)
        if other and other not in found.values():
            raise sheet.fault(
                other,
                f"this is the {what}, but its two sides have columns too. Choose with "
                f"{column_hint(sheet.request.kind, role, other.name)}, or name {sides[0]} so.",
            )
    columns = {}
    for one, column in found.items():
        if column is None and is_pair:
            raise no_column(sheet, f"the {'lower' if one == sides[0] else 'upper'} {what}", one)
        if column is None:
            others = f"; for two columns, the roles are {sides[0]} and {sides[1]}"
            others += ". If there is none, add a column of zeros" * role.endswith("systematic")
            raise no_column(sheet, f"the {what}", one, others)
        columns[one] = column
    if is_pair and columns[sides[0]] is columns[sides[1]]:
        return {sides[0]: columns[sides[0]]}
    return columns


def _read_side(
    sheet: Sheet, role: str, column: Column, given_unit: str, measured: Measured, sign: int
) -> _Side:
    unit = given_unit or column.unit or label_of(column.name, sheet.request.kind).unit
    cells = column.cells
    if not isinstance(cells, np.ndarray) and all(cell.strip().endswith("%") for cell in cells):
        numbers = read_complete(sheet, replace(column, cells=[c.strip(" %") for c in cells]))
        unit = "%"
    else:
        numbers = read_complete(sheet, column)
    if factor := _RELATIVE.get(unit.lower()):
        size = np.abs(numbers * factor * measured.values)
        return _Side(column, numbers, size, None, ", as a fraction" if factor == 1 else ", in %")
    in_dex = split_logarithm(unit or measured.unit)[0]
    end = None
    if not is_bare_logarithm(unit):
        end = measured.convert(column, role, unit or measured.unit, numbers)
    elif split_logarithm(measured.unit)[0]:
        end = measured.convert(column, role, measured.unit, numbers)
    if in_dex or end is None:
        ratio = 10 ** (sign * np.minimum(np.abs(numbers), 99))
        return _Side(column, numbers, np.abs(measured.values * (ratio - 1)), end, ", in dex")
    return _Side(column, numbers, np.abs(end), end, f", in {unit}" if unit else "")


def _are_ends(sheet: Sheet, role: str, measured: Measured, low: _Side, up: _Side) -> bool:
    """Whether the names say so. If only the numbers do, refuse."""
    if low.end is None or up.end is None or low.column is up.column:
        return False
    kind = sheet.request.kind
    if all(names_an_end(label_of(one.column.name, kind).stem) for one in (low, up)):
        return True
    enclosed = (low.end <= measured.values) & (measured.values <= up.end) & (low.end < up.end)
    rows, telling = int(enclosed[measured.telling].sum()), int(measured.telling.sum())
    # Signed bounds enclose a value near zero too. Any row that they miss shows what they are.
    has_signs = (low.numbers <= 0).all() and (up.numbers >= 0).all()
    if has_signs and (rows < telling or (low.numbers == -up.numbers).all()):
        return False
    if not rows or rows < 0.75 * telling:
        return False
    raise UhecrfitError(
        f"{sheet.request.origin}, columns {low.column.name!r} and {up.column.name!r}: they "
        f"enclose {measured.noun} in {rows} of {telling} rows, as the ends of an interval do. If "
        f"they are ends, say {unit_hint(kind, role, _ENDS)}. If they are distances from "
        f"{measured.noun}, say {_SIZES} there."
    )


def _from_ends(
    sheet: Sheet, role: str, measured: Measured, low: _Side, up: _Side
) -> tuple[Floats, Floats]:
    if low.end is None or up.end is None or low.column is up.column:
        raise sheet.fault(
            low.column,
            f"the ends of intervals take two columns, in the unit of {measured.noun}. Name them "
            f"with {column_hint(sheet.request.kind, f'{role}_low')}, and {role}_up likewise.",
        )
    sizes = measured.values - low.end, up.end - measured.values
    fix = f"Mend the row. If these are no ends, say {unit_hint(sheet.request.kind, role, _SIZES)}."
    for side, size, where in zip((low, up), sizes, ("above", "below"), strict=True):
        wrong = size < -1e-9 * np.abs(measured.values)
        sheet.refuse(side.column, wrong, f"is {where} {measured.noun}", fix)
    return np.maximum(sizes[0], 0), np.maximum(sizes[1], 0)


def _is_signed(sheet: Sheet, low: _Side, up: _Side) -> bool:
    """Whether every lower error has a minus sign. Any other negative error is refused."""
    signed = low.column is not up.column and low.numbers.max() <= 0 and low.numbers.min() < 0
    fix = "Give each error as a positive size, or every lower error with a minus sign."
    for side in (up,) if signed else (low, up):
        sheet.refuse(side.column, side.numbers < 0, "is negative", fix)
    return bool(signed)


def _require_plausible(sheet: Sheet, role: str, measured: Measured, low: _Side, up: _Side) -> None:
    """Percentages and fractions that are read as sizes are far too large, or far too small."""
    if low.end is None:
        return
    smallest, largest = measured.plausible
    fix = (
        f"If the errors are percentages, say {unit_hint(sheet.request.kind, role, 'percent')}. "
        f"Otherwise say fraction or their unit there, or {_SIZES} if they are right."
    )
    for side, rows, problem in (
        (low, np.minimum(low.size, up.size) > largest, "large"),
        (up, (up.size > 0) & (np.maximum(low.size, up.size) < smallest), "small"),
    ):
        rows, problem = rows & measured.telling, f"is too {problem} for an error of {measured.noun}"
        if 2 * rows.sum() > measured.telling.sum():
            sheet.refuse(side.column, rows, problem, fix)
        sheet.warn(side.column, rows, problem, "It is used as it stands: check that row.")

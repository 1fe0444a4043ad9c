"""Which column has which role, and in which unit."""

import math
import re
from collections.abc import Sequence

import numpy as np

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.decoding import UNDECODED
from uhecrfit.io.readers.hints import column_hint, file_hint, unit_hint
from uhecrfit.io.readers.labels import LAST_RESORT, label_of, parse_label, rank_of, roles_of
from uhecrfit.io.readers.request import is_called
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import Scale, is_unit, respelt, scale_of, split_logarithm, tidy_unit
from uhecrfit.physics.cosmology import HUBBLE_KM_S_MPC

_UNIT_OF_ROLE = {"distance": "Mpc", "modulus": "mag", "cz": "km/s", "energy": "EeV"}
# Mpc/h, h^-1 Mpc, Mpc h-1. Astropy would take h for an hour.
_INVERSE_H = r"h\^?[{(]?[-−]1[})]?"
_LENGTH_OVER_H = re.compile(
    rf"([kMG]?pc)(?: ?/ ?h|[ .*]?{_INVERSE_H})|{_INVERSE_H}[ .*]?([kMG]?pc)"
)


def find_column(sheet: Sheet, role: str, skip: Sequence[Column] = ()) -> Column | None:
    """The column that the user named, or else one outside `skip` with the role's usual name."""
    named = sheet.request.named
    found = _named_column(sheet, role) if role in named else _usual_column(sheet, role, skip)
    return found and require_intact(sheet, found)


def named_role(sheet: Sheet, roles: tuple[str, ...], quantity: str) -> str | None:
    """Which of the roles that give one quantity the user has named a column for, if any."""
    named = [role for role in roles if role in sheet.request.named]
    if len(named) > 1:
        raise UhecrfitError(
            f"{sheet.request.origin}: columns are named for {' and '.join(named)}, and the "
            f"{quantity} can come from only one. Drop the others from --column (config: columns)."
        )
    return named[0] if named else None


def require_intact(sheet: Sheet, column: Column) -> Column:
    """Refuse a column with cells outside their byte range, or with text of an unknown code page."""
    if column.misaligned is not None:
        problem = "does not keep to the byte ranges in the header"
        sheet.refuse(column, column.misaligned, problem, "Mend the row or the ranges.")
    hint = file_hint("encoding", sheet.request.kind, "cp1252")
    fix = f"Save the file as UTF-8, or name its code page, as in {hint}."
    problem = f"is not valid {sheet.request.options.encoding or 'UTF-8'}"
    if UNDECODED.search(column.name + column.unit):
        raise sheet.fault(column, f"its heading {problem}. {fix}")
    if not isinstance(column.cells, np.ndarray) and UNDECODED.search("".join(column.cells)):
        rows = np.array([UNDECODED.search(cell) is not None for cell in column.cells])
        sheet.refuse(column, rows, problem, fix)
    return column


def candidates(sheet: Sheet, role: str, skip: Sequence[Column] = ()) -> list[Column]:
    """The unassigned columns whose names fit the role best. One with a foreign unit comes last."""
    request = sheet.request
    reserved = [*skip, *sheet.taken, *(_named_column(sheet, one) for one in request.named)]
    ranks = {
        column: (has_foreign_unit(column, role), rank)
        for column in sheet.columns
        if column not in reserved and (rank := rank_of(column.name, request.kind, role)) is not None
    }
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def best_rank(sheet: Sheet, role: str, skip: Sequence[Column] = ()) -> float:
    """The rank of the role's column: −∞ if the user named it, and ∞ if there is none."""
    if role in sheet.request.named:
        return -math.inf
    ranks = (rank_of(one.name, sheet.request.kind, role) for one in candidates(sheet, role, skip))
    return next((rank for rank in ranks if rank is not None), math.inf)


def is_last_resort(sheet: Sheet, column: Column, role: str) -> bool:
    return (rank_of(column.name, sheet.request.kind, role) or 0) >= LAST_RESORT


def has_foreign_unit(column: Column, role: str) -> bool:
    """Whether the file's unit is that of another quantity, as for a "distance" in arcmin."""
    unit = column.unit or parse_label(column.name).unit
    if role not in (*_UNIT_OF_ROLE, "redshift") or _LENGTH_OVER_H.search(unit) or not is_unit(unit):
        return False
    return role == "redshift" or scale_of(unit, _UNIT_OF_ROLE[role]) is None


def _usual_column(sheet: Sheet, role: str, skip: Sequence[Column]) -> Column | None:
    found = candidates(sheet, role, skip)
    # The choice between two columns of names cannot change a result, so take the first.
    if len(found) > 1 and role != "name":
        listed = " and ".join(f"{c.name!r} (number {sheet.columns.index(c) + 1})" for c in found)
        raise UhecrfitError(
            f"{sheet.request.origin}: the columns {listed} could each be {role}. Choose one by "
            f"its name or number with {column_hint(sheet.request.kind, role)}."
        )
    return found[0] if found else None


def _named_column(sheet: Sheet, role: str) -> Column:
    request, name = sheet.request, sheet.request.named[role]
    numbered = [column for number, column in enumerate(sheet.columns, 1) if str(number) == name]
    found = (
        (numbered if sheet.header_is_comment else [])
        or [column for column in sheet.columns if column.name == name]
        or [column for column in sheet.columns if column.name.casefold() == name.casefold()]
        or [column for column in sheet.columns if is_called(column.name, name)]
        or numbered
    )
    if len(found) != 1:
        raise UhecrfitError(
            f"{request.origin} has {len(found) or 'no'} columns called {name!r}. Its columns are "
            f"{_listed(sheet.columns)}. Give the name or number of one with "
            f"{column_hint(request.kind, role)}."
        )
    return found[0]


def no_column(sheet: Sheet, what: str, role: str, others: str = "") -> UhecrfitError:
    if all(column.name == str(number) for number, column in enumerate(sheet.columns, 1)):
        return UhecrfitError(
            f"{sheet.request.origin} has no header that names its {len(sheet.columns)} columns. "
            f"Give each that is needed by its number, from 1: {what} with "
            f"{column_hint(sheet.request.kind, role, 'NUMBER')}{others}."
        )
    return UhecrfitError(
        f"{sheet.request.origin} has no column with a usual name for {what}. Its columns are "
        f"{_listed(sheet.columns)}. Give its name or number with "
        f"{column_hint(sheet.request.kind, role)}{others}."
    )


def take(sheet: Sheet, column: Column, meaning: str) -> None:
    """Record what the column is taken for."""
    if column in sheet.taken:
        raise sheet.fault(column, "it is named for two roles. Give each its own with --column.")
    sheet.taken.append(column)
    sheet.remarks.append(f"Column {column.name!r} is {meaning}.")


def finish_columns(sheet: Sheet) -> None:
    """Report unused columns and options, and columns whose role contradicts their name."""
    kind = sheet.request.kind
    for role in sheet.request.named:
        name = _named_column(sheet, role).name
        usual = [one for one in roles_of(kind) if rank_of(name, kind, one) is not None]
        if usual and role not in usual and role != "name":
            sheet.warnings.append(
                f"{sheet.request.origin}: the column {name!r} is read as {role}, although its name "
                f"suggests {usual[0]}. Check {column_hint(kind, role)}."
            )
    for role in sorted(sheet.request.units.keys() - sheet.roles_read):
        sheet.warnings.append(
            f"{sheet.request.origin}: no column is read as {role}, so its unit has no effect. "
            f"Name the column with {column_hint(sheet.request.kind, role)}."
        )
    unused = [column for column in sheet.columns if column not in sheet.taken]
    for column in unused:
        # In the right code page, a heading of one symbol may be a usual name, such as μ.
        if UNDECODED.search(column.name) and not parse_label(column.name).stem:
            require_intact(sheet, column)
    if unused:
        sheet.remarks.append(f"Not used: {_listed(unused)}.")


def stated_unit(sheet: Sheet, column: Column, role: str, target: str | None = None) -> str:
    """The unit from the options, or the file's header, or the column's name; empty if none."""
    sheet.roles_read.add(role)
    in_name = respelt(label_of(column.name, sheet.request.kind).unit)
    own = tidy_unit(sheet.request.units.get(role, ""))
    unit = respelt(own or column.unit or in_name)
    logarithmic, linear = split_logarithm(in_name)
    if logarithmic:
        # "logE" in eV can only mean log10(E/eV).
        unit = f"log10({split_logarithm(unit)[1] or linear})"
    if target and column.unit and linear and not own:
        first, second = scale_of(unit, target), scale_of(in_name, target)
        if first and second and not math.isclose(first.factor, second.factor):
            raise sheet.fault(
                column,
                f"its name says {in_name}, and the header says {column.unit}. Settle it with "
                f"{unit_hint(sheet.request.kind, role)}.",
            )
    return unit


def column_scale(sheet: Sheet, column: Column, role: str, target: str) -> tuple[Scale, str]:
    """The conversion to `target`, and a phrase for the remarks. No stated unit means `target`."""
    if re.match(r"ln[ _(A-Z]", column.name):
        raise sheet.fault(column, "a natural logarithm is not read. Give the value or its log10.")
    unit = stated_unit(sheet, column, role, target)
    scale, kind = scale_of(unit or target, target), sheet.request.kind
    for other in sheet.qualifiers("unit") if role in _UNIT_OF_ROLE else ():
        differs = other.where(lambda cell: scale_of(cell, target) not in (None, scale))
        fix = f"If it is that column's unit, give all rows one, and say {unit_hint(kind, role)}."
        sheet.warn(other, differs, f"is not the unit in which {column.name!r} is read", fix)
    if not unit:
        return Scale(), f"assumed to be in {target}"
    if scale and has_foreign_unit(column, role):
        problem = f"it is read in {unit}, but the file gives it the unit of another quantity."
        sheet.doubt(column, f"{problem} Check {column_hint(kind, role)}.")
    if scale:
        return scale, f"in {unit}"
    logarithmic, linear = split_logarithm(unit)
    if target == "Mpc" and (length := _LENGTH_OVER_H.fullmatch(linear)):
        size = f"{100 / HUBBLE_KM_S_MPC:.6g} {length[1] or length[2]}"
        hint = unit_hint(kind, role, f"log10({size})" if logarithmic else size)
        fix = f"For h = {HUBBLE_KM_S_MPC / 100:g}, as in the fits, say {hint}."
    elif target == "Mpc" and scale_of(unit, "km/s"):
        fix = f"If it holds velocities, say {column_hint(kind, 'cz', column.name)} instead."
    elif is_unit(unit) and role not in sheet.request.units:
        # Overriding the unit would only disguise another quantity.
        fix = f"It holds another quantity: choose the right column with {column_hint(kind, role)}."
    else:
        fix = f"State the unit with {unit_hint(kind, role)}, or choose another column."
    raise sheet.fault(column, f"its unit {unit!r} cannot be turned into {target}. {fix}")


def _listed(columns: list[Column]) -> str:
    names = [re.sub(r"\s", " ", column.name) for column in columns]
    more = f" and {len(names) - 60} more" if len(names) > 60 else ""
    return ", ".join(repr(name[:40]) for name in names[:60]) + more

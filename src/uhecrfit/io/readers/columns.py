"""Which column has which role, and in which unit."""

import math
import re

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.hints import column_hint, unit_hint
from uhecrfit.io.readers.labels import parse_label, rank_of, roles_of
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import Scale, scale_of, split_logarithm, tidy_unit


def find_column(sheet: Sheet, role: str) -> Column | None:
    """The column that the user named for the role, or else the one with its usual name."""
    named = sheet.request.named
    found = _named_column(sheet, role) if role in named else _usual_column(sheet, role)
    if found and any(column.name == f"{found.name}.mask" for column in sheet.columns):
        raise sheet.fault(found, "its nulls are in a column of their own. Save them as blanks.")
    return found


def candidates(sheet: Sheet, role: str) -> list[Column]:
    """The free columns with the best of the role's usual names."""
    request = sheet.request
    reserved = sheet.taken + [_named_column(sheet, one) for one in request.named]
    ranked = [
        (rank, column)
        for column in sheet.columns
        if column not in reserved and (rank := rank_of(column.name, request.kind, role)) is not None
    ]
    best = min((rank for rank, _ in ranked), default=0)
    return [column for rank, column in ranked if rank == best]


def _usual_column(sheet: Sheet, role: str) -> Column | None:
    found = candidates(sheet, role)
    # A second column of names cannot change a number.
    if len(found) > 1 and role != "name":
        listed = " and ".join(f"{c.name!r} (number {sheet.columns.index(c) + 1})" for c in found)
        raise UhecrfitError(
            f"{sheet.request.origin}: the columns {listed} could each be {role}. Choose one by "
            f"its name or number with {column_hint(sheet.request.kind, role)}."
        )
    return found[0] if found else None


def _named_column(sheet: Sheet, role: str) -> Column:
    request, name = sheet.request, sheet.request.named[role]
    found = [column for column in sheet.columns if column.name == name] or [
        column for column in sheet.columns if column.name.casefold() == name.casefold()
    ]
    found = found or [c for number, c in enumerate(sheet.columns, 1) if str(number) == name]
    if len(found) != 1:
        raise UhecrfitError(
            f"{request.origin} has {len(found) or 'no'} columns called {name!r}. Its columns are "
            f"{_listed(sheet.columns)}. Give the name or number of one with "
            f"{column_hint(request.kind, role)}."
        )
    return found[0]


def no_column(sheet: Sheet, what: str, role: str, others: str = "") -> UhecrfitError:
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
    """Say which columns and options had no part, and which choices go against a name."""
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
    if unused:
        sheet.remarks.append(f"Not used: {_listed(unused)}.")


def stated_unit(sheet: Sheet, column: Column, role: str, target: str | None = None) -> str:
    """The unit from the options, or the file's header, or the column's name; empty if none."""
    sheet.roles_read.add(role)
    in_name = parse_label(column.name).unit
    own = tidy_unit(sheet.request.units.get(role, ""))
    unit = own or column.unit or in_name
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
    """The conversion to `target`, which is assumed where no unit is stated, and words for it."""
    unit = stated_unit(sheet, column, role, target)
    if not unit:
        return Scale(), f"assumed to be in {target}"
    scale = scale_of(unit, target)
    if scale is None:
        kind = sheet.request.kind
        raise sheet.fault(
            column,
            f"its unit {unit!r} cannot be turned into {target}. State the unit with "
            f"{unit_hint(kind, role)}, or choose another column with {column_hint(kind, role)}.",
        )
    return scale, f"in {unit}"


def _listed(columns: list[Column]) -> str:
    names = [re.sub(r"\s", " ", column.name) for column in columns]
    more = f" and {len(names) - 60} more" if len(names) > 60 else ""
    return ", ".join(repr(name[:40]) for name in names[:60]) + more

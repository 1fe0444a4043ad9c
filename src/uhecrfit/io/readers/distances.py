"""The distances of a catalogue, in Mpc."""

import re
from contextlib import suppress

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.columns import (
    candidates,
    column_scale,
    find_column,
    has_foreign_unit,
    is_last_resort,
    named_role,
    no_column,
    stated_unit,
    take,
)
from uhecrfit.io.readers.hints import SKIP_NO_DISTANCE, column_hint, unit_hint
from uhecrfit.io.readers.labels import DISTANCE_ROLES, rank_of
from uhecrfit.io.readers.numbers import MEND, NEGATIVE_NULLS, POSITIVE_NULLS, read_numbers
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import Scale, rounded, scale_of, split_logarithm
from uhecrfit.physics.cosmology import HUBBLE_KM_S_MPC, LIGHT_SPEED_KM_S

_HUBBLE_LAW = f"D = cz/H0 with H0 = {HUBBLE_KM_S_MPC:g} km/s/Mpc"
_HIGHEST_REDSHIFT = 20
_MODULUS_RANGE = (10, 55)
# Two columns disagree beyond this ratio, and this difference in Mpc. The Hubble law gets room for
# peculiar velocities of 1,000 km/s, and for the cosmological distances of far sources.
_MEASURED_TOLERANCE, _HUBBLE_TOLERANCE = (1.5, 0.0), (3.0, 15.0)
# If a column is in one of these units and is not read so, its distances are this many times off.
_MISTAKEN_UNITS = {"distance": {"kpc": 1e3, "pc": 1e6, "Gpc": 1e-3}, "cz": {"m/s": 1e3}}
# Words that mark another measure of distance when they are part of a longer name, as in mu_group.
_MARKS = {"modulus": "mu|μ|dm|d?mod|distmod|modulus", "cz": "cz|v|vel|velocity", "redshift": "z"}
# The moduli of galaxies from 0.1 Mpc to 2,500 Mpc. Few catalogues lie wholly at 20 to 42 Mpc.
_USUAL_MODULI = (20, 42)


def read_distances(sheet: Sheet, skip_missing: bool) -> Floats:
    """NaN marks a row without a distance. A kept row may be one only with `skip_missing`."""
    usual = _usual_columns(sheet)
    role = named_role(sheet, DISTANCE_ROLES, "distance") or next(iter(usual), None)
    column = find_column(sheet, role) if role else None
    if role is None or column is None:
        others = "; the roles redshift, cz and modulus serve as well"
        for one in sheet.columns:
            if hinted := _hinted_role(one):
                others = f"{others}, as in {column_hint('catalogue', hinted, one.name)}"
                break
        raise no_column(sheet, "the distance", "distance", others)

    distance_mpc, meaning = _in_mpc(sheet, role, column)
    for other_role, other in usual.items():
        if other_role != role and other is not column:
            _compare(sheet, role, column, distance_mpc, other_role, other)
    if role == "distance" and not stated_unit(sheet, column, role):
        for other in sheet.columns:
            # In another unit, a column called D may be a diameter.
            in_mpc = scale_of(stated_unit(sheet, other, role), "Mpc") == Scale()
            if in_mpc and rank_of(other.name, "catalogue", role) is not None:
                _compare(sheet, role, column, distance_mpc, role, other)
        _question_assumed_mpc(sheet, column, _median(distance_mpc))
        _question_other_quantity(sheet, column, distance_mpc[distance_mpc > 0])
    if not skip_missing:
        fix = f"Mend it, or leave out such rows with {SKIP_NO_DISTANCE}."
        sheet.refuse(column, np.isnan(distance_mpc), "gives no positive distance", fix)
    sheet.warn_if_constant(column, distance_mpc, "distance in Mpc")
    take(sheet, column, meaning)
    return distance_mpc


def _usual_columns(sheet: Sheet) -> dict[str, Column]:
    """Role -> a column with a usual name for it, the best source of distances first."""
    found = {role: one for role in DISTANCE_ROLES for one in candidates(sheet, role)[:1]}
    if {"x", "y"} <= {column.name.lower() for column in sheet.columns}:
        found = {role: one for role, one in found.items() if one.name.lower() != "z"}

    def doubts(role: str) -> tuple[bool, bool]:
        return has_foreign_unit(found[role], role), is_last_resort(sheet, found[role], role)

    return {role: found[role] for role in sorted(found, key=doubts)}


def _in_mpc(sheet: Sheet, role: str, column: Column) -> tuple[Floats, str]:
    """The distances, NaN where there is none, and what the column was taken for."""
    values = read_numbers(sheet, column, null=-np.inf)
    values[np.isin(values, NEGATIVE_NULLS)] = np.nan
    convert = {"distance": _lengths, "modulus": _moduli, "cz": _velocities, "redshift": _redshifts}
    distance_mpc, meaning = convert[role](sheet, column, values)
    sheet.refuse(column, np.isinf(distance_mpc), "gives no finite distance", MEND)
    return np.where((distance_mpc > 0) & (distance_mpc < np.inf), distance_mpc, np.nan), meaning


def _median(values: Floats) -> float:
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else np.nan


def _compare(
    sheet: Sheet, role: str, column: Column, distance_mpc: Floats, other_role: str, other: Column
) -> None:
    """Check the distances against another column. Refuse if that shows their unit to be wrong."""
    other_mpc = np.full(sheet.rows, np.nan)
    with sheet.ignoring_bad_cells(), suppress(UhecrfitError):
        other_mpc = _in_mpc(sheet, other_role, other)[0]
    measured = {role, other_role} <= {"distance", "modulus"}
    most_ratio, most_mpc = _MEASURED_TOLERANCE if measured else _HUBBLE_TOLERANCE
    ratios, far = distance_mpc / other_mpc, np.abs(distance_mpc - other_mpc) > most_mpc
    apart = far & (np.maximum(ratios, 1 / ratios) > most_ratio)
    what = {"modulus": "moduli", "cz": "velocities"}.get(other_role, f"{other_role}s")
    if 2 * apart.sum() <= np.isfinite(ratios).sum():
        if measured:
            problem = f"disagrees with the {what} in {other.name!r}"
            sheet.warn(column, apart, problem, "It is used as it stands: check that row.")
        return

    ratio = _median(ratios)
    problem = f"its distances are {ratio:.4g} times those from the {what} in {other.name!r}."
    fix = f"To use that column, say {column_hint('catalogue', other_role, other.name)}."
    # Velocities give a nearby distance only roughly, so they overrule no stated unit. A name such
    # as "vel" may be another velocity altogether.
    is_sure_name = rank_of(other.name, "catalogue", other_role) == 0
    is_rough = not measured and is_sure_name and not stated_unit(sheet, column, role)
    for unit, factor in _MISTAKEN_UNITS.get(role, {}).items():
        slack = 30 if is_rough and factor > 1 else 1.1
        if 1 / slack < ratio / factor < slack and role not in sheet.request.units:
            hint = unit_hint("catalogue", role, unit)
            raise sheet.fault(
                column, f"{problem} State its unit; for {unit}, that is {hint}. {fix}"
            )
    sheet.doubt(column, f"{problem} Check both, and their units. {fix}")


def _question_assumed_mpc(sheet: Sheet, column: Column, median: float) -> None:
    if median > 1e4 or median < 0.5:
        role, what = ("cz", "velocities") if median > 1 else ("redshift", "redshifts")
        raise sheet.fault(
            column,
            f"its median of {median:g} is unlikely to be in Mpc. State the unit with "
            f"{unit_hint('catalogue', 'distance')}. If it holds {what}, say "
            f"{column_hint('catalogue', role, column.name)} instead.",
        )
    length = re.compile(r"(?<![A-Za-z])[kMG]?pc(?![A-Za-z])")
    mentioned = length.findall(column.description) or length.findall(sheet.comments)
    assumed = "it is assumed to be in Mpc, but"
    if mentioned and "Mpc" not in mentioned:
        fix = f"If that is its unit, say {unit_hint('catalogue', 'distance', mentioned[0])}."
        sheet.doubt(column, f"{assumed} the comments mention {mentioned[0]}. {fix}")
    elif column.name == "dist" and any(one.name == "angle" for one in sheet.columns):
        offset = "in a cone search, dist and angle are the offset from the centre"
        sheet.doubt(column, f"{assumed} {offset}. Check it.")


def _hinted_role(column: Column) -> str | None:
    for role, words in _MARKS.items():
        if re.search(rf"(?:^|[\W_])(?i:{words})(?:$|[\W_\d]|(?<=[a-z])[A-Z])", column.name):
            return role
    return None


def _question_other_quantity(sheet: Sheet, column: Column, values: Floats) -> None:
    """Moduli and velocities can pass for distances in Mpc, so go by the name and by the range."""
    # A name such as D_v is that of a distance which was derived from the other quantity.
    is_distance = re.match(r"(?i)d(?:ist(?:ance)?)?(?:$|[\W_])", column.name)
    role = None if is_distance else _hinted_role(column)
    low, high = _USUAL_MODULI
    like_moduli = len(values) > 0 and low <= values.min() and values.max() <= high
    if role is None and not (like_moduli and len(set(values)) >= 4):
        return
    what = {"cz": "velocities", "redshift": "redshifts"}.get(role or "", "distance moduli")
    problem = (
        f"it is assumed to be in Mpc, but its {'name suggests' if role else 'values look like'} "
        f"{what}. If so, say {column_hint('catalogue', role or 'modulus', column.name)} instead. "
        f"Otherwise say {unit_hint('catalogue', 'distance', 'Mpc')}."
    )
    if role == "modulus" and like_moduli:
        raise sheet.fault(column, problem)
    # Any column that is read against its usual name is pointed out later.
    if role is None or rank_of(column.name, "catalogue", role) is None:
        sheet.doubt(column, problem)


def _lengths(sheet: Sheet, column: Column, values: Floats) -> tuple[Floats, str]:
    scale, words = column_scale(sheet, column, "distance", "Mpc")
    # Many sources do lie at 99 Mpc, so that value is suspect only far beyond all the others.
    nines = np.isin(values, (99, 99.9, 99.99))
    others = values[~nines & (values > 0)]
    suspect = np.isin(values, POSITIVE_NULLS) | (nines & (len(others) > 2 and others.max() < 50))
    sheet.warn_of_nulls(column, suspect, "distance")
    return scale.apply(values), f"the distance, {words}"


def _moduli(sheet: Sheet, column: Column, values: Floats) -> tuple[Floats, str]:
    scale, _ = column_scale(sheet, column, "modulus", "mag")
    null = (values == 0) | np.isin(-values, NEGATIVE_NULLS)
    values = np.where(null, np.nan, scale.apply(values))
    low, high = _MODULUS_RANGE
    fix = f"Mend it, or name another column with {column_hint('catalogue', 'distance')}."
    outside = (values < low) | (values > high)
    sheet.refuse(column, outside, f"is no distance modulus ({low} to {high} mag)", fix)
    distance_mpc = rounded(10 ** (np.where(outside, np.nan, values) / 5 - 5))
    return distance_mpc, "the distance modulus μ, and D = 10^(μ/5 − 5) Mpc"


def _velocities(sheet: Sheet, column: Column, values: Floats) -> tuple[Floats, str]:
    scale, words = column_scale(sheet, column, "cz", "km/s")
    velocity_km_s = scale.apply(values)
    sheet.warn_of_nulls(column, np.isin(values, POSITIVE_NULLS) & (values > 1e3), "velocity")
    if _median(velocity_km_s) < 10:
        raise sheet.fault(
            column,
            "its values are too small for velocities in km/s. If they are redshifts, say "
            f"{column_hint('catalogue', 'redshift', column.name)} instead.",
        )
    return velocity_km_s / HUBBLE_KM_S_MPC, f"the velocity cz, {words}, and {_HUBBLE_LAW}"


def _redshifts(sheet: Sheet, column: Column, values: Floats) -> tuple[Floats, str]:
    fix = f"If it holds velocities, say {column_hint('catalogue', 'cz', column.name)} instead."
    unit = stated_unit(sheet, column, "redshift")
    if unit and unit.lower() not in ("z", "redshift", "dimensionless"):
        if not scale_of(unit, "km/s") and not split_logarithm(unit)[0]:
            hint = unit_hint("catalogue", "redshift", "dimensionless")
            fix = f"If that is only a note, and it holds plain redshifts, say {hint}."
        raise sheet.fault(column, f"a redshift has no unit, but this has {unit!r}. {fix}")
    # A few large values among redshifts are null markers, and no sign of velocities.
    large = values > _HIGHEST_REDSHIFT
    if not _median(np.where(np.isin(-values, NEGATIVE_NULLS), np.nan, values)) > _HIGHEST_REDSHIFT:
        fix = f"Mend it, or blank it and say {SKIP_NO_DISTANCE}."
    sheet.refuse(column, large, "is too large for a redshift", fix)
    distance_mpc = np.where(large, np.nan, values) * LIGHT_SPEED_KM_S / HUBBLE_KM_S_MPC
    return distance_mpc, f"the redshift, and {_HUBBLE_LAW}"

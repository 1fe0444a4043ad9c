"""A user's spectrum: J, or J times a power of the energy, in bins."""

import math
import re
from functools import partial
from itertools import product

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.composition import LOWEST_FITTED_EEV, Spectrum
from uhecrfit.io.readers.binned_labels import POWER_OF_TEN, power_in_stem
from uhecrfit.io.readers.bins import read_bins
from uhecrfit.io.readers.columns import find_column, finish_columns, no_column, stated_unit, take
from uhecrfit.io.readers.error_bars import Measured, read_errors
from uhecrfit.io.readers.hints import column_hint, counted, unit_hint
from uhecrfit.io.readers.labels import label_of, rank_of
from uhecrfit.io.readers.numbers import MEND, read_complete
from uhecrfit.io.readers.reading import Reading
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import astropy_unit, is_bare_logarithm, split_logarithm

# E³J from 3 to 60 EeV, in EeV² / (km² sr yr).
_TYPICAL_E3J = 50.0
# Observatories differ by less than the first factor, and a wrong unit gives more than the second.
_USUAL_FACTOR, _POSSIBLE_FACTOR = 4.0, 30.0
_EXAMPLES = "as in '1/(eV m2 sr s)' for J, or '1e24 eV2/(m2 sr s)' for E³J / 10²⁴"


def spectrum_in(sheet: Sheet) -> Reading[Spectrum]:
    """The bins by ascending energy. One with neither an intensity nor an error is left out."""
    bins = read_bins(sheet)
    column, intensity = _read_intensity(sheet, bins.centre_eev)
    low, up = read_errors(
        sheet, "intensity_error", "statistical", intensity, _foreign(sheet, column)
    )
    finish_columns(sheet)
    origin, empty = sheet.request.origin, low + up == 0
    if empty.all():
        raise sheet.fault(column, "every intensity is zero. Check that this is the right column.")
    order = np.argsort(bins.low_eev)
    spectrum = Spectrum(
        name=origin,
        label=origin,
        low_eev=bins.low_eev,
        high_eev=bins.high_eev,
        intensity=intensity.values,
        error_low=low,
        error_up=up,
    ).select(order[~empty[order]])
    if usable := len(spectrum.fitted(math.inf)[0]):
        sheet.remarks.append(
            f"A fit uses the {counted(usable, 'bin')} from {LOWEST_FITTED_EEV:g} EeV, but for "
            "those that reach above its events' threshold."
        )
    else:
        sheet.warnings.append(
            f"{origin} has no bin from {LOWEST_FITTED_EEV:g} EeV, where the model begins. Give "
            f"higher bins, or state the unit of energy with {unit_hint('spectrum', 'energy')}."
        )
    left_out = {"with neither an intensity nor an error": int(empty.sum())} if empty.any() else {}
    return Reading(spectrum, sheet.rows, sheet.remarks, sheet.warnings, left_out)


def _named_power(column: Column) -> float | None:
    return power_in_stem(label_of(column.name, "spectrum").stem)


def _foreign(sheet: Sheet, chosen: Column) -> list[Column]:
    """If the file has both J and E³J, say, the columns of the one that is not read."""
    others = {
        _named_power(one)
        for one in sheet.columns
        if one is not chosen and rank_of(one.name, "spectrum", "intensity") is not None
    } - {_named_power(chosen)}
    # CDS's e_J and E_J are errors of J, although they are spelt like E·J.
    own = (f"e_{chosen.name}", f"E_{chosen.name}")
    return [one for one in sheet.columns if _named_power(one) in others and one.name not in own]


def _unit_of(power: float, energy: str = "EeV", exposure: str = "km2 sr yr") -> str:
    """The unit of Eⁿ·J."""
    if power == 0:
        return f"1/({energy} {exposure})"
    exponent = f"{power - 1:g}" if power % 1 == 0 else f"({power - 1:g})"
    numerator = "1" if power == 1 else energy if power == 2 else energy + exponent
    return f"{numerator}/({exposure})"


def _formula(power: float) -> str:
    return {0.0: "J", 1.0: "E·J", 2.0: "E²J", 3.0: "E³J"}.get(power, f"E^{power:g} J")


def _factor_and_power(unit: str) -> tuple[float, float] | None:
    """For a unit of Eⁿ·J: its size in EeV, km², sr and yr, and n."""
    if (given := astropy_unit(split_logarithm(unit)[1])) is None:
        return None
    try:
        parts = given.decompose()
        # Of the factors of such a unit, only the energy holds a mass.
        power = 1 + float(dict(zip(map(str, parts.bases), parts.powers, strict=True)).get("kg", 0))
        return float(given.to(astropy_unit(_unit_of(power)))), round(power, 6)
    except (ValueError, TypeError, AttributeError):
        return None


def _conversion(sheet: Sheet, column: Column, role: str, unit: str) -> tuple[float, float]:
    if (found := _factor_and_power(unit)) is None:
        raise sheet.fault(
            column,
            f"its unit {unit!r} is not that of an intensity J, or of J times a power of E. State "
            f"the unit with {unit_hint('spectrum', role)}, {_EXAMPLES}.",
        )
    return found


def _as_intensity(
    sheet: Sheet, energy_eev: Floats, column: Column, role: str, unit: str, numbers: Floats
) -> Floats:
    factor, power = _conversion(sheet, column, role, unit)
    with np.errstate(over="ignore"):
        values = (10**numbers if split_logarithm(unit)[0] else numbers) * factor / energy_eev**power
    sheet.refuse(column, np.isinf(values), "gives no finite intensity", MEND)
    return values


def _read_intensity(sheet: Sheet, energy_eev: Floats) -> tuple[Column, Measured]:
    role = "intensity"
    column = find_column(sheet, role)
    if column is None:
        raise no_column(sheet, "the intensity", role)
    _require_differential(sheet, column)
    stated, in_name = stated_unit(sheet, column, role), _named_power(column) or 0
    assumed, unit = not stated or is_bare_logarithm(stated), stated
    if assumed:
        unit = f"log10({_unit_of(in_name)})" if stated else _unit_of(in_name)
    power = _conversion(sheet, column, role, unit)[1]
    if in_name and power != in_name and role not in sheet.request.units:
        raise sheet.fault(
            column,
            f"its name says {_formula(in_name)}, and its unit {unit!r} is that of "
            f"{_formula(power)}. Settle it with {unit_hint('spectrum', role)}.",
        )
    convert = partial(_as_intensity, sheet, energy_eev)
    numbers = read_complete(sheet, column)
    values = convert(column, role, unit, numbers)
    sheet.refuse(column, values < 0, "is negative", _log_advice(numbers))
    words = f"{_formula(power)}, {'assumed to be ' * assumed}in {unit}"
    _require_cosmic_rays(sheet, column, energy_eev, numbers, values, words, assumed)
    take(sheet, column, f"the intensity {words}")
    # Empty bins have no relative error, and the bins below 10 EeV are not fitted.
    fitted = (values > 0) & (energy_eev > LOWEST_FITTED_EEV)
    telling = fitted if fitted.any() else values > 0
    plausible = 1e-6 * values, 1.05 * values
    return column, Measured("the intensity", values, unit, convert, telling, plausible)


def _log_advice(numbers: Floats) -> str:
    hint = unit_hint("spectrum", "intensity", "log10(UNIT)")
    return f"If the column holds logarithms, say {hint}." if (numbers < 0).all() else MEND


def _require_differential(sheet: Sheet, column: Column) -> None:
    """An integral spectrum, and one for each decade of energy, have the unit of E·J."""
    if re.search(r"[>≥]\s*E|integr", column.name, re.I):
        raise sheet.fault(
            column,
            "an integral spectrum is not read, since its bins share their events. Name the "
            f"differential one with {column_hint('spectrum', 'intensity')}.",
        )
    if re.search(r"d ?(log|lg)", column.name, re.I) and "intensity" not in sheet.request.units:
        hint = unit_hint("spectrum", "intensity", f"{1 / math.log(10):.6f}/(km2 sr yr)")
        raise sheet.fault(
            column,
            "its name leaves open whether it is per unit of ln E, which is E·J, or of log10 E. "
            f"State its unit; for log10 E and km² sr yr, that is {hint}.",
        )


def _require_cosmic_rays(
    sheet: Sheet,
    column: Column,
    energy_eev: Floats,
    numbers: Floats,
    intensity: Floats,
    words: str,
    assumed: bool,
) -> None:
    """Hold the intensity against the known one, which shows a wrong unit or power of E."""
    near = (energy_eev > 3) & (energy_eev < 60) & (intensity > 0)
    if not near.any():
        return
    energy_eev, numbers = energy_eev[near], numbers[near]
    ratio = float(np.median(energy_eev**3 * intensity[near])) / _TYPICAL_E3J
    if 1 / _USUAL_FACTOR < ratio < _USUAL_FACTOR:
        return
    problem = f"as {words}, it is {ratio:.2g} times that of cosmic rays."
    fix = f"Check the energies, or state its unit with {unit_hint('spectrum', 'intensity')}, "
    fix += f"{_EXAMPLES}."
    if likely := _likely_unit(energy_eev, numbers, column):
        hint = unit_hint("spectrum", "intensity", likely[1])
        fix = f"State its unit; if it is {_formula(likely[0])} in {likely[1]}, that is {hint}."
    if (assumed and likely) or not 1 / _POSSIBLE_FACTOR < ratio < _POSSIBLE_FACTOR:
        raise sheet.fault(column, f"{problem} {fix}")
    sheet.doubt(column, f"{problem} {fix}")


def _likely_unit(energy_eev: Floats, numbers: Floats, column: Column) -> tuple[float, str] | None:
    """The usual power and unit that bring these numbers nearest to the known spectrum, if near."""
    if not (numbers > 0).all():
        return None
    misfits = {}
    powers = [named] if (named := _named_power(column)) else [0, 1, 2, 3]
    ten = POWER_OF_TEN.search(column.name)
    factors = [f"1e{ten[1]} ", f"1e-{ten[1]} "] if ten else [""]
    for factor, power, *parts in product(
        factors, powers, ("eV", "GeV", "EeV"), ("km2 sr yr", "m2 sr s", "cm2 sr s")
    ):
        unit = (factor + _unit_of(power, *parts)).replace(" 1/", " /")
        if found := _factor_and_power(unit):
            ratios = numbers * found[0] * energy_eev ** (3 - power) / _TYPICAL_E3J
            misfits[power, unit] = float(np.mean(np.abs(np.log(ratios))))
    best = min(misfits, key=misfits.__getitem__)
    return best if misfits[best] < math.log(2) else None

"""The energies of an event list, in EeV."""

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.io.readers.columns import column_scale, find_column, no_column, stated_unit, take
from uhecrfit.io.readers.hints import unit_hint
from uhecrfit.io.readers.numbers import MEND, NEGATIVE_NULLS, POSITIVE_NULLS, read_complete
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import Scale, is_bare_logarithm
from uhecrfit.physics.losses import MAX_EMITTED_EEV

# A list whose median energy is outside this range must be in another unit.
_LOWEST_MEDIAN_EEV, _HIGHEST_MEDIAN_EEV = 0.1, 1000.0
_LOG10_EV_RANGE = (17.0, 21.5)


def read_energies(sheet: Sheet) -> tuple[Floats, Scale]:
    """The energies, and the scale of their column."""
    column = find_column(sheet, "energy")
    if column is None:
        raise no_column(sheet, "the energy", "energy")
    values = read_complete(sheet, column)
    sheet.refuse(column, np.isin(values, NEGATIVE_NULLS + POSITIVE_NULLS), "is a null marker", MEND)

    unit = stated_unit(sheet, column, "energy")
    like_log10_ev = _LOG10_EV_RANGE[0] <= np.median(values) <= _LOG10_EV_RANGE[1]
    if is_bare_logarithm(unit):
        # Logarithms of eV and of EeV differ by 18, so their size tells them apart.
        scale = Scale(1e-18 if like_log10_ev else 1.0, logarithmic=True)
        words = f"assumed to be log10(E/{'eV' if like_log10_ev else 'EeV'})"
    else:
        scale, words = column_scale(sheet, column, "energy", "EeV")
    if not scale.logarithmic:
        sheet.refuse(column, values <= 0, "is not a positive energy", MEND)
    if scale == Scale() and like_log10_ev and values.max() <= _LOG10_EV_RANGE[1]:
        problem = (
            "its values look like log10(E/eV), not EeV. Settle it with "
            f"{unit_hint('events', 'energy', 'log10eV')}, or with EeV."
        )
        if not unit:
            raise sheet.fault(column, problem)
        if "energy" not in sheet.request.units:
            sheet.doubt(column, problem)
    energy_eev = scale.apply(values)
    _require_plausible(sheet, column, values, energy_eev, words)
    sheet.warn_if_constant(column, energy_eev, "energy in EeV")
    take(sheet, column, f"the energy, {words}")
    return energy_eev, scale


def _require_plausible(
    sheet: Sheet, column: Column, values: Floats, energy_eev: Floats, words: str
) -> None:
    median_eev, median = np.median(energy_eev), np.median(values)
    if not _LOWEST_MEDIAN_EEV <= median_eev <= _HIGHEST_MEDIAN_EEV:
        likely = "eV" if 1e17 <= median <= 1e21 else "UNIT"
        raise sheet.fault(
            column,
            f"{words}, its median of {median:g} is {median_eev:g} EeV, so it is plainly in "
            f"another unit. State that with {unit_hint('events', 'energy', likely)}.",
        )
    fix = "Give every row in the same unit."
    sheet.refuse(column, energy_eev > MAX_EMITTED_EEV, f"is above {MAX_EMITTED_EEV:g} EeV", fix)
    sheet.refuse(column, energy_eev < 1e-3, "is below 0.001 EeV", fix)

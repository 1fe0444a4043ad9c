"""A user's table of masses: the mean and the variance of ln A, against the energy."""

import math
import re
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.composition import LOWEST_FITTED_EEV, MassMoments
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.bins import read_centres
from uhecrfit.io.readers.columns import find_column, finish_columns, no_column, stated_unit, take
from uhecrfit.io.readers.error_bars import Measured, read_errors
from uhecrfit.io.readers.hints import column_hint, counted, unit_hint
from uhecrfit.io.readers.labels import label_of
from uhecrfit.io.readers.numbers import MEND, read_complete
from uhecrfit.io.readers.reading import Reading
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import is_unit, scale_of


class _Moment(NamedTuple):
    """No mixture of nuclei has more than `most`, or less than 0.

    Noise and a poor hadronic model may carry a moment beyond that by `margin`. An error above
    `largest_error` would say nothing.
    """

    role: str
    most: float
    margin: float
    largest_error: float


_IRON = math.log(56)
_MOMENTS = {
    "mean": _Moment("mean_ln_a", _IRON, margin=0.8, largest_error=1),
    "variance": _Moment("var_ln_a", _IRON**2 / 4, margin=3, largest_error=4),
}
_ERRORS = {"error": "statistical", "systematic": "systematic"}
_STANDARD_DEVIATION = re.compile(r"(sigma|σ|std|stddev|sd|rms)(of)?(lna)?|lna(sigma|std|sd|rms)")


def moments_in(sheet: Sheet) -> Reading[MassMoments]:
    """The rows by ascending energy. Each error is the mean of its two sides."""
    origin, energy_eev = sheet.request.origin, read_centres(sheet)[1]
    found = {moment: _read_moment(sheet, moment) for moment in _MOMENTS}
    columns = {moment: measured.values for moment, (_, measured) in found.items()}
    # A file has all its errors in one form, so one message gives every flag that it needs.
    faults = []
    for (moment, (_, measured)), (suffix, kind) in product(found.items(), _ERRORS.items()):
        try:
            sides = read_errors(sheet, f"{_MOMENTS[moment].role}_{suffix}", kind, measured)
            columns[f"{moment}_{suffix}"] = np.mean(sides, axis=0)
        except UhecrfitError as error:
            faults.append(str(error))
    if faults:
        raise UhecrfitError("\n".join(faults))
    for moment, (column, measured) in found.items():
        total = np.hypot(*(columns[f"{moment}_{suffix}"] for suffix in _ERRORS))
        _warn_of_unphysical_rows(sheet, moment, column, measured.values, total)
    finish_columns(sheet)
    moments = MassMoments(
        name=origin, label=origin, inputs={}, warnings=(), energy_eev=energy_eev, **columns
    )
    fitted = moments.fitted()
    if not len(fitted):
        raise UhecrfitError(
            f"{origin} has no row from {LOWEST_FITTED_EEV:g} EeV, where the model begins. Give "
            f"moments at higher energies, or state their unit with {unit_hint('masses', 'energy')}."
        )
    sheet.remarks.append(
        f"A fit uses the {counted(len(fitted), 'row')} from {LOWEST_FITTED_EEV:g} EeV."
    )
    _warn_of_negative_variance(sheet, fitted)
    ordered = moments.select(np.argsort(energy_eev))
    return Reading(ordered, sheet.rows, sheet.remarks, sheet.warnings)


def _unitless(sheet: Sheet, column: Column, role: str, unit: str, numbers: Floats) -> Floats:
    """Brackets that hold no unit are a note, such as the name of the hadronic model."""
    if unit.lower() in ("", "dimensionless") or not (is_unit(unit) or role in sheet.request.units):
        return numbers
    if (scale := scale_of(unit, "fraction")) is None:
        fix = f"Name another column with {column_hint('masses', role)}."
        raise sheet.fault(column, f"a moment of ln A has no unit, but this has {unit!r}. {fix}")
    return scale.apply(numbers)


def _read_moment(sheet: Sheet, moment: str) -> tuple[Column, Measured]:
    (role, most, margin, largest_error), noun = _MOMENTS[moment], f"the {moment} of ln A"
    column = find_column(sheet, role)
    if column is None:
        raise no_column(sheet, noun, role, "; a fit needs both the mean and the variance")
    convert = partial(_unitless, sheet)
    values = convert(column, role, stated_unit(sheet, column, role), read_complete(sheet, column))
    beyond, fix = np.maximum(-values, values - most), MEND
    if moment == "mean" and 500 < np.median(values) < 1000:
        fix = "These look like depths Xmax. Convert them to ln A with a hadronic model first."
    problem = f"is no {moment} of ln A, which lies from 0 to {most:.2f}"
    sheet.refuse(column, beyond > margin, problem, fix)
    if _STANDARD_DEVIATION.fullmatch(label_of(column.name, "masses").stem):
        problem = f"it is read as {noun}, but its name is that of a standard deviation."
        sheet.doubt(column, f"{problem} If it is one, give its square, and the errors of that.")
    take(sheet, column, noun)
    every_row = np.ones(sheet.rows, bool)
    return column, Measured(noun, values, "", convert, every_row, (0, largest_error))


def _warn_of_unphysical_rows(
    sheet: Sheet, moment: str, column: Column, values: Floats, error: Floats
) -> None:
    most = _MOMENTS[moment].most
    # Negative variances are judged together, since a poor hadronic model gives many.
    rows = (values > most + 2 * error) | ((moment == "mean") & (values < -2 * error))
    problem = f"is over twice its error outside 0 to {most:.2f}, where the {moment} of ln A lies"
    sheet.warn(column, rows, problem, "No mixture of nuclei can fit it: check that row.")


def _warn_of_negative_variance(sheet: Sheet, moments: MassMoments) -> None:
    weights = moments.variance_error**-2
    average, error = np.average(moments.variance, weights=weights), weights.sum() ** -0.5
    if average < -3 * error:
        sheet.warnings.append(
            f"{moments.name}: the variance of ln A from {LOWEST_FITTED_EEV:g} EeV averages "
            f"{average:.2f} ± {error:.2f}, and no mixture of nuclei has a negative one. Its "
            "hadronic model cannot describe the showers, so a fit to it gives no trustworthy "
            "composition. Prefer auger2019_epos or auger2019_sibyll."
        )

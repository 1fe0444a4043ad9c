"""The energies of a binned table, in EeV: the centres of its bins, or their edges."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.composition import EDGE_TOLERANCE, LOWEST_FITTED_EEV
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.readers.binned_labels import PLAIN
from uhecrfit.io.readers.columns import (
    best_rank,
    column_scale,
    find_column,
    no_column,
    stated_unit,
    take,
)
from uhecrfit.io.readers.hints import column_hint, unit_hint
from uhecrfit.io.readers.numbers import MEND, read_complete
from uhecrfit.io.readers.sheet import Column, Sheet
from uhecrfit.io.readers.units import Scale, is_bare_logarithm, scale_of, split_logarithm

_RANGE_EEV = (1e-4, 1e4)
# No observatory has bins this narrow in ln E. Logarithms that are read as energies do.
_FINEST_STEP = 0.04
_EDGES = {"low": "the bin's lower edge", "high": "the bin's upper edge"}


class Bins(NamedTuple):
    """`column` is the one at which a message about a bin points."""

    column: Column
    low_eev: Floats
    high_eev: Floats

    @property
    def centre_eev(self) -> Floats:
        return np.sqrt(self.low_eev * self.high_eev)


def read_centres(sheet: Sheet) -> tuple[Column, Floats]:
    """The energy of each row, from a column of its own or else from the edges of its bin."""
    named = sheet.request.named
    edges_named = "energy" not in named and not named.keys().isdisjoint(_EDGES)
    if edges_named or (best_rank(sheet, "energy") == math.inf and _has_edges(sheet)):
        bins = _edges(sheet)
        column, centre_eev = bins.column, bins.centre_eev
    else:
        column, centre_eev, _ = _energies(sheet, "energy", "the energy")
    _require_distinct(sheet, column, centre_eev)
    return column, centre_eev


def read_bins(sheet: Sheet) -> Bins:
    """The bins, from their edges, or their centres and half-widths, or their centres alone."""
    rank = {role: best_rank(sheet, role) for role in ("low", "high", "energy", "half_width")}
    of_edges = min(rank["low"], rank["high"])
    if of_edges < PLAIN:
        by_edges = True
    elif min(rank["energy"], rank["half_width"]) < PLAIN:
        by_edges = False
    elif rank["energy"] == math.inf:
        by_edges = of_edges < math.inf
    else:
        by_edges = _has_edges(sheet) and (of_edges == PLAIN or rank["half_width"] == math.inf)
    if by_edges:
        bins = _edges(sheet)
        _compare_with_centres(sheet, bins, of_edges <= PLAIN)
    else:
        bins = _around_centres(sheet)
    order, overlaps = np.argsort(bins.low_eev, kind="stable"), np.zeros(sheet.rows, bool)
    previous_high = bins.high_eev[order[:-1]]
    overlaps[order[1:]] = bins.low_eev[order[1:]] < previous_high * (1 - 10 * EDGE_TOLERANCE)
    fix = "Give each bin once."
    if not by_edges:
        hint = unit_hint(sheet.request.kind, "half_width", "0.5 dex")
        fix += f" If the half-widths are whole widths in log10(E), say {hint}."
    sheet.refuse(bins.column, overlaps, "is in a bin that overlaps another", fix)
    return bins


def _has_edges(sheet: Sheet) -> bool:
    return all(best_rank(sheet, role) < math.inf for role in _EDGES)


def _edges(sheet: Sheet) -> Bins:
    (lower, low_eev, _), (upper, high_eev, _) = (_energies(sheet, *one) for one in _EDGES.items())
    sheet.refuse(upper, high_eev <= low_eev, "is not above the bin's lower edge", _no_edges(sheet))
    return Bins(lower, low_eev, high_eev)


def _no_edges(sheet: Sheet) -> str:
    hint = column_hint(sheet.request.kind, "energy")
    return f"Mend the row. If these columns hold no edges, name the bins' centres with {hint}."


def _compare_with_centres(sheet: Sheet, bins: Bins, edges_are_sure: bool) -> None:
    """Warn if the file puts its points elsewhere in their bins than the fit does."""
    # A copy, so that this column is neither recorded as used nor blamed for its faults.
    trial = replace(sheet, remarks=[], warnings=[], taken=list(sheet.taken))
    try:
        column, stated_eev, _ = _energies(trial, "energy", "")
    except UhecrfitError:
        if "energy" in sheet.request.named:
            raise
        return
    if not edges_are_sure:
        outside = (stated_eev < bins.low_eev) | (stated_eev > bins.high_eev)
        sheet.refuse(column, outside, "is not between the edges of its bin", _no_edges(sheet))
    hint = column_hint(sheet.request.kind, "energy", column.name)
    sheet.warn(
        column,
        # Rounding to three digits moves an energy by up to 0.5%.
        np.abs(stated_eev / bins.centre_eev - 1) > 0.005,
        "is not its bin's centre in log E, at which the intensity is taken to hold",
        f"If it holds at this energy, name only this column, with {hint}.",
    )


def _around_centres(sheet: Sheet) -> Bins:
    column, centre_eev, scale = _energies(sheet, "energy", "the bin's centre")
    _require_distinct(sheet, column, centre_eev)
    if widths := find_column(sheet, "half_width"):
        return Bins(column, *_from_half_widths(sheet, widths, centre_eev, scale.logarithmic))
    if sheet.rows == 1:
        raise no_column(sheet, "the half-width of its only bin", "half_width")
    order = np.argsort(centre_eev)
    centres = np.log10(centre_eev[order])
    steps = np.diff(centres)
    borders = np.array([centres[0] - steps[0] / 2, *centres[:-1] + steps / 2])
    borders = np.append(borders, centres[-1] + steps[-1] / 2)
    # A centre that is rounded to 11.2 EeV must not push its bin's edge below 10 EeV.
    is_round = np.abs(borders - borders.round(2)) < 0.03 * steps.min()
    borders = np.where(is_round, borders.round(2), borders)
    half_width = np.empty(sheet.rows)
    half_width[order] = np.minimum(centres - borders[:-1], borders[1:] - centres)
    sheet.remarks.append("The bins' edges are put halfway between their centres in log E.")
    fitted_steps = steps[centre_eev[order][1:] > LOWEST_FITTED_EEV]
    if len(fitted_steps) and fitted_steps.max() > 1.3 * fitted_steps.min():
        sheet.doubt(
            column,
            "the centres are unevenly spaced, so the bins' edges are only estimates. They decide "
            "which bins overlap the events: check them, or add the columns low_eev and high_eev.",
        )
    return Bins(column, centre_eev / 10**half_width, centre_eev * 10**half_width)


def _from_half_widths(
    sheet: Sheet, column: Column, centre_eev: Floats, logarithmic: bool
) -> tuple[Floats, Floats]:
    values, unit = read_complete(sheet, column), stated_unit(sheet, column, "half_width")
    kind = sheet.request.kind
    sheet.refuse(column, values <= 0, "is not positive", MEND)
    if not unit and not logarithmic:
        raise sheet.fault(
            column,
            "it states no unit, so it may be a width in log10(E) or in energy. Say "
            f"{unit_hint(kind, 'half_width', 'dex')}, or give a unit of energy there.",
        )
    # A width in log10 is the same in any unit of energy.
    in_dex = Scale() if not unit or split_logarithm(unit)[0] else scale_of(unit, "dex")
    if in_dex:
        half_width = in_dex.apply(values)
        sheet.refuse(column, half_width > 1, "is above 1", "Give it in log10(E).")
        take(sheet, column, "the bin's half-width in log10(E)")
        return centre_eev / 10**half_width, centre_eev * 10**half_width
    if logarithmic:
        fix = f"If it is a width in log10(E), say {unit_hint(kind, 'half_width', 'dex')}."
        raise sheet.fault(column, f"it is in {unit}, but the energy is a logarithm. {fix}")
    scale, words = column_scale(sheet, column, "half_width", "EeV")
    half_width = scale.apply(values)
    sheet.refuse(column, half_width >= centre_eev, "is not below the bin's energy", MEND)
    take(sheet, column, f"the bin's half-width, {words}")
    sheet.remarks.append("The intensity is taken to hold at each bin's centre in log E.")
    return centre_eev - half_width, centre_eev + half_width


def _require_distinct(sheet: Sheet, column: Column, energy_eev: Floats) -> None:
    repeated = np.ones(sheet.rows, bool)
    repeated[np.unique(energy_eev, return_index=True)[1]] = False
    one = "hadronic model" if sheet.request.kind == "masses" else "spectrum"
    sheet.refuse(column, repeated, "is there twice", f"Give one {one} in each file.")


def _energies(sheet: Sheet, role: str, meaning: str) -> tuple[Column, Floats, Scale]:
    column = find_column(sheet, role)
    if column is None:
        others = "; the bins' edges serve as well, as the roles low and high" * (role == "energy")
        raise no_column(sheet, _EDGES.get(role, "the energy"), role, others)
    values = read_complete(sheet, column)
    # A unit that is given for the energy holds for both edges.
    role = role if role in sheet.request.units else "energy"
    scale, words = _energy_scale(sheet, column, role, values)
    if scale.logarithmic:
        energy_eev = 10 ** np.clip(values + math.log10(scale.factor), -99, 99)
    else:
        energy_eev = scale.apply(values)
    low, high = _RANGE_EEV
    outside, fix = (energy_eev < low) | (energy_eev > high), f"The column is {words}. {MEND}"
    if 2 * outside.sum() > sheet.rows:
        hint = unit_hint(sheet.request.kind, role, _likely_unit(values))
        fix = f"The column is {words}. State its unit, as in {hint}."
    sheet.refuse(column, outside, f"is outside {low:g} to {high:g} EeV", fix)
    if scale == Scale() and role not in sheet.request.units:
        _question_linear_energies(sheet, column, role, values)
    take(sheet, column, f"{meaning}, {words}")
    return column, energy_eev, scale


def _energy_scale(sheet: Sheet, column: Column, role: str, values: Floats) -> tuple[Scale, str]:
    if column.unit and column.name.lower().endswith("eev"):
        # The plain names keep their ending in a file whose header states another unit.
        column = replace(column, name=column.name[:-3].rstrip("_ -") or column.name)
    if not is_bare_logarithm(stated_unit(sheet, column, role)):
        return column_scale(sheet, column, role, "EeV")
    unit = _likely_unit(values)
    if unit not in ("log10eV", "log10EeV"):
        raise sheet.fault(
            column,
            "it is a logarithm, but by its size neither log10(E / eV) nor log10(E / EeV). State "
            f"its unit, as in {unit_hint(sheet.request.kind, role, unit)}.",
        )
    scale = Scale(1e-18 if unit == "log10eV" else 1.0, logarithmic=True)
    return scale, f"assumed to be log10(E/{unit.removeprefix('log10')})"


def _likely_unit(values: Floats) -> str:
    median = np.median(values)
    ranges = {
        "log10EeV": (-4, 3),
        "log10GeV": (6, 12),
        "log10eV": (14, 21.5),
        "GeV": (1e8, 1e12),
        "eV": (1e14, 1e22),
    }
    return next((unit for unit, (low, high) in ranges.items() if low <= median < high), "UNIT")


def _question_linear_energies(sheet: Sheet, column: Column, role: str, values: Floats) -> None:
    """Logarithms are often typed under a name such as energy_eev."""
    unit, steps = _likely_unit(values), np.diff(np.log(np.unique(values)))
    if unit not in ("log10eV", "log10GeV") or values.max() > 21.5:
        return
    problem = (
        f"its values look like log10(E/{unit.removeprefix('log10')}), not EeV. Settle it with "
        f"{unit_hint(sheet.request.kind, role, unit)}, or with EeV."
    )
    if len(steps) and np.median(steps) < _FINEST_STEP:
        raise sheet.fault(column, problem)
    if values.min() >= 17:
        sheet.doubt(column, problem)

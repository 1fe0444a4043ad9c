"""A table's error in the total log-likelihood, measured at points off its nodes.

The series are held against the lattice for every event, over the whole range of the parameters.
The lattice is held against the direct sum where the likelihood peaks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.direct import direct_terms
from uhecrfit.models.protons.expansion import Axis, Expansion
from uhecrfit.models.protons.kernels import TableInputs, Terms, paper_source_count
from uhecrfit.models.protons.lattice import Lattice
from uhecrfit.models.protons.table import TableError

# Where the likelihood is this far below its best, only an extreme prior puts weight; a fit checks
# the recorded error where its own draws lie.
_IRRELEVANT_DROP = 30.0
# Pairs of event and source that the direct sum is given, to keep it to a fraction of a second.
_DIRECT_PAIRS = 6000
_MIN_DIRECT_EVENTS = 6
_MOST_DIRECT_SOURCES = 5000
_SHARES = 1 / (1 + np.exp(-np.linspace(-5, 5, 11)))


@dataclass(frozen=True)
class _Mixture:
    """Both components per unit flux: rates of shape (events, *grid), and counts of shape grid."""

    source: Floats
    source_count: Floats
    background: Floats
    background_count: Floats

    def log_likelihood(self, source_flux: Floats, background_flux: Floats) -> Floats:
        rate = source_flux * np.maximum(self.source, 0) + background_flux * self.background
        expected = source_flux * self.source_count + background_flux * self.background_count
        return np.log(rate + 1e-300).sum(axis=0) - expected

    def fluxes(self, f_detected: float) -> tuple[Floats, Floats]:
        events = len(self.source)
        return events * f_detected / self.source_count, events * (
            1 - f_detected
        ) / self.background_count


def check_points(axes: Sequence[Axis]) -> list[Floats]:
    """Return points half-way between nodes, where a series errs most, spread over each axis."""
    points = []
    for axis, most in zip(axes, (7, 12, 5), strict=True):
        wanted = np.arccos(np.linspace(0.97, -0.97, most))
        between = np.unique(np.round(wanted * axis.size / np.pi)) * np.pi / axis.size
        points.append(axis.nodes if axis.size == 1 else axis.spread(between))
    return points


def _mixtures(
    inputs: TableInputs, series: Mapping[str, Expansion], grid: Sequence[Floats], terms: Terms
) -> tuple[_Mixture, _Mixture]:
    """Return both components as the lattice gives them, and as the series do."""
    alpha, deflection, scale = grid
    own_axis = series["log_background"].axes[0]
    own_alpha = np.clip(alpha, own_axis.low, own_axis.high)
    log_rate, log_count = log_background_terms(
        inputs, own_alpha, scale, inputs.spec.background_distance_mpc
    )
    count = np.exp(series["log_source_count"].on_grid(*grid)[0])
    isotropic = np.exp(series["log_isotropic"].on_grid(alpha, scale))[:, :, None]
    rate = series["ratio"].on_grid(*grid) * count * isotropic
    background_count = np.exp(series["log_background_count"].on_grid(own_alpha, scale)[0])[:, None]
    background = (
        np.exp(series["log_background"].on_grid(own_alpha, scale))[:, :, None] * background_count
    )
    true_count = terms.count
    if inputs.spec.truncated:
        true_count = paper_source_count(inputs, alpha, deflection)[..., None]
        count = np.exp(series["log_paper_count"].on_grid(alpha, deflection)[0])[..., None]
    truth = _Mixture(
        terms.rate, true_count, np.exp(log_rate)[:, :, None], np.exp(log_count)[:, None]
    )
    return truth, _Mixture(rate, count, background, background_count)


def _sample_of_sources(inputs: TableInputs) -> TableInputs:
    """Stand a few thousand sources in for a large catalogue, each drawn by its share of the flux.

    Errors average out less over fewer sources, so the sample's error tends to be the larger.
    """
    cumulative = np.cumsum(inputs.catalogue.flux_shares(inputs.spec.weights))
    ladder = (np.arange(_MOST_DIRECT_SOURCES) + 0.5) / _MOST_DIRECT_SOURCES
    rows, times = np.unique(np.searchsorted(cumulative, ladder), return_counts=True)
    sample = replace(inputs.catalogue[rows], flux=times.astype(float))
    return replace(inputs, catalogue=sample, spec=replace(inputs.spec, weights="flux"))


def _lattice_error(
    lattice: Lattice,
    grid: Sequence[Floats],
    terms: Terms,
    truth: _Mixture,
    best: Floats,
    share: Floats,
) -> tuple[float, int]:
    """Return the lattice's error against the direct sum, and the number of events compared.

    They are compared at the best fit, and at the smallest deflection that the data allow.
    """
    inputs, events = lattice.inputs, len(terms.rate)
    checked = min(events, max(_MIN_DIRECT_EVENTS, _DIRECT_PAIRS // len(inputs.catalogue)))
    # Evenly through the energies, from the lowest to the highest.
    ranks = np.linspace(0, events - 1, checked).round().astype(int)
    rows = np.argsort(inputs.data.events.energy_eev)[ranks]
    a, b, s = np.unravel_index(best.argmax(), best.shape)
    plausible = np.flatnonzero(best[a, :, s] > best.max() - 10)
    columns = np.unique([b, plausible[0] if inputs.spec.model == "joint" else plausible[-1]])

    point = grid[0][[a]], grid[1][columns], grid[2][[s]]
    rate, our_count = terms.rate[rows, a, :, s][:, columns], terms.count[a, columns, s]
    if len(inputs.catalogue) > _MOST_DIRECT_SOURCES:
        inputs = _sample_of_sources(inputs)
        of_sample = Lattice(inputs, *point, lattice.refinement).terms(rows)
        rate, our_count = of_sample.rate[:, 0, :, 0], of_sample.count[0, :, 0]
    direct = direct_terms(inputs, *point, rows)
    f, count = share[a, columns, s], direct.count[0, :, 0]
    background = (1 - f) * truth.background[rows, a, :, s] / truth.background_count[a, 0, s]
    ours = f * np.maximum(rate, 0) / count + background
    difference = np.log(ours / (f * direct.rate[:, 0, :, 0] / count + background))
    # A rate's error must be taken with its count's: a common factor cancels between them.
    count_error = f * (our_count / count - 1)
    return float(events * np.abs(difference.mean(axis=0) - count_error).max()), checked


def measure_error(
    lattice: Lattice, series: Mapping[str, Expansion], grid: Sequence[Floats], terms: Terms
) -> tuple[TableError, float]:
    """Return the errors at the check points, and the largest where the likelihood matters."""
    inputs = lattice.inputs
    truth, table = _mixtures(inputs, series, grid, terms)
    exact = np.array([truth.log_likelihood(*truth.fluxes(share)) for share in _SHARES])
    approximate = np.array([table.log_likelihood(*truth.fluxes(share)) for share in _SHARES])
    best = exact.max(axis=0)
    series_error = np.where(exact > best - 5, np.abs(approximate - exact), 0).max(axis=0)
    if inputs.spec.truncated:
        best += len(terms.rate) * np.log(grid[0] - 1)[:, None, None]
    lattice_error, checked = _lattice_error(
        lattice, grid, terms, truth, best, _SHARES[exact.argmax(axis=0)]
    )
    if inputs.spec.background_alpha:
        # With an index of its own for the background, the data may allow any α for the sources.
        best = np.broadcast_to(best.max(axis=0), best.shape)
    worst = series_error[best > best.max() - _IRRELEVANT_DROP].max() + lattice_error
    return TableError(grid[0], grid[1], grid[2], series_error, lattice_error, checked), float(worst)

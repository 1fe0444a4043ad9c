"""Tables of low rank for Stan, which are accurate where the posterior lies and some way beyond.

One basis of spectra serves every term, and each list's rates are sums of a few patterns over its
events. The rates and the count are approximated alike, so the density stays normalised.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.models.nuclei.bases import joined, principal_spectra
from uhecrfit.models.nuclei.emission import Emission
from uhecrfit.models.nuclei.likelihood import Likelihood, State
from uhecrfit.models.nuclei.table import Basis, ListTable, Panel, Part, Rates

# What each of the steps may add to the error in ln L, before any `tightening`.
_SPECTRA_TOLERANCE, _PATTERNS_TOLERANCE = 3e-3, 5e-3
_MIXING_TOLERANCE, _NODES_TOLERANCE = 1e-3, 1e-3
# The slope of ln rate is taken at no less than this part of an event's typical rate. Otherwise one
# far point that rules an event out would outweigh all the others.
_LEAST_RELATIVE_RATE = 0.01


def on_basis(rows: Floats, basis: Basis) -> Floats:
    """Apply maps (..., elements, rigidities) to the basis's spectra, giving (..., m)."""
    result = np.empty((*rows.shape[:-2], len(basis.element)))
    for element in range(len(ELEMENTS)):
        own = basis.element == element
        result[..., own] = rows[..., element, :] @ basis.spectra[own].T
    return result


def projected(rows: Floats, basis: Basis) -> Floats:
    """Return the maps as they act when a basis stands for every spectrum."""
    return _as_rows(on_basis(rows, basis), basis)


def _as_rows(values: Floats, basis: Basis) -> Floats:
    """Return the maps (..., elements, rigidities) that `on_basis` turns into `values`."""
    by_element = [
        values[..., basis.element == element] @ basis.projection[basis.element == element]
        for element in range(len(ELEMENTS))
    ]
    return np.stack(by_element, axis=-2)


def _shared_basis(
    likelihood: Likelihood, state: State, weights: Floats, tightening: float
) -> Basis:
    """Weigh each map's error by what it does to ln L, at points that have these `weights`."""
    emission = state.emission.times(state.units[1])
    size = emission.shape.shape[1]
    grams = np.zeros((len(ELEMENTS), size, size))

    def add(rows: Floats, sensitivity: float) -> None:
        """Rows (n, elements, rigidities) whose relative error, times `sensitivity`, is ln L's."""
        sizes = np.abs(emission.fold(rows))
        scaled = rows * sensitivity / (np.quantile(sizes, 0.2, axis=0) + 1e-300)[:, None, None]
        grams[:] += scaled.transpose(1, 2, 0) @ scaled.transpose(1, 0, 2)

    all_sky = likelihood.all_sky
    sky_rows = all_sky.rows[:, ::4].reshape(-1, *all_sky.reference.shape[1:])
    add(all_sky.reference, 30.0)
    add(sky_rows, 30.0 / np.sqrt(all_sky.rows[:, ::4].shape[1]))
    for table in likelihood.tables:
        for part in (table.background, *table.sources[:1]):
            add(part.count[:, -1], 30.0 / np.sqrt(len(part.count)))
            for panel in (panel for row in part.panels[::2] for panel in row):
                rates, basis = panel.rates, panel.basis
                typical = np.quantile(np.sum(basis.coordinates(emission) ** 2, axis=1), 0.2)
                for element, gram in enumerate(grams):
                    own = basis.projection[basis.element == element]
                    gram += own.T @ own * rates.events / (typical * len(part.panels[::2]) + 1e-300)
    tolerance = _SPECTRA_TOLERANCE / tightening
    parts = [
        principal_spectra(gram, emission.shape * (weights * amounts)[:, None], tolerance)
        for gram, amounts in zip(grams, emission.amounts.T, strict=True)
    ]
    return joined(parts)


def _log_slopes(relative_rates: Floats) -> Floats:
    return 1 / np.maximum(relative_rates, _LEAST_RELATIVE_RATE)


def _patterns(rates: Floats, weights: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Find the fewest patterns whose sums give these rates (points, i) within the tolerance.

    Returns the orthonormal patterns (k, i), and each event's typical rate, which is their unit.
    """
    typical = np.quantile(rates, 0.25, axis=0)
    relative = rates / typical
    # One third of the points is kept aside, to measure the error.
    held, weighted = np.arange(len(rates)) % 3 == 2, relative * weights[:, None]
    variances, axes = np.linalg.eigh(weighted[~held] @ weighted[~held].T)
    kept = np.flatnonzero(variances > 1e-13 * variances[-1])[::-1]
    patterns = (axes[:, kept] / np.sqrt(variances[kept])).T @ weighted[~held]
    # To first order, the error in Σ ln rate if the series stops after each pattern.
    slopes = _log_slopes(relative[held])
    explained = np.cumsum((relative[held] @ patterns.T) * (slopes @ patterns.T), axis=1)
    errors = (explained - np.sum(relative[held] * slopes, axis=1)[:, None]) * weights[held, None]
    too_large = np.flatnonzero(np.quantile(np.abs(errors), 0.95, axis=0) > tolerance)
    return patterns[: too_large.max(initial=-1) + 2], typical


def _amplitudes(part: Part, basis: Basis, to_amplitudes: Floats) -> Floats:
    """Return a part's amplitudes and then its count, of shape (scale, deflection, m, k + 1)."""
    spectra = Emission(np.eye(len(ELEMENTS))[basis.element], basis.spectra)
    result = np.zeros((*part.count.shape[:2], len(basis.element), len(to_amplitudes) + 1))
    result[..., -1] = on_basis(part.count, basis)
    for node, row in enumerate(part.panels):
        first = 0
        for panel in row:
            rates = panel.rates
            own = to_amplitudes[:, first : first + rates.events].T
            own = own if rates.loadings is None else rates.loadings @ own
            mixed = rates.mixed(panel.basis.coordinates(spectra))
            result[node, ..., :-1] += mixed @ np.tensordot(rates.core, own, 1)
            first += rates.events
    return result


def _node_basis(slices: Floats) -> tuple[Floats, Floats]:
    """For weighted slices (nodes, ...), return the map from nodes to terms, and its inverse."""
    flat = slices.reshape(len(slices), -1)
    norms = np.linalg.norm(flat, axis=1) + 1e-300
    factors = np.median(norms) / norms
    variances, axes = np.linalg.eigh((flat @ flat.T) * np.outer(factors, factors))
    axes = axes[:, variances >= min(_NODES_TOLERANCE**2, variances[-1])]
    return axes.T / factors, axes.T * factors


@dataclass(frozen=True)
class Compressed:
    """One list's table in one mode and field.

    `core` is (scale terms, deflection terms + 1, mixtures, k + 1). Its last deflection term is the
    background, and its last amplitude the count.
    """

    loadings: Floats
    typical: Floats
    deflection_basis: Floats
    scale_basis: Floats
    mixing: Floats
    core: Floats

    def part(self, like: Part, basis: Basis, is_background: bool) -> Part:
        """Return the same approximation as a part of a table, for NumPy."""
        core = np.tensordot(self.scale_basis, self.core, (0, 0))
        if is_background:
            core = core[:, -1:]
        else:
            core = np.einsum("tb,stmk->sbmk", self.deflection_basis, core[:, :-1], optimize=True)
        loadings = self.loadings * self.typical
        panels = [
            [Panel(basis, Rates(np.ascontiguousarray(one[..., :-1]), loadings, self.mixing))]
            for one in core
        ]
        return Part(like.deflection, _as_rows(core[..., -1] @ self.mixing, basis), panels)


def _compress(
    likelihood: Likelihood,
    index: int,
    field: int,
    state: State,
    weights: Floats,
    basis: Basis,
    tightening: float,
) -> Compressed:
    sources, background = likelihood.parts(index, field)
    assert background
    exposure = likelihood.data_sets[index].observatory.total_exposure_km2_sr_yr
    factors, _ = likelihood.rate_factors(index, field, state)
    rates = np.hstack(list(likelihood.total_rates(index, field, state, factors)), dtype=float)
    loadings, typical = _patterns(rates, weights, _PATTERNS_TOLERANCE / tightening)
    parts = [
        _amplitudes(part, basis, loadings / typical) for part in (sources or background, background)
    ]
    parts[0] *= sources is not None

    # In these units, an entry's error is about that which it gives ln L.
    units = np.append(np.ones(len(loadings)), np.sqrt(loadings.shape[1]) / exposure)
    coordinates = [basis.coordinates(state.emission.times(factor * weights)) for factor in factors]
    seen = np.concatenate([parts[0][:, ::4], parts[1]], axis=1)
    # But errors add up over the events, unless the count shares them. ln L's slope measures that.
    slope = loadings @ np.average(_log_slopes(rates / typical), axis=0, weights=weights)
    slope = np.append(slope, -loadings.shape[1] / exposure)
    seen = np.concatenate([seen * units, (seen @ slope)[..., None]], axis=-1)
    gram = np.tensordot(seen, seen, ((0, 1, 3), (0, 1, 3))) / np.prod(seen.shape[:2])
    mixtures, mixing = principal_spectra(
        gram, np.vstack(coordinates), _MIXING_TOLERANCE / tightening
    )
    parts = [mixtures @ part for part in parts]
    in_units = [
        part * np.sqrt(np.mean((own @ mixing.T) ** 2, axis=0))[:, None] * units
        for part, own in zip(parts, coordinates, strict=True)
    ]
    deflection_basis, from_deflections = _node_basis(in_units[0].swapaxes(0, 1))
    scale_basis, from_scales = _node_basis(
        np.concatenate([in_units[0][:, ::4], in_units[1]], axis=1)
    )
    parts[0] = np.einsum("tb,sbmk->stmk", from_deflections, parts[0], optimize=True)
    core = np.tensordot(from_scales, np.concatenate(parts, axis=1), 1)
    return Compressed(loadings, typical, deflection_basis, scale_basis, mixing, core)


@dataclass(frozen=True)
class Compression:
    """`lists` is by data set, then by mode and then by field. A small mode needs few patterns."""

    whole: Likelihood
    basis: Basis
    lists: Sequence[Sequence[Sequence[Compressed]]]

    @classmethod
    def around(
        cls, likelihood: Likelihood, state: State, weights: Floats, mode: Ints, tightening: float
    ) -> "Compression":
        """`weights` (fields, points) say how much the error at each point counts, from 0 to 1.

        `mode` numbers the mode that each point belongs to. `tightening` divides the tolerances.
        """
        basis = _shared_basis(likelihood, state, weights.max(axis=0), tightening)
        lists = [
            [
                [
                    _compress(likelihood, index, field, state[rows], own[rows], basis, tightening)
                    for field, own in enumerate(weights)
                ]
                for rows in np.unique(mode)[:, None] == mode
            ]
            for index in range(len(likelihood.tables))
        ]
        return cls(likelihood, basis, lists)

    def likelihood(self, mode: int, field: int) -> Likelihood:
        """Return what Stan is given for one mode and field, in the form that NumPy evaluates."""
        whole, basis = self.whole, self.basis
        tables = [
            ListTable(
                table.spec,
                table.scale,
                own.part(table.background, basis, is_background=True),
                [own.part(one, basis, is_background=False) for one in table.sources[:1]],
            )
            for table, own in zip(
                whole.tables, (one[mode][field] for one in self.lists), strict=True
            )
        ]
        reference, rows = (
            projected(one, basis) for one in (whole.all_sky.reference, whole.all_sky.rows)
        )
        return replace(
            whole, tables=tables, all_sky=replace(whole.all_sky, reference=reference, rows=rows)
        )

"""The sources' terms at a cost of one cheap pass over events × sources.

A source matters to an event only through its angle and its distance, so each event's sources are
spread on a lattice in those two. And ln κ = t − ln D, where t = ln κ(Ẽ, B, 1 Mpc), so with one step
for ln D, t and ln κ, a change of distance is a shift of index. The rest is matrix products.

Axes: i event, k source, a angle, d distance, u ln κ, t as above, q emitted energy, b deflection.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.samples import DataSet
from uhecrfit.data.sky import pairwise_versine
from uhecrfit.models.protons.kernels import (
    EnergyRule,
    TableInputs,
    Terms,
    direction_kernel,
    log_energy_kernel,
    selection_kernel,
)
from uhecrfit.physics.deflection import concentration, deflection_kappa, vmf_legendre_moments
from uhecrfit.physics.exposure import LEGENDRE_DEGREE, exposure_harmonics_km2_yr
from uhecrfit.physics.stencils import ORDER, EvenGrid
from uhecrfit.progress import progress

# The values in one batch's largest array; a few megabytes stay in the processor's cache.
_BATCH_VALUES = 1_500_000
_SOURCES_IN_BLOCK = 512


class Lattice:
    """The terms on a grid of (α, deflection, energy scale). `refinement` divides every step."""

    def __init__(
        self,
        inputs: TableInputs,
        alpha: Floats,
        deflection: Floats,
        scale: Floats,
        refinement: float = 1.0,
    ) -> None:
        self.inputs, self.grid, self.refinement = inputs, (alpha, deflection, scale), refinement
        data, catalogue = inputs.data, inputs.catalogue
        self._joint = inputs.spec.model == "joint"
        step = 0.12 / refinement
        if self._joint:
            # Far away, losses move the arrival energy by half as much as ln D changes.
            step = min(step, 1.2 * float(np.median(data.energy_resolutions)) / refinement)
            rule = EnergyRule.of(inputs, refinement)
            log_distance = np.log(catalogue.distance_mpc)
            self._distances = EvenGrid.covering(log_distance.min(), log_distance.max(), step)
            self._arrival = inputs.losses.outer(rule.emitted_eev, np.exp(self._distances.nodes)).T
            self._spectrum = rule.spectrum(alpha)
            t = np.log(deflection_kappa(rule.emitted_eev[:, None], deflection, 1.0))
        else:
            # Directions alone are the case of one distance, one energy and no spectrum.
            log_distance = np.zeros(len(catalogue))
            self._distances = EvenGrid.covering(0, 0, step)
            self._spectrum, t = np.ones((1, 1)), np.log(deflection)[None]

        t_grid, distances = EvenGrid.covering(t.min(), t.max(), step), self._distances
        self._to_deflection = t_grid.weights(t)  # (q, b, t)
        first_u = t_grid.first - (distances.first + distances.size - 1)
        self._kappa = np.exp(EvenGrid(first_u, t_grid.size + distances.size - 1, step).nodes)
        d = np.arange(distances.size)[:, None]
        self._shift = (..., d, np.arange(t_grid.size) + distances.size - 1 - d)

        # The grid is linear in the angle within the resolution, and logarithmic beyond it.
        self._detector_kappa = concentration(data.angular_resolutions_deg)
        self._core_chord = 2 / np.sqrt(self._detector_kappa.max())
        self._angles = EvenGrid.covering(0, np.arcsinh(2.001 / self._core_chord), 0.06 / refinement)
        self._direction_table = lru_cache(maxsize=1)(self._tabulate_directions)

        # In order of distance, a block of sources touches few distance nodes.
        order, shares = np.argsort(log_distance), catalogue.flux_shares(inputs.spec.weights)
        self._blocks = []
        for block in blocks(len(order), _SOURCES_IN_BLOCK):
            rows = order[block]
            spread = distances.weights(log_distance[rows]) * shares[rows, None]
            start, _ = distances.stencil(log_distance[rows[[0, -1]]])
            nodes = slice(start[0], start[1] + ORDER)
            self._blocks.append((rows, nodes, np.ascontiguousarray(spread[:, nodes])))

    def _tabulate_directions(self, detector_kappa: float) -> Floats:
        versine = (self._core_chord * np.sinh(self._angles.nodes[:, None])) ** 2 / 2
        table = direction_kernel(self.inputs.spec, versine, self._kappa, detector_kappa)
        # Subnormal numbers would slow the products tenfold.
        return np.where(table < 1e-100, 0, table)  # (a, u)

    def _batches(self, task: str, rows: Ints | None = None) -> Iterator[Ints]:
        """Events in order of angular resolution, so that equal ones share their direction table."""
        energies, _, t_size = self._to_deflection.shape
        size = max(1, _BATCH_VALUES // (max(energies, 100) * max(t_size, 200)))
        rows = np.arange(len(self._detector_kappa)) if rows is None else rows
        order = rows[np.argsort(self._detector_kappa[rows], kind="stable")]
        return progress([order[block] for block in blocks(len(order), size)], task)

    def _angle_matrix(self, events: Ints, sources: Ints) -> sparse.csr_array:
        """Interpolation weights, with rows (k, i) and columns (i, a)."""
        directions = self.inputs.data.events.directions[events]
        chord = np.sqrt(2 * pairwise_versine(self.inputs.catalogue.directions[sources], directions))
        start, weights = self._angles.stencil(np.arcsinh(chord / self._core_chord))
        start += np.arange(len(events), dtype=np.int32) * np.int32(self._angles.size)
        columns = np.empty((start.size, ORDER), dtype=np.int32)
        for offset in range(ORDER):
            columns[:, offset] = start.ravel() + offset
        row_starts = np.arange(0, weights.size + 1, ORDER, dtype=np.int32)
        shape = (start.size, len(events) * self._angles.size)
        return sparse.csr_array((weights.ravel(), columns.ravel(), row_starts), shape=shape)

    def _energy_weights(self, data: DataSet, events: Ints, scale: float) -> Floats:
        """Return P(measured energy), of shape (i, q, d)."""
        if not self._joint:
            return np.ones((len(events), 1, self._distances.size))
        measured, resolution = data.events.energy_eev[events], data.energy_resolutions[events]
        # If all events share a resolution, compute the truncation once and broadcast it.
        shared = resolution[:1] if np.ptp(resolution) == 0 else resolution
        log_kernel = log_energy_kernel(
            self.inputs, measured[:, None, None], scale * self._arrival, shared[:, None, None]
        )
        return np.exp(np.maximum(log_kernel, -200))

    def _integrate(self, energy_weights: Floats, by_distance: Floats) -> Floats:
        """(i, q, d) and (i, d, t) -> (i, α, b)."""
        by_energy = (energy_weights @ by_distance).transpose(1, 2, 0)  # (q, t, i)
        return np.tensordot(self._spectrum, self._to_deflection @ by_energy, 1).transpose(2, 0, 1)

    @cached_property
    def _sparse_to_deflection(self) -> sparse.csr_array:
        return sparse.csr_array(self._to_deflection.reshape(-1, self._to_deflection.shape[2]))

    def _integrate_at_scales(self, energy_weights: Floats, by_distance: Floats) -> Floats:
        """(q, scale, d) and (d, t) -> (α, b, scale). The sum over t is made once for all scales."""
        by_deflection = self._sparse_to_deflection @ by_distance.T
        by_deflection = by_deflection.reshape(len(energy_weights), -1, len(by_distance))
        return np.tensordot(self._spectrum, by_deflection @ energy_weights.swapaxes(1, 2), 1)

    @cached_property
    def _exposure(self) -> Floats:
        """The sources' smeared exposure, summed with their fluxes, of shape (d, t)."""
        inputs = self.inputs
        harmonics = np.zeros((self._distances.size, LEGENDRE_DEGREE + 1))
        for sources, nodes, spread in self._blocks:
            dec_deg = inputs.catalogue.dec_deg[sources]
            harmonics[nodes] += spread.T @ exposure_harmonics_km2_yr(
                inputs.data.observatory, dec_deg
            )
        return (harmonics @ vmf_legendre_moments(self._kappa, LEGENDRE_DEGREE).T)[self._shift]

    def _count(self) -> Floats:
        inputs, scale = self.inputs, self.grid[2]
        passing: Floats = np.ones((1, 1, self._distances.size))
        if self._joint:
            passing = selection_kernel(inputs, scale[:, None, None] * self._arrival)
        return self._integrate(passing, self._exposure).transpose(1, 2, 0)

    def terms_without_directions(self, data: DataSet) -> Terms:
        """Return the rates at this list's energies, averaged over the sky with the exposure."""
        rate = np.empty((len(data.events), *map(len, self.grid)))
        exposure = self._exposure / data.observatory.total_exposure_km2_sr_yr
        for block in blocks(len(rate), 32):
            events = np.arange(len(rate))[block]
            for column, scale in enumerate(self.grid[2]):
                weights = self._energy_weights(data, events, scale)
                rate[events, :, :, column] = self._integrate(weights, exposure)
        return Terms(rate, self._count())

    def terms(self, rows: Ints | None = None) -> Terms:
        """Return the terms of the events in `rows`, which are all by default."""
        rate = np.empty((len(self.inputs.data.events), *map(len, self.grid)))
        for events in self._batches("likelihood table", rows):
            histogram = np.zeros((len(events), self._angles.size, self._distances.size))
            for sources, nodes, spread in self._blocks:
                pairs = self._angle_matrix(events, sources)
                # Read the same arrays as a matrix of (i, a) by k, which needs no copy.
                joined = (pairs.data, pairs.indices, pairs.indptr[:: len(events)])
                by_source = sparse.csc_array(joined, shape=(pairs.shape[1], len(sources)))
                histogram[:, :, nodes] += (by_source @ spread).reshape(*histogram.shape[:2], -1)
            tables = map(self._direction_table, self._detector_kappa[events])
            by_kappa = np.array(
                [one.T @ table for one, table in zip(histogram, tables, strict=True)]
            )
            by_distance = np.ascontiguousarray(by_kappa[self._shift])
            weights = [self._energy_weights(self.inputs.data, events, s) for s in self.grid[2]]
            if len(weights) == 1:
                rate[events, :, :, 0] = self._integrate(weights[0], by_distance)
                continue
            for row, event in enumerate(events):
                at_scales = np.stack([one[row] for one in weights], axis=1)
                rate[event] = self._integrate_at_scales(at_scales, by_distance[row])
        return Terms(rate if rows is None else rate[rows], self._count())

    def source_rates(self, node_weights: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The transpose of `terms`: each source's part in Σ node_weights × rate.

        `node_weights` has the shape of the rates. Yields (events, sources, values (k, i)).
        """
        for events in self._batches("associations"):
            by_distance: Floats = np.zeros(())
            for column, scale in enumerate(self.grid[2]):
                by_deflection = np.tensordot(
                    self._spectrum, node_weights[events, :, :, column], (0, 1)
                )
                by_energy = (by_deflection @ self._to_deflection).transpose(1, 0, 2)  # (i, q, t)
                weights = self._energy_weights(self.inputs.data, events, scale).transpose(0, 2, 1)
                by_distance = by_distance + weights @ by_energy
            by_kappa = np.zeros((len(events), self._distances.size, len(self._kappa)))
            by_kappa[self._shift] = by_distance
            tables = map(self._direction_table, self._detector_kappa[events])
            kernel = np.concatenate(
                [table @ one.T for one, table in zip(by_kappa, tables, strict=True)]
            )
            for sources, nodes, spread in self._blocks:
                by_node = self._angle_matrix(events, sources) @ np.ascontiguousarray(
                    kernel[:, nodes]
                )
                values = by_node.reshape(len(sources), len(events), -1) @ spread[:, :, None]
                yield events, sources, values[:, :, 0]

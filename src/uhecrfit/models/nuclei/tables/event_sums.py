"""The sums over all that arrives, which give one event list's rates and count from one component.

Axes: i event, e true energy, z class of nuclei, r node in rigidity, c distance component, m emitted
spectrum. Rates leave out the exposure at the event, which no parameter affects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.data.samples import DataSet
from uhecrfit.models.nuclei.tables.arrivals import Arrivals
from uhecrfit.models.nuclei.tables.blur import OutsideDirections
from uhecrfit.models.nuclei.tables.exposures import source_exposures
from uhecrfit.models.nuclei.tables.grids import lagrange_stencils, lagrange_weights, used_range
from uhecrfit.models.nuclei.tables.sky import Sky
from uhecrfit.physics.deflection import concentration
from uhecrfit.physics.measurement import log_measured_density, pass_probability
from uhecrfit.physics.nuclei.response import Response

# An event's true energy lies within these errors, in σ, and below this multiple of the measured.
_PULLS, _HIGHEST_FACTOR = (-6.0, 7.0), 20.0
# A block of events spans at most this factor in energy, so that a few spectra serve them all.
_BLOCK_FACTOR = 1.4
# And this bounds the memory that its sums over sources take.
_BLOCK_EVENTS = 4000
# Bounds the memory of the sums over cells.
EVENTS_AT_ONCE = 256


@dataclass(frozen=True)
class Window:
    """The true energies that matter to some events, and the density (i, e) of what they measure."""

    energies: slice
    kernel: Floats


@dataclass(frozen=True, eq=False)
class EventSums:
    """An isotropic component has no `sky`.

    `refinement` divides the steps in energy, and its square the tolerances of the bases.
    """

    data: DataSet
    response: Response
    arrivals: Arrivals
    sky: Sky | None
    refinement: int = 1

    @property
    def class_accuracy(self) -> float:
        """An event's own mass can single out a rare isotope, which then has to be more exact."""
        return 1 if self.arrivals.ln_a is None else 10

    @property
    def sources(self) -> Sky:
        assert self.sky, "an isotropic component has no directions to sum over"
        return self.sky

    @cached_property
    def order(self) -> Ints:
        """The events by rising energy, which is the order in a table."""
        return np.argsort(self.data.events.energy_eev, kind="stable")

    @cached_property
    def blocks(self) -> list[Ints]:
        log_energy = np.log(self.data.events.energy_eev[self.order])
        number = (log_energy - log_energy[0]) // np.log(_BLOCK_FACTOR)
        bands = np.split(self.order, np.flatnonzero(np.diff(number)) + 1)
        return [
            part for band in bands for part in np.array_split(band, 1 + len(band) // _BLOCK_EVENTS)
        ]

    def _finer_energies(self, resolution: float) -> tuple[Floats, Floats]:
        """Return true energies that resolve an error, and their weights (energies, nodes)."""
        nodes = np.log(self.response.energy_eev)
        parts = int(np.ceil(self.refinement * self.response.log_step / (1.35 * resolution)))
        if parts == 1:
            return self.response.energy_eev, np.eye(len(nodes))
        finer = np.linspace(nodes[0], nodes[-1], parts * (len(nodes) - 1) + 1)
        return np.exp(finer), lagrange_weights(nodes, finer) / parts

    def window(self, events: Ints, scale: float) -> Window:
        measured = self.data.events.energy_eev[events, None]
        resolution = self.data.energy_resolutions[events, None]
        true_eev, to_nodes = self._finer_energies(resolution.min())
        lowest = measured / (1 + _PULLS[1] * resolution)
        highest = measured / np.maximum(1 + _PULLS[0] * resolution, 1 / _HIGHEST_FACTOR)
        near = slice(*np.searchsorted(scale * true_eev, [lowest.min(), highest.max()]))
        log_density = log_measured_density(measured, scale * true_eev[near], resolution)
        energies = used_range(to_nodes[near])
        return Window(energies, np.exp(np.maximum(log_density, -30)) @ to_nodes[near, energies])

    def cell_weights(self, events: Ints, kernel: Floats) -> Floats:
        """Return the density of what each event measures, of shape (i, e × z)."""
        ln_a, sample = self.arrivals.ln_a, self.data.events
        masses = np.ones((1, len(self.arrivals.charge)))
        if ln_a is not None and sample.ln_a is not None and sample.ln_a_error is not None:
            pull = (sample.ln_a[events, None] - ln_a) / sample.ln_a_error[events, None]
            # An event without a mass has NaN. The factor is scaled to 1 at the likeliest isotope.
            exponent = np.nan_to_num(pull**2 / 2)
            masses = np.exp(-np.minimum(exponent - exponent.min(axis=1, keepdims=True), 30))
        return (kernel[:, :, None] * masses[:, None]).reshape(len(events), -1).astype(np.float32)

    def rigidity_nodes(self, windows: list[Window]) -> slice:
        """Return the nodes that the cells of any of these windows need."""
        ends = [self.arrivals.log_rigidities(one.energies) for one in windows]
        extremes = np.array([min(one.min() for one in ends), max(one.max() for one in ends)])
        extremes += self._within_cell[0][[0, -1]]
        return used_range(lagrange_weights(self.sources.log_rigidities, extremes))

    @cached_property
    def _within_cell(self) -> tuple[Floats, Floats]:
        """Offsets in ln R, with their weights, over which a cell's nuclei are spread.

        Where the paths are sampled more finely than the energies, a cell cannot be one point.
        """
        step, parts = self.response.log_step, self.refinement if self.sources.lens else 1
        offsets = np.arange(1 - 3 * parts, 3 * parts) / parts
        weights = lagrange_weights(np.arange(-6.0, 7), offsets)[:, 6] / parts
        return step * offsets[weights != 0], weights[weights != 0]

    def to_rigidities(self, energies: slice, nodes: slice = slice(None)) -> Floats:
        """Return each cell's weights on the rigidity nodes, of shape (e × z, r)."""
        cells = self.arrivals.log_rigidities(energies).ravel()
        offsets, weights = self._within_cell
        columns, local = lagrange_stencils(
            self.sources.log_rigidities, (cells[:, None] + offsets).ravel()
        )
        local = local.reshape(len(cells), len(offsets), -1) * weights[:, None]
        starts = local[0].size * np.arange(len(cells) + 1)
        shape = (len(cells), len(self.sources.log_rigidities))
        return sparse.csr_array((local.ravel(), columns.ravel(), starts), shape).toarray()[:, nodes]

    def by_rigidity(
        self, events: Ints, kernel: Floats, to_rigidities: Floats, numbers: Floats
    ) -> Floats:
        """Sum the numbers (e × z, c, m) with the events' `cell_weights`, giving (i, r × c, m)."""
        flat, energies = numbers.reshape(len(numbers), -1), kernel.shape[1]
        if self.arrivals.ln_a is None:
            # Without masses, all classes have an event's same weight, and are summed first.
            weights = to_rigidities.astype(np.float32).reshape(energies, -1, to_rigidities.shape[1])
            by_energy = weights.swapaxes(1, 2) @ flat.reshape(energies, -1, flat.shape[1])
            sums = kernel.astype(np.float32) @ by_energy.reshape(energies, -1)
        else:
            cell_weights = self.cell_weights(events, kernel)
            sums = np.zeros((len(events), to_rigidities.shape[1], flat.shape[1]), np.float32)
            for node, cells, weights in cells_of_nodes(to_rigidities):
                sums[:, node] = (cell_weights[:, cells] * weights) @ flat[cells]
        return sums.reshape(len(events), -1, numbers.shape[2])

    def outside_directions(
        self, events: Ints, deflection: Floats, nodes: slice
    ) -> tuple[list[OutsideDirections], Ints]:
        detector_kappa = concentration(self.data.angular_resolutions_deg[events])
        return self.sources.outside_directions(
            self.data.events, events, detector_kappa, deflection, nodes
        )

    def exposures(self, deflection: Floats) -> Floats:
        """Return the catalogue's exposure in km² yr, of shape (deflections, r, c)."""
        return source_exposures(self.sources, self.data.observatory, tuple(deflection))

    def passing(self, scales: Floats) -> Floats:
        """Return the chance of each node to be measured above the threshold, as (scales, e)."""
        resolution, threshold = self.data.observatory.energy_resolution, self.data.threshold_eev
        true_eev, to_nodes = self._finer_energies(resolution)
        chance = pass_probability(scales[:, None] * true_eev, threshold, resolution)
        return np.where(chance < 1e-12, 0, chance) @ to_nodes

    def count(self, scales: Floats, deflection: Floats) -> Floats:
        """Return the events expected, of shape (scales, deflections, elements, rigidities)."""
        arrivals, passing, size = self.arrivals, self.passing(scales), len(deflection)
        rows = np.zeros((len(scales), size, len(ELEMENTS), len(arrivals.rigidity_ev)))
        mean_exposure = self.data.observatory.total_exposure_km2_sr_yr / (4 * np.pi)
        used, shape = used_range(passing), (-1, len(arrivals.charge), size, arrivals.components)
        for part in blocks(used.stop - used.start, 32):
            energies = slice(used.start + part.start, min(used.start + part.stop, used.stop))
            weights = np.full((1, *shape[1:]), mean_exposure)
            if self.sky:
                exposure = self.exposures(deflection)
                weights = np.tensordot(self.to_rigidities(energies), exposure, (1, 1))
            weights = weights.reshape(shape).transpose(0, 2, 1, 3)
            for element, dense in enumerate(arrivals.dense(energies)):
                own = weights[:, :, : dense.shape[1]].reshape(len(weights), size, -1)
                by_energy = own @ dense.reshape(len(dense), -1, dense.shape[-1])
                rows[:, :, element] += np.tensordot(passing[:, energies], by_energy, 1)
        return rows


def cells_of_nodes(to_rigidities: Floats) -> Iterator[tuple[int, Ints, Floats]]:
    """Yield each rigidity node that is in use, with its cells and their weights."""
    for node, weights in enumerate(to_rigidities.T):
        if len(cells := np.flatnonzero(weights)):
            yield node, cells, weights[cells].astype(np.float32)

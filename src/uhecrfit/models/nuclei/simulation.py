"""A forward simulator: nuclei are drawn as they reach the Galaxy, then deflected and measured.

It shares the propagation and the lens with the likelihood but none of its integrals, so each tests
the other. Below the threshold, it draws only the nuclei whose error could carry them across.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.data.samples import Events
from uhecrfit.models.interface import Point, Simulation
from uhecrfit.models.nuclei.components.base import Component, all_sky_response
from uhecrfit.models.nuclei.inputs import Physics
from uhecrfit.models.nuclei.model import NucleiModel
from uhecrfit.models.nuclei.settings import REFERENCE_EEV
from uhecrfit.models.nuclei.universe import Universe
from uhecrfit.physics.detector import Detector
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.nuclei.injection import emitted_numbers

_BATCH = 1_000_000
# A nucleus that needs a larger error than this, in σ, is never measured above the threshold.
_LARGEST_PULL = 7.0


@dataclass(frozen=True)
class _Cells:
    """Each (origin, species, true energy) that anything reaches, with its row of the response.

    `at_reference` is the row of the whole component's dN/dE at the reference energy.
    """

    origin: Ints
    species: Ints
    energy: Ints
    rows: sparse.csr_array
    at_reference: Floats


@lru_cache(maxsize=8)
def _cells(component: Component, lowest_node: int) -> _Cells:
    """From this node in energy upwards."""
    response, origins = component.response, component.origins()
    whole = all_sky_response(component)
    operator = whole.matrix if len(origins) == 1 else response.operator(origins)
    cells = np.flatnonzero(np.diff(operator.indptr))
    cells = cells[cells % response.shape[2] >= lowest_node]
    cells = cells[np.argsort(cells % response.shape[2], kind="stable")]
    weights = np.tile(response.density_weights(REFERENCE_EEV)[0], response.shape[1])
    origin, species, energy = np.unravel_index(cells, (len(origins), *response.shape[1:]))
    return _Cells(origin, species, energy, operator[cells], weights @ whole.matrix)


@dataclass(frozen=True)
class _Sky:
    """One point in the parameters, as one detector sees it.

    At each node in energy, only the share `reach` of the largest errors can pass the threshold.
    """

    point: Point
    lens: Lens | None
    detector: Detector
    reach: Floats
    rng: np.random.Generator

    def detected(self, component: Component, cells: _Cells, drawn: Ints) -> tuple[np.ndarray, ...]:
        """Follow a nucleus from each of the cells `drawn`. Return the columns of those seen."""
        response, detector, rng = component.response, self.detector, self.rng
        node, species = cells.energy[drawn], cells.species[drawn]
        within = np.exp(response.log_step * rng.uniform(-0.5, 0.5, len(drawn)))
        true_eev = response.energy_eev[node] * within
        resolution = detector.draw_errors(detector.observatory.energy_resolution, len(drawn), rng)
        pull = -ndtri(self.reach[node] * (1 - rng.random(len(drawn))))
        measured = detector.energy_scale * true_eev * (1 + resolution * pull)
        rows = np.flatnonzero(measured >= detector.threshold_eev)

        rigidity_ev = true_eev[rows] / response.charge[species[rows]]
        thrown = component.throw(self.point, cells.origin[drawn[rows]], rigidity_ev, self.lens, rng)
        ra, dec, blur_deg, seen = detector.measure_directions(thrown.directions, rng)
        rest = (one[rows[thrown.rows[seen]]] for one in (measured, resolution, true_eev, species))
        return ra[seen], dec[seen], blur_deg[seen], thrown.source[seen], *rest


@dataclass(frozen=True)
class NucleiSimulator:
    """With several Galactic fields, a point needs `field`, the index of one."""

    model: NucleiModel
    universe: Universe
    physics: Physics

    def _batches(
        self, point: Point, detector: Detector, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, ...]]:
        response, values = self.universe.response, self.model.completed(point)
        point = {name: float(one[0]) for name, one in values.items()}
        shares = [point[f"share_{name}"] for name in ELEMENTS]
        emitted = emitted_numbers(
            response.rigidity_ev, point["alpha"], point["log10_cutoff"], shares
        ).ravel()

        highest_eev = detector.energy_scale * response.energy_eev * np.exp(response.log_step / 2)
        widest = detector.observatory.energy_resolution * (1 + detector.error_spread)
        needed = (detector.threshold_eev / highest_eev - 1) / widest
        reach = np.where(needed > 0, ndtr(-needed), 1) * (needed < _LARGEST_PULL)
        lens = self.physics.lens(round(point["field"]) if len(self.physics.fields) > 1 else 0)
        sky = _Sky(point, lens, detector, reach, rng)

        fluxes = point["total_flux"] * self.universe.fractions(values)[:, 0]
        for component, flux in zip(self.universe.components, fluxes, strict=True):
            if not flux:
                continue
            # Rounded down, so that points with different energy scales share their cells.
            cells = _cells(component, int(np.argmax(reach > 0)) // 8 * 8)
            thrown = flux * detector.area_km2_yr * component.oversampling(lens)
            cumulative = np.cumsum(cells.rows @ emitted * reach[cells.energy])
            cumulative *= thrown / max(cells.at_reference @ emitted, 1e-200)
            # The sum of several Poisson processes is one, so a large flux is drawn in equal parts.
            parts = 1 + int(cumulative[-1] / _BATCH)
            for count in rng.poisson(cumulative[-1] / parts, parts):
                places = np.sort(1 - rng.random(count)) * cumulative[-1]
                yield sky.detected(component, cells, np.searchsorted(cumulative, places))

    def __call__(self, point: Point, detector: Detector, rng: np.random.Generator) -> Simulation:
        """Draw one realisation of the Poisson process."""
        columns = list(map(np.concatenate, zip(*self._batches(point, detector, rng), strict=True)))
        order = rng.permutation(len(columns[0]))
        ra, dec, blur_deg, source, measured, resolution, true_eev, species = (
            column[order] for column in columns
        )
        errors = (resolution, blur_deg) if detector.error_spread else (None, None)
        truth = {
            "arrival_eev": true_eev,
            "charge": self.universe.response.charge[species],
            "mass_number": self.universe.response.mass_number[species],
        }
        events = Events(ra, dec, measured, errors[0], errors[1], simulated=True)
        return Simulation(events, source, truth)

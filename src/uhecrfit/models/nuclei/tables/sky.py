"""The sum over sources: the density of each event's direction, for each distance component.

Axes: i event, k source, c distance component (see `arrivals.py`), b node in the deflection, r node
in rigidity, j concentration κ. Without a Galactic field an event has one direction, and κ depends
only on b / R. With a field it has one direction outside the Galaxy for each rigidity.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.samples import Catalogue, Events
from uhecrfit.models.nuclei.tables.blur import (
    OutsideDirections,
    blur_kappa,
    direction_density,
    kappa_factors,
)
from uhecrfit.models.nuclei.tables.faint_sources import FaintSources
from uhecrfit.models.nuclei.tables.grids import LogAxis
from uhecrfit.models.nuclei.tables.spec import Law, TableSpec
from uhecrfit.physics.galactic_field.lens import HIGHEST_EV, Lens
from uhecrfit.physics.galactic_field.tracking import track

# The step in ln b, and in ln R without a field.
LOG_STEP = 0.18
_LOWEST_EV = 0.05
# In a larger catalogue, only the brightest are summed one by one, and the others through maps.
_MOST_DIRECT_SOURCES, _BRIGHTEST = 400, 100
_TRACKING_TOLERANCE = 3e-3
# Here a path changes quickly with rigidity and the blur does not hide it, so the nodes are doubled.
_TANGLED_EV = (2.0, 12.0)
# The values in one batch; a megabyte stays in the processor's cache.
_BATCH_VALUES = 250_000


def deflection_axis(spec: TableSpec, refinement: int = 1) -> LogAxis:
    assert spec.deflection
    return LogAxis.over(spec.deflection, LOG_STEP / max(1, refinement // 2))


def lensed_log_rigidities(lens: Lens, refinement: int) -> Floats:
    """Return ln(R / EV) of the nodes at which events are followed through a field."""
    nodes = np.log(lens.rigidities_ev)
    middles = (nodes[1:] + nodes[:-1]) / 2
    low, high = np.log(_TANGLED_EV)
    nodes = np.union1d(nodes, middles[(middles > low) & (middles < high)])
    places = np.arange(refinement * (len(nodes) - 1) + 1) / refinement
    return np.interp(places, np.arange(len(nodes)), nodes)


def tracked_events(lens: Lens, directions: Floats, rigidities_ev: Floats) -> Floats:
    """Return T(ω, R), of shape (r, i, 3)."""
    return track(lens.field, directions, rigidities_ev[:, None], 1, _TRACKING_TOLERANCE).outside


@lru_cache(maxsize=10)
def _known_paths(lens: Lens, events: Events) -> dict[tuple[bytes, float], Floats]:
    return {}


def _remembered_paths(lens: Lens, events: Events, rows: Ints, rigidities_ev: Floats) -> Floats:
    """As `tracked_events`. The table, its check and the associations all ask for the same paths."""
    known, which = _known_paths(lens, events), rows.tobytes()
    keys = [(which, key) for key in np.log(rigidities_ev).round(9).tolist()]
    if new := [node for node, key in enumerate(keys) if key not in known]:
        paths = tracked_events(lens, events.directions[rows], rigidities_ev[new])
        known.update(zip((keys[node] for node in new), paths, strict=True))
    return np.array([known[key] for key in keys])


@dataclass(frozen=True, eq=False)
class Sky:
    """A catalogue behind a lens, or behind none.

    `refinement` divides the steps in rigidity, and `source_refinement` those of the maps.
    """

    catalogue: Catalogue
    loadings: Floats
    law: Law
    lens: Lens | None
    refinement: int = 1
    source_refinement: int = 1
    unlensed: "Sky | None" = None

    @cached_property
    def log_rigidities(self) -> Floats:
        """ln(R / EV) of the nodes. Rigidities beyond them take the nearest."""
        if self.lens is None:
            step = LOG_STEP / self.refinement
            return step * np.arange(np.log(_LOWEST_EV) // step, np.log(HIGHEST_EV) // step + 1)
        return lensed_log_rigidities(self.lens, self.refinement)

    @cached_property
    def bright(self) -> Ints:
        """The sources that are summed one by one."""
        if len(self.catalogue) <= _MOST_DIRECT_SOURCES or self.law == "B":
            return np.arange(len(self.catalogue))
        return np.argsort(-np.linalg.norm(self.loadings, axis=1))[
            : _BRIGHTEST * self.source_refinement
        ]

    @cached_property
    def faint(self) -> FaintSources | None:
        if self.unlensed:
            return self.unlensed.faint
        rows = np.setdiff1d(np.arange(len(self.catalogue)), self.bright)
        if not len(rows):
            return None
        directions = self.catalogue.directions[rows]
        return FaintSources(rows, directions, self.loadings[rows], self.source_refinement)

    def outside_directions(
        self, events: Events, rows: Ints, detector_kappa: Floats, deflection: Floats, nodes: slice
    ) -> tuple[list[OutsideDirections], Ints]:
        """Return the events' directions, and for each (b, r) its column among all of their κ."""
        directions, rigidity_ev = events.directions[rows], np.exp(self.log_rigidities[nodes])
        kappa = blur_kappa(self.law, deflection[:, None], rigidity_ev)
        detector_kappa = detector_kappa[:1] if np.ptp(detector_kappa) == 0 else detector_kappa
        if self.lens is None:
            distinct, columns = np.unique(np.log(kappa).round(9), return_inverse=True)
            every = slice(0, len(distinct))
            seen = OutsideDirections(directions, np.exp(distinct), detector_kappa, every, events)
            return [seen], columns.reshape(kappa.shape)
        view = self.lens.view
        paths = view.paths(events.directions, rows, rigidity_ev) if view else None
        if paths is None:
            paths = _remembered_paths(self.lens, events, rows, rigidity_ev)
        size = len(deflection)
        outside_directions = [
            OutsideDirections(
                outside, kappa[:, node], detector_kappa, slice(node * size, (node + 1) * size)
            )
            for node, outside in enumerate(paths)
        ]
        return outside_directions, np.arange(kappa.size).reshape(-1, size).T

    def kernels(
        self, seen: OutsideDirections, sources: Ints
    ) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield some events, some of the sources, and their densities of shape (i, j, k)."""
        for part in blocks(len(sources), 512):
            rows = sources[part]
            kappa = seen.kappa[:, None] * kappa_factors(self.law, self.catalogue.distance_mpc[rows])
            versine = np.maximum(1 - seen.outside @ self.catalogue.directions[rows].T, 0)
            size = max(16, _BATCH_VALUES // (len(rows) * len(kappa)))
            for events in blocks(len(versine), size):
                detector = seen.detector_kappa
                detector = detector[events] if len(detector) > 1 else detector
                density = direction_density(versine[events, None], kappa, detector[:, None, None])
                density[seen.trapped[events]] = 1 / (4 * np.pi)
                yield events, part, density

    def densities(self, outside_directions: list[OutsideDirections]) -> Floats:
        """Return Σ_k loading × density, of shape (i, columns, c)."""
        shape = (
            len(outside_directions[0].outside),
            outside_directions[-1].columns.stop,
            self.loadings.shape[1],
        )
        sums, loadings = np.zeros(shape, np.float32), self.loadings[self.bright].astype(np.float32)
        for seen in outside_directions:
            for events, part, density in self.kernels(seen, self.bright):
                summed = density.reshape(-1, density.shape[2]) @ loadings[part]
                sums[events, seen.columns] += summed.reshape(*density.shape[:2], -1)
            if self.faint:
                sums[:, seen.columns] += self.faint.densities(seen)
        return sums


def distance_groups(sky: Sky) -> tuple[Floats, Floats]:
    """Return a few factors on κ, and the weights (k, groups) that give each source its own."""
    factors = kappa_factors(sky.law, sky.catalogue.distance_mpc)
    axis = LogAxis.over((factors.min(), factors.max()), 2 * LOG_STEP)
    return axis.nodes, np.broadcast_to(axis.weights(factors), (len(sky.catalogue), axis.size))

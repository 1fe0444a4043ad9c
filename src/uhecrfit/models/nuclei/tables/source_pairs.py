"""Each source's part in a sum Σ slopes × `Sky.densities`, which is linear in the sources."""

import numpy as np
from scipy import sparse

from uhecrfit.arrays import Floats, Ints
from uhecrfit.models.interface import MIN_PROBABILITY
from uhecrfit.models.nuclei.tables.blur import OutsideDirections, direction_density
from uhecrfit.models.nuclei.tables.sky import Sky

# 1 − cos(angle), for a bound on what a faint source can have sent.
_VERSINES = np.append(0, np.geomspace(1e-5, 2, 40))


class SourceTally:
    """Sums over events and fields. A pair's part under one field is dropped if below `least`."""

    def __init__(self, events: int, sources: int, least: float) -> None:
        self.by_event, self._by_source, self._least = np.zeros(events), np.zeros(sources), least
        self._pairs: list[tuple[Ints, Ints, Floats]] = [
            (np.empty(0, int), np.empty(0, int), np.empty(0))
        ]
        self._sky: Sky | None = None
        self._deposits: dict[int, Floats] = {}

    def add(
        self,
        sky: Sky,
        events: Ints,
        directions: list[OutsideDirections],
        densities: Floats,
        slopes: Floats,
    ) -> None:
        """`densities` and `slopes` have the shape (i, columns, c)."""
        self.by_event[events] += np.sum(densities * slopes, axis=(1, 2), dtype=float)
        parts = np.zeros((len(events), len(sky.bright)), np.float32)
        loadings = sky.loadings[sky.bright].astype(np.float32)
        for seen in directions:
            for rows, sources, density in sky.kernels(seen, sky.bright):
                weights = np.tensordot(slopes[rows, seen.columns], loadings[sources], (2, 1))
                parts[rows, sources] += np.einsum("ijk,ijk->ik", density, weights)
        self._by_source[sky.bright] += parts.sum(axis=0, dtype=float)
        i, k = np.nonzero(parts >= self._least)
        self._pairs.append((events[i], sky.bright[k], parts[i, k]))
        if sky.faint:
            self._sky = sky
            for seen in directions:
                sky.faint.spread(seen, slopes[:, seen.columns], self._deposits)
            self._add_faint_pairs(sky, events, directions, slopes)

    def _add_faint_pairs(
        self, sky: Sky, events: Ints, directions: list[OutsideDirections], slopes: Floats
    ) -> None:
        """Sum only the pairs that pass a bound, which takes each path as near as the nearest."""
        faint = sky.faint
        assert faint
        sizes = np.linalg.norm(faint.loadings, axis=1)
        order = np.argsort(-sizes)
        by_distance = np.argsort(sky.catalogue.distance_mpc[faint.rows])
        examples = by_distance[np.geomspace(1, len(sizes), 32).astype(int) - 1]
        largest = np.maximum(slopes @ (faint.loadings[examples] / sizes[examples, None]).T, 0).max(
            axis=2
        )
        kappa = np.array([seen.kappa for seen in directions])
        outside = np.stack([seen.outside for seen in directions], axis=1)
        detectors = np.broadcast_to(directions[0].detector_kappa, len(events))
        profiles: dict[float, Floats] = {}
        for row, detector in enumerate(detectors[:, None]):
            if (key := detector.item()) not in profiles:
                profiles = {key: direction_density(_VERSINES, kappa.reshape(-1, 1), detector)}
            bound = 1.1 * largest[row] @ profiles[key]
            near = order[: np.searchsorted(-sizes[order] * bound[0], -self._least)]
            versine = np.nan_to_num(
                np.maximum(1 - outside[row] @ faint.directions[near].T, 0), nan=2
            )
            reach = bound[np.searchsorted(_VERSINES, versine.min(axis=0), "right") - 1]
            passing = sizes[near] * reach >= self._least
            near, density = (
                near[passing],
                direction_density(versine[:, None, passing], kappa[:, :, None], detector),
            )
            parts = np.sum(
                density.reshape(kappa.size, -1) * (slopes[row] @ faint.loadings[near].T), axis=0
            )
            kept = parts >= self._least
            self._pairs.append(
                (np.full(kept.sum(), events[row]), faint.rows[near[kept]], parts[kept])
            )

    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """Return the events, the sources and the probabilities of the pairs that are listed."""
        event, source, part = map(np.concatenate, zip(*self._pairs, strict=True))
        summed = sparse.coo_array(
            (part, (event, source)), (len(self.by_event), len(self._by_source))
        )
        summed.sum_duplicates()
        listed = summed.data >= MIN_PROBABILITY
        return summed.row[listed], summed.col[listed], summed.data[listed]

    def by_source(self) -> Floats:
        totals = self._by_source.copy()
        if self._sky and (faint := self._sky.faint):
            totals[faint.rows] += faint.collect(self._deposits)
        return totals

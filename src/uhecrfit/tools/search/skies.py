"""Isotropic skies, and the highest TS that the scan finds in each.

A sky keeps every event's energy and list, and draws its direction anew from that list's exposure.
Directions are the centres of HEALPix pixels under half as wide as the smallest angle, at which the
catalogue's pattern is tabulated exactly.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.physics.deflection import vmf_legendre_moments
from uhecrfit.progress import progress
from uhecrfit.tools.search.harmonics import degree_for
from uhecrfit.tools.search.likelihood import DECLINATION_EDGES, SearchLikelihood, fisher_kappas
from uhecrfit.tools.search.scan import as_table, compiled_scan, maxima

# Keeps the skies apart from a simulation that was given the same seed.
_STREAM = 935_170
_EVENTS_AT_A_TIME = 100_000
# A direction is drawn as one of 2²² quantiles of the exposure, which is faster than a search.
_QUANTILE_BITS = 22


def _quantiles(cumulative: Floats, ring_edges: Ints) -> Ints:
    """Return the pixel at each of many evenly spaced quantiles of the exposure."""
    levels = (np.arange(2**_QUANTILE_BITS) + 0.5) / 2**_QUANTILE_BITS
    return np.interp(levels, cumulative, ring_edges).astype(np.int32)


class IsotropicSkies:
    """An endless, numbered sequence of skies. Sky n depends on the seed and on n alone."""

    def __init__(self, likelihood: SearchLikelihood, seed: int) -> None:
        import healpy

        self.likelihood, self.seed = likelihood, seed
        self.nside = 64 if likelihood.angles_deg[0] >= 2 else 128
        kappas = fisher_kappas(likelihood.angles_deg, likelihood.preset)
        maps = [
            [
                healpy.alm2map(healpy.almxfl(one, moments), self.nside).astype(np.float32)
                for one in likelihood.harmonics
            ]
            for moments in vmf_legendre_moments(kappas, degree_for(kappas.max()))
        ]
        self.table = as_table(np.array(maps))

        # Each ring of pixels stands for the band of declination that has its area.
        starts = healpy.ringinfo(self.nside, np.arange(1, 4 * self.nside))[0]
        self._ring_edges = np.append(starts, len(self.table))
        sines = 1 - 2 * self._ring_edges / len(self.table)
        below = np.pad(np.cumsum(likelihood.exposure_shares, axis=1), ((0, 0), (1, 0)))
        self._quantiles = np.array(
            [
                _quantiles(1 - np.interp(sines, np.sin(DECLINATION_EDGES), one), self._ring_edges)
                for one in below
            ]
        )

    def directions(self, first: int, stop: int) -> Ints:
        """Return the pixels, in RING order and ICRS, of shape (skies, events)."""
        lists = self.likelihood.event_lists
        stream = np.random.PCG64([_STREAM, self.seed]).advance(first * len(lists))
        quantiles = stream.random_raw((stop - first, len(lists))) >> (64 - _QUANTILE_BITS)
        return self._quantiles.take(quantiles.view(np.int64) + (lists << _QUANTILE_BITS))

    def highest_ts(self, first: int, stop: int, cores: int = 1) -> Floats:
        """Return the highest TS of each sky from `first` up to `stop`, with any number of cores."""
        size = max(1, min(1000, _EVENTS_AT_A_TIME // len(self.likelihood.event_lists)))

        def scanned(start: int) -> Floats:
            skies = self.directions(start, min(start + size, stop))
            return maxima(self.likelihood, self.table, skies, peak_only=True)[..., 0].max(axis=1)

        compiled_scan()
        highest, step = np.empty(stop - first), 4 * cores * size
        with ThreadPoolExecutor(cores) as pool:
            # In short rounds, so that progress shows and an interruption is heard at once.
            for done in progress(range(0, len(highest), step), "Isotropic skies"):
                starts = range(first + done, min(first + done + step, stop), size)
                highest[done : done + step] = np.concatenate(list(pool.map(scanned, starts)))
        return highest

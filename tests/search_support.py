"""Invented skies, and the search's likelihood written out directly, for the tests of the search."""

from functools import cache

import numpy as np
from scipy.optimize import minimize

from uhecrfit.data.samples import Catalogue, DataSet, Events
from uhecrfit.data.sky import isotropic_directions, ra_dec_deg, unit_vectors
from uhecrfit.io.observatories import load_observatory
from uhecrfit.physics.deflection import draw_vmf
from uhecrfit.physics.exposure import draw_detected, exposure_km2_yr
from uhecrfit.tools.search.settings import SearchSettings
from uhecrfit.tools.search.steps import SearchRun

SOURCES = Catalogue(
    ra_deg=np.array([200.0, 12, 149, 80, 300]),
    dec_deg=np.array([-43.0, -25, 70, 5, 30]),
    distance_mpc=np.array([4.0, 30, 3.6, 120, 250]),
    names=np.array(["A", "B", "C", "D", "E"]),
    flux=np.array([3.0, 2, 4, 3, 5]),
)


def invented_list(seed, count, observatory="auger2022", signals=(), sources=SOURCES):
    """Events through the exposure. `signals` are (share of the flux, Fisher angle in degrees)."""
    rng, array = np.random.default_rng(seed), load_observatory(observatory)
    directions = isotropic_directions(12 * count + 100, rng)
    start = 0
    for share, angle_deg in signals:
        stop = start + round(share * len(directions))
        rows = rng.choice(len(sources), stop - start, p=sources.flux_shares("flux"))
        directions[start:stop] = draw_vmf(
            sources.directions[rows], np.radians(angle_deg) ** -2, rng
        )
        start = stop
    ra_deg, dec_deg = ra_dec_deg(rng.permutation(directions))
    kept = np.flatnonzero(draw_detected(array, dec_deg, rng))[:count]
    energy_eev = array.threshold_eev * rng.random(count) ** (-1 / 2.5)
    events = Events(ra_deg[kept], dec_deg[kept], energy_eev, simulated=True)
    return DataSet(f"{observatory} {seed}", events, array, array.threshold_eev)


def run_of(data_sets, sources=SOURCES, response=None, **settings):
    return SearchRun(
        data_sets, sources, SearchSettings(weights="flux", **settings), lambda: response
    )


@cache
def _sky_grid():
    # Fine in declination, where the exposure has kinks.
    ra_deg, dec_deg = np.meshgrid(np.arange(0, 360, 3.0), np.arange(-89.9, 90, 0.2))
    areas = np.cos(np.radians(dec_deg.ravel()))
    return unit_vectors(ra_deg, dec_deg).reshape(-1, 3), dec_deg.ravel(), areas


class DirectLikelihood:
    """Sums over the sources, and integrates over a grid on the sky. It uses no harmonics."""

    def __init__(self, data_sets, thresholds_eev, weights, sources=SOURCES, preset=None):
        grid, dec_deg, areas = _sky_grid()
        self.weights, self.preset = weights, preset
        self.grid_cosines = sources.directions @ grid.T
        exposures = np.array([exposure_km2_yr(one.observatory, dec_deg) for one in data_sets])
        self.exposures = exposures * areas / (exposures @ areas)[:, None]
        self.cosines = [
            sources.directions @ data.events.directions[data.events.energy_eev >= threshold].T
            for data, threshold in zip(data_sets, thresholds_eev, strict=True)
        ]

    def ts_and_share(self, flux_shares, angle_deg):
        """For the catalogue's shares of the all-sky flux, return TS and its shares of events."""
        kappa, f = np.radians(angle_deg) ** -2, np.asarray(flux_shares)[..., None]
        if self.preset:
            # The inverse square of the chord, which is 0.5 / (1 − cos Θ) written another way.
            kappa = (2 * np.sin(np.radians(angle_deg) / 2)) ** -2

        def pattern(cosines):
            fisher = 2 * kappa * np.exp(kappa * (cosines - 1)) / (1 - np.exp(-2 * kappa))
            return self.weights @ fisher

        ts = from_sources = 0
        for cosines, mean in zip(
            self.cosines, self.exposures @ pattern(self.grid_cosines), strict=True
        ):
            ratios = (1 - f + f * pattern(cosines)) / (1 - f + f * mean)
            ts += 2 * np.log(np.maximum(ratios, 1e-300)).sum(axis=-1)
            from_sources += cosines.shape[1] * (f * mean / (1 - f + f * mean))[..., 0]
        return ts, from_sources / sum(cosines.shape[1] for cosines in self.cosines)

    def maximum(self, angles_deg=(2, 60)):
        """Return TS, the share and the angle: the best of a fine grid, polished."""
        shares, angles = np.linspace(0, 1, 300) ** 2, np.geomspace(*angles_deg, 50)
        grid = np.array([self.ts_and_share(shares, angle)[0] for angle in angles])
        row, column = np.unravel_index(grid.argmax(), grid.shape)
        found = minimize(
            lambda point: -self.ts_and_share(*point)[0],
            [shares[column], angles[row]],
            bounds=[(0, 1), angles_deg],
            method="SLSQP",
            options={"ftol": 1e-9},
        ).x
        return *map(float, self.ts_and_share(*found)), found[1]

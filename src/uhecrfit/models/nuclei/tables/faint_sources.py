"""The many faint sources of a large catalogue, as sky maps that are smoothed on a grid in κ.

Reading the maps costs the same for any number of sources. The maps have ICRS axes.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import sparse

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.samples import Events
from uhecrfit.models.nuclei.tables.blur import OutsideDirections, merged_kappa
from uhecrfit.models.nuclei.tables.grids import LogAxis
from uhecrfit.physics.deflection import vmf_legendre_moments
from uhecrfit.physics.galactic_field.lens import bilinear

_LOG_KAPPA_STEP = 0.4
# Below the first, the sources are isotropic. The second resolves an error of 0.7°.
_KAPPA_RANGE = (1e-5, 1.6e4)
_FINEST_NSIDE, _DEGREE = 256, 511
_NEGLIGIBLE = 1e-4

_Maps = tuple[Ints | slice, Floats]


def interpolation(nside: int, directions: Floats) -> sparse.csr_array:
    """Return the weights of the pixels, of shape (directions, pixels)."""
    pixels, weights = bilinear(nside, directions)
    starts = 4 * np.arange(len(directions) + 1)
    content = (weights.T.ravel().astype(np.float32), pixels.T.ravel(), starts)
    return sparse.csr_array(content, shape=(len(directions), 12 * nside**2))


def _pixel_area_sr(nside: int) -> float:
    return np.pi / (3 * nside**2)


def _sharpening(nside: int, degree: int) -> Floats:
    """Undo the smoothing of one bilinear interpolation, whose variance is 0.2 pixel areas."""
    orders = np.arange(degree + 1)
    return np.exp(0.1 * _pixel_area_sr(nside) * orders * (orders + 1))


def harmonics_of(points: Floats, nside: int, degree: int) -> np.ndarray:
    """Return a_lm of point masses that were spread on pixels by bilinear interpolation."""
    import healpy

    density = points / _pixel_area_sr(nside)
    # Without iterations, the transform is the plain sum over pixels that is wanted here.
    return healpy.almxfl(healpy.map2alm(density, lmax=degree, iter=0), _sharpening(nside, degree))


def _sky_of(harmonics: np.ndarray, window: Floats, nside: int) -> Floats:
    """Return the smoothed map, ready for bilinear interpolation."""
    import healpy

    top, degree = healpy.Alm.getlmax(len(harmonics)), len(window) - 1
    cut = healpy.resize_alm(harmonics, top, top, degree, degree)
    return healpy.alm2map(healpy.almxfl(cut, window * _sharpening(nside, degree)), nside)


@lru_cache(maxsize=1)
def _kept_maps(sources: "FaintSources", events: Events | None) -> dict[int, _Maps]:
    """Whole maps can take over a gigabyte, so only the set that was read last is kept."""
    return {}


class FaintSources:
    """`rows` are their rows in the catalogue. Each map is made when it is first needed."""

    def __init__(self, rows: Ints, directions: Floats, loadings: Floats, refinement: int) -> None:
        self.rows, self.directions, self.loadings = rows, directions, loadings
        self._isotropic = loadings.sum(axis=0) / (4 * np.pi)
        self._grid = LogAxis.over(_KAPPA_RANGE, _LOG_KAPPA_STEP)
        windows = vmf_legendre_moments(self._grid.nodes, _DEGREE)
        # A series that is cut off sharply rings, so one that has not died away is tapered.
        excess = np.maximum(windows[:, -1:] / _NEGLIGIBLE, 1)
        windows = windows * excess ** -(np.linspace(0, 1, _DEGREE + 1) ** 4)
        self._windows = [one[: max(3, np.sum(one > _NEGLIGIBLE / 10) + 1)] for one in windows]
        wanted = np.array([refinement * max(32, 0.7 * len(one)) for one in self._windows])
        self._nsides = np.minimum(2 ** np.ceil(np.log2(wanted)), _FINEST_NSIDE).astype(int)
        self._at_sources = interpolation(_FINEST_NSIDE, directions)
        self._harmonics = [
            harmonics_of(one @ self._at_sources, _FINEST_NSIDE, _DEGREE) for one in loadings.T
        ]

    def _maps(self, node: int, events: Events | None) -> _Maps:
        """Return the pixels about the events, or else all, and the maps there as (pixels, c)."""
        nside, window = self._nsides[node], self._windows[node]
        pixels = slice(None) if events is None else np.unique(bilinear(nside, events.directions)[0])
        maps = [_sky_of(one, window, nside)[pixels].astype(np.float32) for one in self._harmonics]
        return pixels, np.ascontiguousarray(np.array(maps).T)

    def _read(self, node: int, weights: sparse.csr_array, events: Events | None) -> Floats:
        """Return the components at one node, of shape (i, c), for these weights of the pixels."""
        if node not in (kept := _kept_maps(self, events)):
            kept[node] = self._maps(node, events)
        pixels, maps = kept[node]
        return (weights if events is None else weights[:, pixels]) @ maps

    def _stencils(
        self, seen: OutsideDirections
    ) -> tuple[Floats, Iterator[tuple[int, sparse.csr_array]]]:
        """Return the weights (i or 1, j, nodes in use), and each such node with its pixels'."""
        kappa = np.clip(merged_kappa(seen.kappa, seen.detector_kappa[:, None]), *_KAPPA_RANGE)
        weights = self._grid.weights(kappa).astype(np.float32)
        nodes = np.flatnonzero(weights.any(axis=(0, 1))).tolist()
        outside = np.where(seen.trapped[:, None], 3**-0.5, seen.outside)
        pixels = {nside: interpolation(nside, outside) for nside in set(self._nsides[nodes])}
        return weights[..., nodes], ((node, pixels[self._nsides[node]]) for node in nodes)

    def densities(self, seen: OutsideDirections) -> Floats:
        """Return Σ_k loading × density, of shape (i, j, c)."""
        weights, nodes = self._stencils(seen)
        by_node = [self._read(node, pixels, seen.among) for node, pixels in nodes]
        sums = weights @ np.stack(by_node, axis=1)
        sums[seen.trapped] = self._isotropic
        return sums

    def spread(self, seen: OutsideDirections, values: Floats, deposits: dict[int, Floats]) -> None:
        """The transpose of `densities`: add `values` (i, j, c) to `deposits`, for `collect`."""
        weights, nodes = self._stencils(seen)
        by_node = weights.transpose(0, 2, 1) @ values
        for column, (node, pixels) in enumerate(nodes):
            if node not in deposits:
                deposits[node] = np.zeros((pixels.shape[1], values.shape[2]), np.float32)
            spread = pixels.data.reshape(-1, 4, 1) * by_node[:, None, column]
            np.add.at(deposits[node], pixels.indices, spread.reshape(len(pixels.indices), -1))

    def collect(self, deposits: dict[int, Floats]) -> Floats:
        """Return each source's part in Σ values × `densities`."""
        import healpy

        parts = np.zeros(len(self.rows))
        for component, loadings in enumerate(self.loadings.T):
            harmonics = np.zeros(healpy.Alm.getsize(_DEGREE), complex)
            for node, points in deposits.items():
                window, nside = self._windows[node], self._nsides[node]
                degree = len(window) - 1
                own = healpy.almxfl(harmonics_of(points[:, component], nside, degree), window)
                harmonics += healpy.resize_alm(own, degree, degree, _DEGREE, _DEGREE)
            sky = _sky_of(harmonics, np.ones(_DEGREE + 1), _FINEST_NSIDE)
            parts += loadings * (self._at_sources @ sky)
        return parts

"""The exposure to a source outside the Galaxy: ∫ dω ε(ω) vMF(T(ω, R) · source; κ).

Each element of the sky at Earth carries its exposure along its path to the edge of the Galaxy. The
image that results is expanded in spherical harmonics, where a von Mises-Fisher blur of any width
is one factor for each degree l (the Funk-Hecke theorem). No Jacobian enters and nothing is
renormalised: magnification is the crowding of the paths.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uhecrfit.arrays import Floats, Ints
from uhecrfit.physics.deflection import vmf_legendre_moments
from uhecrfit.physics.galactic_field.lens import Lens, bilinear, pixel_directions
from uhecrfit.physics.galactic_field.tracking import GALACTIC_AXES

Harmonics = NDArray[np.complexfloating[Any, Any]]

# A wide blur needs few harmonics. The highest degree resolves half a degree.
_DEGREES = np.array([96, 192, 384])
# Up to this many sources, summing the series at each is cheaper than making a map for each κ.
_FEW_SOURCES = 100
_NEGLIGIBLE = 1e-4


@cache
def _subpixels(nside: int) -> tuple[Floats, Ints, Floats]:
    """Four directions in each pixel, so that the paths' ends stay close where they fan out."""
    directions = pixel_directions(2 * nside)
    return directions, *bilinear(nside, directions)


def _nside_for(degree: int) -> int:
    return 2 * degree // 3


def _degree_of(harmonics: Harmonics) -> int:
    import healpy

    return int(healpy.Alm.getlmax(len(harmonics)))


@cache
def _layout(top: int) -> tuple[Ints, Ints, Ints]:
    """For each a_lm up to degree `top`: l, how often it counts, and its place in the longest."""
    import healpy

    degrees, orders = healpy.Alm.getlm(top)
    return degrees, np.where(orders, 2, 1), healpy.Alm.getidx(int(_DEGREES[-1]), degrees, orders)


def _sharpening(degree: int) -> Floats:
    """Undoes the smoothing of a bilinear interpolation, whose variance is 0.2 pixel areas."""
    orders = np.arange(degree + 1)
    pixel_area = np.pi / (3 * _nside_for(degree) ** 2)
    return np.exp(0.1 * pixel_area * orders * (orders + 1))


def _windows(kappa: ArrayLike, detector_kappa: float | None) -> Floats:
    """Each blur's factor for each degree, of shape (k, highest degree + 1)."""
    top = int(_DEGREES[-1])
    windows = vmf_legendre_moments(np.atleast_1d(kappa), top)
    if detector_kappa is not None:
        windows = windows * vmf_legendre_moments(detector_kappa, top)
    # A series that is cut off sharply rings all over the sky. So a blur too narrow to have died
    # away by the highest degree is tapered there, which leaves all wider structure as it is.
    excess = np.maximum(windows[:, -1:] / _NEGLIGIBLE, 1)
    return windows * excess ** -(np.linspace(0, 1, top + 1) ** 4)


def _terms_by_degree(harmonics: Harmonics, degree: int, directions: Floats) -> Floats:
    """Σₘ a_lm Y_lm at each direction, of shape (directions, degree + 1)."""
    x, y, z = directions.T
    m = np.arange(degree + 1)[:, None]
    # A real map needs only m ≥ 0, with each m > 0 counted twice.
    angles, twice = m * np.arctan2(y, x), np.where(m, 2, 1)
    cosines, sines = twice * np.cos(angles), twice * np.sin(angles)
    row_starts = m[:, 0] * (2 * degree + 1 - m[:, 0]) // 2
    previous, legendre = np.zeros((2, degree + 1, len(z)))
    legendre[0] = 1 / np.sqrt(4 * np.pi)
    terms = np.empty((degree + 1, len(z)))
    for n in range(degree + 1):
        if n:
            # The three-term recurrence of the normalised Legendre functions, for all m at once.
            rise = np.sqrt((4 * n**2 - 1) / (n**2 - m[:n] ** 2))
            fall = np.sqrt(((n - 1) ** 2 - m[:n] ** 2) / (4 * (n - 1) ** 2 - 1))
            previous[:n] = rise * (z * legendre[:n] - fall * previous[:n])
            previous[n] = -np.sqrt(1 + 0.5 / n) * np.hypot(x, y) * legendre[n - 1]
            previous, legendre = legendre, previous
        a, values = harmonics[row_starts[: n + 1] + n], legendre[: n + 1]
        terms[n] = a.real @ (values * cosines[: n + 1]) - a.imag @ (values * sines[: n + 1])
    return terms.T


def _needed_degrees(windows: Floats) -> Ints:
    """For each κ, the first degree at which its window has died away, or else the highest."""
    return _DEGREES[np.sum(windows[:, _DEGREES[:-1]] > _NEGLIGIBLE, axis=1)]


def _harmonics_of(directions: Floats, weights: Floats, degree: int) -> Harmonics:
    """The a_lm of weighted points, in healpy's order."""
    import healpy

    pixels, shares = bilinear(_nside_for(degree), directions)
    count = 12 * _nside_for(degree) ** 2
    image = np.bincount(pixels.ravel(), (shares * weights).ravel(), count)
    # Without iterations, the transform is the plain sum over pixels that is wanted here.
    harmonics = healpy.map2alm(image * count / (4 * np.pi), lmax=degree, iter=0)
    return healpy.almxfl(harmonics, _sharpening(degree))


def source_harmonics(sources: Floats, weights: Floats) -> Harmonics:
    """For `LensedExposure.summed`: ICRS `sources` (n, 3), with `weights` (sums, n)."""
    directions = sources @ GALACTIC_AXES.T
    return np.array([_harmonics_of(directions, one, int(_DEGREES[-1])) for one in weights])


class LensedExposure:
    """The image outside the Galaxy of a weight on the sky at Earth, at each node of a lens.

    `weight` maps ICRS unit vectors (n, 3) to (n,). With an exposure, `smeared` is the exposure to
    each source; with a weight of 1, it is the magnification. Images are made on first use, unless
    they are among those already `made`, by node.
    """

    def __init__(
        self,
        lens: Lens,
        weight: Callable[[Floats], Floats],
        made: Mapping[int, Harmonics] | None = None,
    ) -> None:
        self.lens = lens
        self._weight_of_subpixels = cache(
            lambda nside: weight(_subpixels(nside)[0] @ GALACTIC_AXES) * np.pi / (12 * nside**2)
        )
        self._images = {(node, _degree_of(image)): image for node, image in (made or {}).items()}

    def harmonics(self, node: int, degree: int) -> Harmonics:
        """The image's a_lm up to `degree`, with Galactic axes and in healpy's order."""
        if (node, degree) not in self._images:
            nside = self.lens.nside(node)
            weights = self._weight_of_subpixels(nside)
            outside = self.lens.outside_galactic(node, *_subpixels(nside))
            trapped = np.isnan(outside[:, 0])
            rows = np.flatnonzero(~trapped & (weights != 0))
            harmonics = _harmonics_of(outside.T.take(rows, axis=1).T, weights[rows], degree)
            # Trapped paths count as isotropic.
            harmonics[0] += weights[trapped].sum() / np.sqrt(4 * np.pi)
            self._images[node, degree] = harmonics
        return self._images[node, degree]

    def resolving(self, node: int, kappa: Floats, detector_kappa: float) -> Harmonics:
        """The image's a_lm, up to a degree that resolves all these blurs."""
        return self._for_windows(node, _windows(kappa.max(), detector_kappa))

    def _for_windows(self, node: int, windows: Floats) -> Harmonics:
        needed = int(_needed_degrees(windows).max())
        # An image that is already made to a higher degree serves as well.
        made = [degree for own, degree in self._images if own == node]
        return self.harmonics(node, max([needed, *made]))

    def summed(self, node: int, sources: Harmonics, kappa: Floats, detector_kappa: float) -> Floats:
        """Weighted sums of `smeared`, as (sums, k), at the same cost for any number of sources."""
        windows = _windows(kappa, detector_kappa)
        image = self._for_windows(node, windows)
        top = _degree_of(image)
        degrees, counts, columns = _layout(top)
        image = image.conj() * counts
        spectra = [np.bincount(degrees, (one[columns] * image).real) for one in sources]
        return spectra @ windows[:, : top + 1].T

    def smeared(
        self, node: int, sources: Floats, kappa: ArrayLike, detector_kappa: float | None = None
    ) -> Floats:
        """The integral for ICRS `sources` (n, 3) and each `kappa` (k,), of shape (n, k).

        `detector_kappa` adds a second blur, also outside the Galaxy. Where the series rings just
        below zero, beyond the field of view, the result is zero.
        """
        import healpy

        windows = _windows(kappa, detector_kappa)
        needed = _needed_degrees(windows)
        top = int(needed.max())
        harmonics, directions = self.harmonics(node, top), sources @ GALACTIC_AXES.T
        if len(sources) <= _FEW_SOURCES:
            terms = _terms_by_degree(harmonics, top, directions)
            return np.maximum(terms @ windows[:, : top + 1].T, 0)

        smeared = np.empty((len(sources), len(windows)))
        for degree in np.unique(needed).tolist():
            truncated = healpy.resize_alm(harmonics, top, top, degree, degree)
            pixels, shares = bilinear(_nside_for(degree), directions)
            for column in np.flatnonzero(needed == degree):
                window = windows[column, : degree + 1] * _sharpening(degree)
                sky = healpy.alm2map(healpy.almxfl(truncated, window), _nside_for(degree))
                smeared[:, column] = np.sum(sky[pixels] * shares, axis=0)
        return np.maximum(smeared, 0)

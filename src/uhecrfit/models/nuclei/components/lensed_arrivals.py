"""Where nuclei from outside the Galaxy are seen at Earth, for the simulator.

Paths are only known backwards. So the sky at Earth is cut into small elements, each is followed out
of the Galaxy, and they are filed by the pixel in which they end. A nucleus from that pixel arrives
in one of them. Their number gives the magnification, and no exposure or blur is integrated.
"""

from functools import cache, lru_cache

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.physics.galactic_field.lens import Lens, bilinear, pixel_directions
from uhecrfit.physics.galactic_field.tracking import GALACTIC_AXES

# This many times the unlensed number of nuclei are thrown, and each is kept with a chance of its
# magnification over this. The few that are magnified still more arrive several times.
OVERSAMPLING = 16
_ELEMENTS_IN_PIXEL = 4


@cache
def _elements(nside: int) -> tuple[Floats, Ints, Floats]:
    """Return the elements with Galactic axes, and their neighbours in a lens of this NSIDE."""
    directions = pixel_directions(2 * nside) @ GALACTIC_AXES.T
    return directions, *bilinear(nside, directions)


class LensedArrivals:
    """Each nucleus takes the lens of the nearest node in rigidity."""

    def __init__(self, lens: Lens) -> None:
        self.lens = lens
        self._filed = cache(self._file)

    def _file(self, node: int) -> tuple[Ints, Ints]:
        """Return the elements by pixel, with the trapped ones last, and each pixel's first."""
        import healpy

        nside = self.lens.nside(node)
        outside = self.lens.outside_galactic(node, *_elements(nside)) @ GALACTIC_AXES
        pixels, free = np.full(len(outside), 12 * nside**2), ~np.isnan(outside[:, 0])
        pixels[free] = healpy.vec2pix(nside, *outside[free].T)
        starts = np.append(0, np.cumsum(np.bincount(pixels, minlength=12 * nside**2 + 1)))
        return np.argsort(pixels, kind="stable").astype(np.int32), starts.astype(np.int32)

    def _at_node(self, node: int, outside: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        import healpy

        (elements, starts), nside = self._filed(node), self.lens.nside(node)
        pixels = healpy.vec2pix(nside, *outside.T)
        direct = (starts[pixels + 1] - starts[pixels]) / _ELEMENTS_IN_PIXEL
        # Trapped paths count as isotropic, so they take nuclei from every direction.
        magnification = direct + (starts[-1] - starts[-2]) / len(elements)
        copies = (magnification / OVERSAMPLING + rng.random(len(pixels))).astype(int)
        rows = np.repeat(np.arange(len(pixels)), copies)
        trapped = rng.random(len(rows)) * magnification[rows] >= direct[rows]
        pixels = np.where(trapped, len(starts) - 2, pixels[rows])
        at_earth = pixel_directions(2 * nside)[
            elements[rng.integers(starts[pixels], starts[pixels + 1])]
        ]
        # Within its pixel, a nucleus keeps its offset from the element's own path.
        at_earth += np.nan_to_num(outside[rows] - self.lens.outside(node, at_earth))
        return rows, at_earth / np.linalg.norm(at_earth, axis=1, keepdims=True)

    def arrive(
        self, outside: Floats, rigidity_ev: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """Return which of OVERSAMPLING times too many nuclei reach Earth, and from where."""
        lower, weight = self.lens.bracket(np.clip(rigidity_ev, *self.lens.rigidities_ev[[0, -1]]))
        nodes = lower + (weight > 0.5)
        rows: list[Ints] = [np.empty(0, int)]
        directions: list[Floats] = [np.empty((0, 3))]
        for node in np.unique(nodes).tolist():
            own = np.flatnonzero(nodes == node)
            kept, at_earth = self._at_node(node, outside[own], rng)
            rows.append(own[kept])
            directions.append(at_earth)
        return np.concatenate(rows), np.concatenate(directions)


lensed_arrivals = lru_cache(maxsize=9)(LensedArrivals)

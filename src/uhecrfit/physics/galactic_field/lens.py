"""The lens: T(ω, R) on HEALPix grids at Earth, one for each node of a grid in rigidity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uhecrfit.arrays import Floats, Ints
from uhecrfit.errors import UhecrfitError
from uhecrfit.physics.galactic_field.field import GalacticField
from uhecrfit.physics.galactic_field.tracking import GALACTIC_AXES, Paths, track, track_galactic
from uhecrfit.physics.galactic_field.view import View
from uhecrfit.progress import progress

LOWEST_EV, HIGHEST_EV = 0.4, 1e4
# Below this, paths are long and partly chaotic, but the blur is at least 10°: fewer, rougher do.
_CHAOTIC_BELOW_EV = 2.0
# Above this, deflections are a few degrees and linear in 1/R, so the nodes spread out.
_WEAK_ABOVE_EV = 50.0
# Neighbours whose displacements differ by more than this chord (20°) are not interpolated.
_TORN = 0.35


@dataclass(frozen=True)
class LensGrid:
    """The resolution of a lens, and the size and limits of its check (see `lens_error.py`)."""

    name: str
    nside: int
    log_step: float
    tolerance: float
    check_paths: int
    limits: Mapping[str, float]
    finer: str | None = None

    @property
    def rigidities_ev(self) -> Floats:
        nodes = [LOWEST_EV]
        while nodes[-1] < HIGHEST_EV:
            step = self.log_step * max(1, nodes[-1] / _WEAK_ABOVE_EV)
            nodes.append(nodes[-1] * np.exp(min(step, 0.6)))
        return np.array([*nodes[:-1], HIGHEST_EV])


GRIDS = {
    grid.name: grid
    for grid in (
        LensGrid("coarse", 16, 0.3, 1e-2, 4_096, {"narrow": 1.0, "typical": 0.03}),
        LensGrid("standard", 64, 0.1, 5e-3, 32_768, {"narrow": 0.05, "typical": 0.005}, "fine"),
        LensGrid("fine", 96, 0.05, 3e-3, 73_728, {"narrow": 0.05, "typical": 0.005}),
    )
}


@cache
def pixel_directions(nside: int) -> Floats:
    """The centres of the pixels in RING order, as unit vectors with Galactic axes."""
    import healpy

    return np.column_stack(healpy.pix2vec(nside, np.arange(12 * nside**2)))


def bilinear(nside: int, directions: Floats) -> tuple[Ints, Floats]:
    """The four pixels around each direction (Galactic axes), and their weights: two of (4, n)."""
    import healpy

    x, y, z = directions.T
    return healpy.get_interp_weights(nside, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))


def trace_nodes(
    field: GalacticField, grid: LensGrid, nodes: Sequence[int], threads: int = 1
) -> dict[int, Floats]:
    """The displacement T − ω of each pixel at these nodes; NaN for a trapped path.

    Half precision halves the file, and rounds by under 0.05% of the deflection.
    """
    displacements, rigidities_ev = {}, grid.rigidities_ev
    for node in progress(nodes, f"The lens of {field.name}"):
        chaotic = rigidities_ev[node] < _CHAOTIC_BELOW_EV
        starts = pixel_directions(grid.nside // 2 if chaotic else grid.nside)
        tolerance = grid.tolerance * (3 if chaotic else 1)
        paths = track_galactic(field, starts, rigidities_ev[node], threads, tolerance)
        displacements[node] = (paths.outside - starts).astype(np.float16)
    return displacements


@dataclass(frozen=True, eq=False, repr=False)
class Lens:
    """`displacements` has an array (pixels, 3) with Galactic axes for each node.

    The methods take and give ICRS unit vectors. `errors` is what `lens_error.py` measured.
    """

    field: GalacticField
    grid_name: str
    rigidities_ev: Floats
    displacements: Sequence[Floats]
    errors: Mapping[str, Any]
    view: View | None = None

    def nside(self, node: int) -> int:
        return round(np.sqrt(len(self.displacements[node]) / 12))

    @property
    def trapped_share(self) -> Floats:
        """The share of the sky at Earth whose paths are trapped, at each node."""
        return np.array([np.isnan(shifts[:, 0]).mean() for shifts in self.displacements])

    def bracket(self, rigidity_ev: ArrayLike) -> tuple[Ints, Floats]:
        """The node below each rigidity, and the weight of the next, for interpolation in ln R."""
        rigidity, nodes = np.asarray(rigidity_ev, dtype=float), self.rigidities_ev
        covered = (rigidity >= nodes[0] * (1 - 1e-12)) & (rigidity <= nodes[-1] * (1 + 1e-12))
        if not covered.all():
            raise UhecrfitError(
                f"The lens covers rigidities from {nodes[0]:g} to {nodes[-1]:g} EV, but "
                f"{rigidity[~covered][0]:.3g} EV is needed. Choose a threshold that keeps E / Z "
                "within that range, or fit without the Galactic field."
            )
        place = np.interp(np.log(rigidity), np.log(nodes), np.arange(len(nodes)))
        lower = np.minimum(place.astype(int), len(nodes) - 2)
        return lower, place - lower

    def track(self, directions: Floats, threads: int = 1) -> Paths:
        """Direct paths from each direction at every node: (n, 3) -> (n, nodes, 3)."""
        return track(self.field, directions[..., None, :], self.rigidities_ev, threads)

    def outside(self, node: int, directions: Floats) -> Floats:
        """T at one node, interpolated between pixels, and NaN if trapped: (n, 3) -> (n, 3)."""
        galactic = directions @ GALACTIC_AXES.T
        neighbours = bilinear(self.nside(node), galactic)
        return self.outside_galactic(node, galactic, *neighbours) @ GALACTIC_AXES

    def outside_galactic(
        self, node: int, directions: Floats, pixels: Ints, weights: Floats
    ) -> Floats:
        """As `outside`, with Galactic axes, and with `bilinear` of the directions at hand."""
        shifts = self.displacements[node]
        # Axes: coordinate, neighbour, direction. Half precision is converted where it is smaller.
        if pixels.size > len(shifts):
            corners = shifts.T.astype(np.float32, order="C").take(pixels, axis=1)
        else:
            corners = shifts[pixels].transpose(2, 0, 1).astype(np.float32)
        shift = np.einsum("kcn,cn->kn", corners, weights.astype(np.float32))
        outside = directions.T + shift
        # An average of unrelated paths would point where none of them goes, so take the nearest.
        corners -= shift[:, None]
        spread = np.einsum("kcn,kcn->cn", corners, corners).max(axis=0)
        torn = np.flatnonzero(~(spread < _TORN**2))
        nearest = pixels[weights[:, torn].argmax(axis=0), torn]
        outside[:, torn] = (pixel_directions(self.nside(node))[nearest] + shifts[nearest]).T
        return (outside / np.sqrt(np.einsum("kn,kn->n", outside, outside))).T

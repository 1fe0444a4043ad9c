"""TS over the share and the angle at one threshold, and the intervals of both."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from uhecrfit.arrays import Floats
from uhecrfit.tools.search.likelihood import SearchLikelihood, event_share
from uhecrfit.tools.search.scan import ScanPoint, angle_at, between_angles

# The grid closes in on where TS is within this of its maximum: just beyond the 3σ contour.
_DEPTH = 13.0
_ROUGH, _FINE = 25, 121
_AMPLITUDES = np.array([0, *expit(np.linspace(-16, 16, 4001)), 1])


@dataclass(frozen=True, eq=False)
class Surface:
    fractions: Floats
    angles_deg: Floats
    ts: Floats  # (fractions, angles)

    def intervals(self, ts_fall: float) -> dict[str, list[float]]:
        """Return the extent of each parameter where TS is within `ts_fall` of its maximum."""
        level = self.ts.max() - ts_fall
        return {
            "fraction": _extent(self.fractions, self.ts.max(axis=1) - level),
            "angle_deg": _extent(self.angles_deg, self.ts.max(axis=0) - level),
        }


def _extent(nodes: Floats, height: Floats) -> list[float]:
    """Return the outermost points at which `height` falls to 0, or else the grid's ends."""
    first, last = np.flatnonzero(height >= 0)[[0, -1]]
    pairs = ([max(first - 1, 0), first], [min(last + 1, len(nodes) - 1), last])
    return [float(np.interp(0, height[pair], nodes[pair])) for pair in pairs]


def _ts_on_grid(
    likelihood: SearchLikelihood, threshold: int, fractions: Floats, places: Floats
) -> Floats:
    counts, ts = likelihood.counts[threshold], np.empty((len(fractions), len(places)))
    excesses = between_angles(likelihood.excesses(threshold), places)
    contrasts = between_angles(likelihood.contrasts[threshold], places)
    for column, (excess, contrast) in enumerate(zip(excesses, contrasts, strict=True)):
        shares = event_share(_AMPLITUDES, contrast, counts)
        amplitudes = np.interp(fractions, shares, _AMPLITUDES)[:, None]
        ts[:, column] = np.log1p(amplitudes * excess).sum(axis=1)
        ts[:, column] -= np.log1p(amplitudes * contrast) @ counts
    return 2 * ts


def _around(nodes: Floats, inside: np.ndarray) -> tuple[float, float]:
    first, last = np.flatnonzero(inside)[[0, -1]]
    return nodes[max(first - 1, 0)], nodes[min(last + 1, len(nodes) - 1)]


def ts_surface(likelihood: SearchLikelihood, threshold: int, best: ScanPoint) -> Surface:
    """`best` is the scan's point at this threshold, and becomes a node of the grid."""
    nodes = np.log(likelihood.angles_deg)
    place = np.interp(np.log(best.angle_deg or 1), nodes, np.arange(len(nodes)))
    fraction_range, place_range = (0.0, 1.0), (0.0, len(nodes) - 1.0)
    for count in (_ROUGH, _ROUGH, _ROUGH, _FINE):
        # Closer at small shares, where the contours are narrow.
        even = np.linspace(fraction_range[0] ** 0.5, fraction_range[1] ** 0.5, count) ** 2
        fractions = np.union1d(even, [min(best.fraction, 1)])
        places = np.union1d(np.linspace(*place_range, count), [place])
        ts = _ts_on_grid(likelihood, threshold, fractions, places)
        inside = ts >= ts.max() - _DEPTH
        fraction_range = _around(fractions, inside.any(axis=1))
        place_range = _around(places, inside.any(axis=0))
    return Surface(fractions, angle_at(likelihood, places), ts)

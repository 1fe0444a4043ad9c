"""The scan over thresholds: one compiled routine for the data and for the isotropic skies."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.io.code_cache import code_cache
from uhecrfit.io.files import write_failure
from uhecrfit.tools.search.likelihood import SearchLikelihood, event_share

# For one list ln L is concave in the amplitude. For several it may have more than one maximum,
# so its slope is followed over a grid that is even in the logit.
_ONE_BRACKET = np.array([0.0, 1.0])
_MANY_BRACKETS = np.array([0, *(1 / (1 + np.exp(-np.arange(-6, 12.1, 0.75)))), 1])
_SIGNATURE = (
    "void(f4[:, ::1], i4[:, ::1], "
    "Tuple((f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], i8[::1], f8[::1])), "
    "b1, f8[:, :, ::1])"
)
# A best angle this near an end of the range, in steps of the grid, is at that end.
_AT_BOUND = 0.02


@dataclass(frozen=True)
class ScanPoint:
    """The best fit at one threshold. Where TS is 0 the share is 0, and there is no angle."""

    threshold_eev: float
    events: int
    ts: float
    fraction: float
    angle_deg: float | None
    angle_at_bound: bool


@cache
def compiled_scan() -> Any:
    import numba
    from filelock import FileLock

    from uhecrfit.tools.search.maximum import OPTIONS, scan_skies

    directory = code_cache("search")
    # Left to itself, numba would keep the code inside the package.
    config: Any = numba.config
    earlier, config.CACHE_DIR = config.CACHE_DIR, str(directory)
    try:
        with FileLock(directory / "lock"):
            return numba.njit(_SIGNATURE, cache=True, **OPTIONS)(scan_skies)
    except OSError as error:
        raise write_failure(directory, error) from None
    finally:
        config.CACHE_DIR = earlier


def as_table(maps: Floats) -> Floats:
    """Return maps of shape (angles, maps, directions) with one row for each direction."""
    return np.ascontiguousarray(maps.reshape(-1, maps.shape[-1]).T, dtype=np.float32)


def _contrasts(likelihood: SearchLikelihood) -> Floats:
    from uhecrfit.tools.search.maximum import LEAST_EXCESS

    return np.maximum(likelihood.contrasts, np.float32(LEAST_EXCESS))


def maxima(likelihood: SearchLikelihood, table: Floats, skies: Ints, peak_only: bool) -> Floats:
    """Return TS, the amplitude and the place among the angles, of shape (skies, thresholds, 3)."""
    counts = likelihood.counts
    arrays = (likelihood.mixing, likelihood.means, _contrasts(likelihood), counts)
    model = (
        *(np.ascontiguousarray(array, dtype=float) for array in arrays),
        counts.sum(axis=1, dtype=np.int64),
        _ONE_BRACKET if counts.shape[1] == 1 else _MANY_BRACKETS,
    )
    results = np.empty((len(skies), len(counts), 3))
    compiled_scan()(table, np.ascontiguousarray(skies, dtype=np.int32), model, peak_only, results)
    return results


def between_angles(values: Floats, places: Floats) -> Floats:
    """Interpolate an excess or a contrast along its first axis, which runs over the angles."""
    from scipy.interpolate import make_interp_spline

    from uhecrfit.tools.search.maximum import LEAST_EXCESS

    spline = make_interp_spline(np.arange(len(values)), values, k=min(5, len(values) - 1))
    return np.maximum(spline(places), LEAST_EXCESS)


def angle_at(likelihood: SearchLikelihood, places: Floats) -> Floats:
    angles = likelihood.angles_deg
    return angles[0] * (angles[-1] / angles[0]) ** (places / (len(angles) - 1))


def scan_data(likelihood: SearchLikelihood) -> list[ScanPoint]:
    events = np.arange(len(likelihood.event_lists))[None]
    (found,) = maxima(likelihood, as_table(likelihood.event_maps), events, peak_only=False)
    last, points = len(likelihood.angles_deg) - 1, []
    for index, (ts, amplitude, place) in enumerate(found):
        at_bound = bool(ts > 0 and min(place, last - place) < _AT_BOUND)
        angle = likelihood.angles_deg[round(place)] if at_bound else angle_at(likelihood, place)
        counts = likelihood.counts[index]
        contrasts = between_angles(likelihood.contrasts[index], place)
        points.append(
            ScanPoint(
                threshold_eev=float(likelihood.thresholds_eev[index]),
                events=int(counts.sum()),
                ts=float(ts),
                fraction=float(event_share(amplitude, contrasts, counts)),
                angle_deg=float(angle) if ts > 0 else None,
                angle_at_bound=at_bound,
            )
        )
    return points

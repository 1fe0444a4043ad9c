"""The warning that a posterior has separate modes, from the peaks of its importance sample."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from uhecrfit.arrays import Floats
from uhecrfit.inference.direct import DirectPosterior

_LEAST_WEIGHT = 4e-4
# From this weight on, a mode moves the ends of a 90% interval.
_NOTABLE_WEIGHT = 0.02
# Two peaks are one mode if the Bhattacharyya distance of their Gaussians is less than this.
_LEAST_DISTANCE = 1.5
# They are also one unless the density between them falls below this share of the lower peak.
_VALLEY = 0.3


class _Group(NamedTuple):
    """Some of the weighted points, with their mean and covariance."""

    rows: np.ndarray
    mean: Floats
    covariance: Floats


def _group(rows: np.ndarray, points: Floats, weights: Floats) -> _Group:
    own, weights = points[rows], weights[rows] / weights[rows].sum()
    mean = weights @ own
    covariance = (own - mean).T * weights @ (own - mean)
    # A covariance from few effective points is too small, and is widened.
    return _Group(rows, mean, covariance + np.sum(weights**2) * np.diag(np.diag(covariance) + 0.01))


def _distances(groups: list[_Group]) -> Floats:
    """Return the Bhattacharyya distance of each pair."""
    means, covariances = (np.array([one[part] for one in groups]) for part in (1, 2))
    offsets, between = means[:, None] - means, (covariances[:, None] + covariances) / 2
    log_sizes = np.linalg.slogdet(covariances)[1]
    distances = np.sum(offsets * np.linalg.solve(between, offsets[..., None])[..., 0], axis=2) / 8
    return distances + np.linalg.slogdet(between)[1] / 2 - (log_sizes[:, None] + log_sizes) / 4


def _are_joined(first: _Group, second: _Group, points: Floats, weights: Floats) -> bool:
    """Whether there is no valley between them, along the direction that tells them apart best."""
    axis = np.linalg.solve(first.covariance + second.covariance, second.mean - first.mean)
    rows = np.append(first.rows, second.rows)
    position = (points[rows] - first.mean) @ axis / ((second.mean - first.mean) @ axis)
    # The first and the last bin are centred on the two means.
    masses = np.histogram(position, np.linspace(-0.1, 1.1, 7), weights=weights[rows])[0]
    return masses.min() >= _VALLEY * masses[[0, -1]].min()


def modes_among(points: Floats, weights: Floats, peak: np.ndarray) -> list[np.ndarray]:
    """Return the rows of each mode, from the heaviest down. `peak` is each point's nearest peak."""
    heavy = np.flatnonzero(np.bincount(peak, weights) > _LEAST_WEIGHT)
    groups = [_group(np.flatnonzero(peak == number), points, weights) for number in heavy]
    while True:
        distances = _distances(groups)
        nearest_first = sorted(combinations(range(len(groups)), 2), key=distances.__getitem__)
        for first, second in nearest_first:
            near = distances[first, second] < _LEAST_DISTANCE
            if near or _are_joined(groups[first], groups[second], points, weights):
                rows = np.append(groups[first].rows, groups.pop(second).rows)
                groups[first] = _group(rows, points, weights)
                break
        else:
            return sorted((one.rows for one in groups), key=lambda rows: -weights[rows].sum())


def mode_warnings(direct: DirectPosterior) -> list[str]:
    """Describe each further mode that has enough weight to move a quoted number."""
    declared = direct.posterior.model.parameters()
    priors = {one.name: one.prior for one in declared if one.is_free and one.reported and one.prior}
    if not priors:
        return []
    integral, warnings = direct.integral, []
    unit = integral.points[:, [direct.free_names.index(name) for name in priors]]
    for rows in modes_among(logit(unit), integral.weights, integral.peaks)[1:]:
        weights = integral.weights[rows]
        if weights.sum() >= _NOTABLE_WEIGHT:
            means = (
                f"{name} = {np.average(prior.from_unit(column)[0], weights=weights):.3g}"
                for (name, prior), column in zip(priors.items(), unit[rows].T, strict=True)
            )
            warnings.append(
                f"The posterior has a separate mode with {weights.sum():.0%} of the probability, "
                f"near {', '.join(means)}. The means, sds and intervals mix it with the main one, "
                "so look at the corner plot before quoting them."
            )
    return warnings

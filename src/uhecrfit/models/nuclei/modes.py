"""The separate modes of a posterior, and the smooth division of the space among them.

Auger's data allow a hard spectrum with a low cut-off, and a soft one from a few nearby sources with
a wide blur. No chain crosses between those, so Stan sums over modes (Warp-U; Wang, Jones & Meng
2022). The parts of the division sum to 1 at every point, so it changes no result.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import log_softmax, softmax

from uhecrfit.arrays import Floats, Ints
from uhecrfit.models.interface import Points

# Each mode costs a whole evaluation of the density.
_MOST_MODES = 4
# The chains would visit a lighter mode about once.
_LEAST_WEIGHT = 4e-4
# From this weight on, a mode moves the ends of a 90% interval.
_NOTABLE_WEIGHT = 0.02
# Two peaks are one mode if the Bhattacharyya distance of their Gaussians is less than this.
_LEAST_DISTANCE = 1.5
# With Gaussians, the division would put steep walls across a mode's own long tails.
DEGREES_OF_FREEDOM = 8
# A part that is less than the first number fades by its ratio to that, to the power of the second.
# A mode's table can be 30 too high in ln L inside another mode, where a t distribution's tail
# would then make a false peak.
FADING_PART, FADING_POWER = 0.02, 3.0


def _gaussian(logits: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the covariance, which is widened if few points have any weight."""
    weights = weights / weights.sum()
    mean = weights @ logits
    covariance = (logits - mean).T * weights @ (logits - mean)
    return mean, covariance + np.sum(weights**2) * np.diag(np.diag(covariance) + 0.01)


def _distance(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> float:
    offset, between = first[0] - second[0], (first[1] + second[1]) / 2
    log_sizes = np.linalg.slogdet([between, first[1], second[1]])[1]
    return float(offset @ np.linalg.solve(between, offset) / 8 + log_sizes @ [0.5, -0.25, -0.25])


def _merged(logits: Floats, groups: list[Floats]) -> list[Floats]:
    """Return each mode's weights of the points, from the heaviest mode down."""
    while len(groups) > 1:
        gaussians = [_gaussian(logits, one) for one in groups]
        distance, first, second = min(
            (_distance(gaussians[a], gaussians[b]), a, b)
            for a, b in combinations(range(len(groups)), 2)
        )
        if distance > _LEAST_DISTANCE and len(groups) <= _MOST_MODES:
            break
        groups[first] += groups.pop(second)
    return sorted(groups, key=lambda one: -one.sum())


@dataclass(frozen=True)
class Division:
    """A point belongs to each mode in proportion to a Student's t distribution about it.

    `whitening` (modes, d, 1 + d) maps 1 and the logits to the offsets in units of its width.
    """

    whitening: Floats
    log_heights: Floats

    @classmethod
    def among(cls, logits: Floats, weights: Floats, peak: Ints) -> "Division":
        """`peak` numbers the peak that each of the points (n, d) is nearest to."""
        by_peak = (weights * (peak == number) for number in np.unique(peak))
        whitening, log_heights = [], []
        for group in _merged(logits, [one for one in by_peak if one.sum() > _LEAST_WEIGHT]):
            mean, covariance = _gaussian(logits, group)
            inverse = np.linalg.inv(np.linalg.cholesky(covariance))
            whitening.append(np.column_stack([-inverse @ mean, inverse]))
            log_heights.append(np.log(group.sum()) + np.log(np.diag(inverse)).sum())
        return cls(np.array(whitening), np.array(log_heights))

    @property
    def power(self) -> float:
        return (DEGREES_OF_FREEDOM + self.whitening.shape[1]) / 2

    def parts(self, logits: Floats) -> Floats:
        """Return each mode's part of each point, as (modes, n). Only the first d logits count."""
        used = logits[:, : self.whitening.shape[1]]
        deviates = self.whitening[:, :, :1] + self.whitening[:, :, 1:] @ used.T
        falls = np.log1p(np.sum(deviates**2, axis=1) / DEGREES_OF_FREEDOM)
        log_parts = log_softmax(self.log_heights[:, None] - self.power * falls, axis=0)
        fading = np.logaddexp(0, FADING_POWER * (np.log(FADING_PART) - log_parts))
        return softmax(log_parts - fading, axis=0)

    def rows(self, size: int) -> Floats:
        """Return `whitening` as Stan's one matrix, for this many logits."""
        more = size - self.whitening.shape[1]
        return np.concatenate(np.pad(self.whitening, ((0, 0), (0, more), (0, more))))


def mode_warnings(draws: Points, parts: Floats) -> list[str]:
    """Describe each further mode that has enough of the draws to move a quoted number."""
    warnings = []
    for part in parts[1:]:
        if part.mean() >= _NOTABLE_WEIGHT:
            means = (f"{name} = {part @ values / part.sum():.3g}" for name, values in draws.items())
            warnings.append(
                f"The posterior has a separate mode with {part.mean():.0%} of the probability, "
                f"near {', '.join(means)}. The means, sds and intervals mix it with the main one, "
                "so look at the corner plot before quoting them."
            )
    return warnings

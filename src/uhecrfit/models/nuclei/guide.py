"""Coordinates for the shares that follow their ridge, which speed up the importance sampler.

The data fix some mixtures of the elements to 1%, and those mixtures change greatly with α, the
cut-off and f, so the posterior is a thin, bent sheet. But given those parameters, binned data are
linear in the elements' amounts, and least squares tells where the shares must lie, and how tightly.
Each share is then measured from there, in units of that width. The sampler includes the Jacobian,
so the posterior does not depend on how good the guide is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.models.interface import Points
from uhecrfit.models.nuclei.datasets.base import GuideRows
from uhecrfit.models.nuclei.emission import Emission
from uhecrfit.models.nuclei.likelihood import Likelihood
from uhecrfit.models.nuclei.settings import NucleiSettings
from uhecrfit.models.nuclei.tables.grids import LogAxis, lagrange_weights, used_range
from uhecrfit.models.nuclei.universe import Universe

_ITERATIONS = 3
# A conditional mean is kept this many sds inside its range.
_MARGIN = 0.3
# So that their arrays stay in the processor's cache.
_POINTS_AT_ONCE = 500


class Ellipse(NamedTuple):
    """A Gaussian for each element's fraction of the predicted data, which sum to 1.

    A fraction is in proportion to the element's share times its `visibility` (points, elements).
    `mean` and the Cholesky factor `root` leave out the last element.
    """

    visibility: Floats
    mean: Floats
    root: Floats


def _positive(value: Floats, sd: Floats) -> Floats:
    """Return `value` if it is well above zero, and else something small."""
    reach = np.hypot(value, 2 * _MARGIN * sd) + np.abs(value)
    return np.where(value > 0, reach / 2, 2 * (_MARGIN * sd) ** 2 / reach)


@dataclass(frozen=True)
class Guide:
    """`rows` (components, scale nodes, rows, elements, rigidities) are maps of the emission.

    The first row is the predicted data over the observed, on average. Then come the binned data in
    units of their errors, where they equal `observed`; then the divisors and the numerators of the
    observed `ratios`, with errors that `whitening` undoes; and last dN/dE at 40 EeV.
    `concentration` is the prior's, for the free `elements`.
    """

    universe: Universe
    rigidity_ev: Floats
    elements: Ints
    concentration: Floats
    site: str
    scale: LogAxis
    rows: Floats
    observed: Floats
    ratios: Floats
    whitening: Floats

    def _design(self, unit: Emission, scale: Floats) -> Floats:
        """Return the rows for unit shares, as (components, rows, elements, points)."""
        if self.scale.size == 1:
            return unit.by_element(self.rows[:, 0])
        weights = self.scale.weights(scale)
        design = np.zeros((len(self.rows), *self.rows.shape[2:4], len(unit)))
        for node in np.flatnonzero(weights.any(axis=0)):
            points = np.flatnonzero(weights[:, node])
            weighted = unit[points].times(weights[points, node])
            design[..., points] += weighted.by_element(self.rows[:, node])
        return design

    def _ellipse(self, parts: Floats, fractions: Floats) -> Ellipse:
        """Find the mode in the logarithms of the amounts, and the curvature there.

        The points run along the last axis, since NumPy is slow with many small matrices.
        """
        parts, prior = parts[:, :, self.elements], self.concentration[:, None]
        amounts = np.ones((len(prior), fractions.shape[1]))
        identity = np.eye(len(prior))[:, :, None]
        splits = np.cumsum([1, len(self.observed), len(self.ratios), len(self.ratios)])
        for _ in range(_ITERATIONS):
            total = amounts.sum(axis=0)
            at_reference = np.sum(parts[:, -1] * amounts, axis=1)
            # In units of the present amounts, which together predict the observed data on average.
            factors = (fractions / (np.abs(at_reference) + 1e-200))[:, None] * amounts
            factors /= np.abs(np.sum(factors * parts[:, 0], axis=0)).sum(axis=0) + 1e-300
            scaled = np.einsum("pen,pren->ren", factors, parts)
            predicted, binned, divisor, numerator, _ = np.split(scaled, splits)
            excess = numerator - self.ratios[:, None, None] * divisor
            excess /= np.abs(divisor).sum(axis=1, keepdims=True) + 1e-100
            residuals = np.concatenate([binned, np.tensordot(self.whitening, excess, 1)])
            np.clip(residuals, -1e5, 1e5, out=residuals)
            precision = np.einsum("rin,rjn->ijn", residuals, residuals) + identity * prior
            covariance = _inverse(precision)
            slope = np.tensordot(self.observed, binned, 1) - prior.sum() * amounts / total
            # Each amount alone, without its own prior's term, has a mode in closed form.
            variance = np.diagonal(covariance).T
            tilt = np.sum(covariance * (slope + 2 * prior), axis=1) / variance - 2 * prior
            curvature = np.abs(1 / variance - prior) + (amounts / total) ** 2 + 1e-10
            reach = np.sqrt(tilt**2 + 4 * prior * curvature) + np.abs(tilt)
            step = np.where(tilt > 0, reach / (2 * curvature), 2 * prior / reach)
            visibility = np.abs(predicted[0]) / amounts + 1e-9 / total
            before, amounts = amounts, amounts * np.clip(step, 1e-12, 1e12)

        # Each element's fraction of the predicted data, given that those sum to 1.
        norm = np.sum(visibility * amounts, axis=0)
        units = visibility * before / norm
        sums = np.sum(covariance * units, axis=1)
        given = covariance - sums[:, None] * sums / np.sum(units * sums, axis=0)
        given = (given + given.swapaxes(0, 1)) / 2 + 1e-8 * identity
        root = units.T[:, :-1, None] * np.linalg.cholesky(given.T[:, :-1, :-1])
        return Ellipse(visibility.T, (visibility * amounts / norm).T[:, :-1], root)

    def ellipse_at(self, values: Points) -> Ellipse:
        """`values` need no shares."""
        ellipses = []
        for rows in blocks(len(values["alpha"]), _POINTS_AT_ONCE):
            some = {name: column[rows] for name, column in values.items()}
            unit = Emission.at(self.rigidity_ev, some, shares=1.0)
            design = self._design(unit, some.get(f"energy_scale_{self.site}", np.ones(len(unit))))
            ellipses.append(self._ellipse(design, self.universe.fractions(some)))
        return Ellipse(*map(np.concatenate, zip(*ellipses, strict=True)))


def _inverse(matrices: Floats) -> Floats:
    """Invert positive definite matrices (n, n, points) by Gauss-Jordan elimination."""
    result = matrices.copy()
    for pivot in range(len(result)):
        column = result[:, pivot].copy()
        result[:, pivot] = 0
        result[pivot, pivot] = 1
        row = result[pivot] / column[pivot]
        result -= column[:, None] * row
        result[pivot] = row
    return result


def _sides(distance_to_bounds: Floats, deviate: Floats) -> tuple[Floats, Floats]:
    """Return two numbers in the ratio of a fraction to what it leaves, and d ln ratio / d deviate.

    At a deviate of 0 they are the fraction's `distance_to_bounds` (2, points), in sds. The fraction
    is linear in the deviate, except near its two bounds, which it approaches exponentially.
    """
    offsets = distance_to_bounds + np.log(-np.expm1(-distance_to_bounds))
    shifted = np.maximum(offsets + np.array([deviate, -deviate]), -200)
    sides = np.logaddexp(0, shifted)
    return sides, np.sum(expit(shifted) / sides, axis=0)


def shares_at(ellipse: Ellipse, deviates: Floats) -> tuple[Floats, Floats]:
    """Return the free elements' shares, and ln of the Jacobian of all but the last.

    Each element in turn takes its deviate from the Gaussian, given the elements before it.
    """
    count, size = ellipse.mean.shape
    fractions, pulls = np.ones((count, size + 1)), np.zeros((count, size))
    left, log_jacobian = np.ones(count), np.zeros(count)
    for index in range(size):
        sd = ellipse.root[:, index, index]
        mean = ellipse.mean[:, index] + np.sum(ellipse.root[:, index] * pulls, axis=1)
        distance_to_bounds = _positive(np.array([mean, left - mean]), sd) / sd
        sides, slope = _sides(distance_to_bounds, deviates[:, index])
        sides = np.maximum(sides / sides.sum(axis=0), 1e-40)
        fractions[:, index], left = left * sides
        pulls[:, index] = (fractions[:, index] - mean) / sd
        log_jacobian += np.log(slope * fractions[:, index] * sides[1])
    fractions[:, -1] = left
    shares = fractions / ellipse.visibility
    shares /= shares.sum(axis=1, keepdims=True)
    return shares, log_jacobian + np.log(shares / fractions).sum(axis=1)


def _whitening(parts: Sequence[GuideRows]) -> Floats:
    """Return the matrix that turns these data's errors into independent ones of unit size."""
    covariances = (np.diag(one.error**2) + np.outer(one.shared, one.shared) for one in parts)
    return np.linalg.inv(np.linalg.cholesky(block_diag(np.empty((0, 0)), *covariances)))


def guide_for(
    settings: NucleiSettings, likelihood: Likelihood, site: str, scale: LogAxis
) -> Guide | None:
    """It follows the energy scale of one site. There is none once any share is fixed above 0."""
    if not settings.free_elements or any(settings.fixed.known_shares.values()):
        return None
    universe, rows = likelihood.universe, []
    for node in scale.nodes:
        parts = [part for one in likelihood.datasets if (part := one.guide_rows(site, node))]
        linear = [one for one in parts if one.divisors is None]
        ratios = [one for one in parts if one.divisors is not None]
        observed = np.concatenate([one.observed for one in linear])
        error, whitening = np.concatenate([one.error for one in linear]), _whitening(linear)
        mixing = np.vstack([observed / error**2 / np.sum((observed / error) ** 2), whitening])
        binned = np.concatenate([one.rows for one in linear], axis=1)
        at_node = [
            np.tensordot(mixing, binned, (1, 1)).swapaxes(0, 1),
            *(one.divisors for one in ratios if one.divisors is not None),
            *(one.rows for one in ratios),
            universe.reference[:, None],
        ]
        rows.append(np.concatenate(at_node, axis=1))
    # Every second rigidity is exact enough here, and halves the cost.
    all_rows, fine_ev = np.stack(rows, axis=1), universe.response.rigidity_ev
    coarse_ev = fine_ev[used_range(all_rows.reshape(-1, len(fine_ev)))][::2]
    return Guide(
        universe=universe,
        rigidity_ev=coarse_ev,
        elements=np.array([list(ELEMENTS).index(name) for name in settings.free_elements]),
        concentration=np.array(
            list(map(settings.change_priors.concentration, settings.free_elements))
        ),
        site=site,
        scale=scale,
        rows=all_rows @ lagrange_weights(np.log(coarse_ev), np.log(fine_ev)),
        observed=whitening @ observed,
        ratios=np.concatenate([[], *(one.observed for one in ratios)]),
        whitening=_whitening(ratios),
    )

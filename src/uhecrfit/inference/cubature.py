"""Integrals of a peaked function over the unit cube, with their numerical error. No sampler."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.polynomial import legendre

from uhecrfit.arrays import Floats, Ints
from uhecrfit.physics.quadrature import gauss_legendre

# In ln of the integral.
TARGET_ERROR = 0.01
# A grid has converged when a finer one moves no mean or sd by more than this many sds.
_MOMENT_SHIFT = 0.02
_NEGLIGIBLE_LOG = 16.0


@dataclass(frozen=True)
class Integral:
    """ln of the integral, and the points (n, dimensions) and normalised weights that gave it.

    `effective_size` is the number of independent draws that would be as exact. A grid has `nodes`,
    and an importance sample has its peaks' `summits` in the cube, the number of the `peak` that
    each point is nearest to, and the `pareto_k` of its weights.
    """

    log_value: float
    error: float
    points: Floats
    weights: Floats
    effective_size: float = np.inf
    nodes: Sequence[Floats] | None = None
    peak: Ints | None = None
    summits: Floats | None = None
    pareto_k: float = 0.0

    @property
    def peaks(self) -> Ints:
        """As `peak`. A grid counts as having one."""
        return np.zeros(len(self.weights), int) if self.peak is None else self.peak

    def cdf(self, axis: int, value: float) -> float:
        if self.nodes is None:
            return float(self.weights @ (self.points[:, axis] < value))
        nodes = self.nodes[axis]
        others = tuple(other for other in range(len(self.nodes)) if other != axis)
        mass = self.weights.reshape([len(one) for one in self.nodes]).sum(axis=others)
        # The marginal density as a Legendre series, which Gauss's weights give directly.
        standard, _ = legendre.leggauss(len(nodes))
        series = mass @ legendre.legvander(standard, len(nodes) - 1) * (np.arange(len(nodes)) + 0.5)
        position = (value - nodes.mean()) * np.ptp(standard) / np.ptp(nodes)
        below = legendre.legval(np.clip(position, -1, 1), legendre.legint(series, lbnd=-1))
        return float(np.clip(below, 0, 1))


def normalised(log_weights: Floats) -> tuple[float, Floats]:
    """Return ln of the weights' sum, and the weights divided by that sum."""
    weights = np.exp(log_weights - log_weights.max())
    return float(log_weights.max() + np.log(weights.sum())), weights / weights.sum()


def grid_points(nodes: Sequence[Floats]) -> Floats:
    """Return all points of a grid as (points, dimensions). A grid of no axes has one point."""
    if not nodes:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, len(nodes))


def _zoom(log_function: Callable[[Sequence[Floats]], Floats], dimensions: int) -> Floats:
    """Return the box, of shape (dimensions, 2), outside which the function is negligible."""
    box = np.tile([0.0, 1.0], (dimensions, 1))
    for _ in range(12):
        nodes = [gauss_legendre(low, high, 18)[0] for low, high in box]
        values = log_function(nodes)
        before = np.diff(box)
        for axis, kept in enumerate(np.nonzero(values > values.max() - _NEGLIGIBLE_LOG)):
            fence = np.concatenate([box[axis, :1], nodes[axis], box[axis, 1:]])
            box[axis] = fence[kept.min()], fence[kept.max() + 2]
        if np.all(np.diff(box) > 0.5 * before):
            break
    return box


def integrate_on_grid(
    log_function: Callable[[Sequence[Floats]], Floats], dimensions: int
) -> Integral:
    """Apply Gauss-Legendre rules of growing size. The function takes each axis's nodes.

    The error is the change from the next coarser rule, and infinite if the moments never settle.
    """
    if dimensions == 0:
        return Integral(float(log_function([])), 0.0, grid_points([]), np.ones(1))
    box = _zoom(log_function, dimensions)
    previous_value, previous_moments = np.inf, np.full((2, dimensions), np.inf)
    for size in (23, 32, 45, 64, 90):
        nodes, rules = zip(*(gauss_legendre(low, high, size) for low, high in box), strict=True)
        log_weights = log_function(nodes) + np.log(reduce(np.multiply.outer, rules))
        log_value, weights = normalised(log_weights.ravel())
        points = grid_points(nodes)
        mean = weights @ points
        moments = np.array([mean, np.sqrt(weights @ (points - mean) ** 2)])
        settled = np.all(np.abs(moments - previous_moments) < _MOMENT_SHIFT * moments[1])
        error = abs(log_value - previous_value) if settled else np.inf
        if error < TARGET_ERROR / 3:
            break
        previous_value, previous_moments = log_value, moments
    return Integral(log_value, error, points, weights, nodes=nodes)

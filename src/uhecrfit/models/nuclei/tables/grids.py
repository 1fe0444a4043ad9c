"""Interpolation between nodes. It is linear in the values, so a density stays normalised."""

from dataclasses import dataclass

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.physics.stencils import ORDER, EvenGrid


def lagrange_stencils(nodes: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Return each value's nearest ORDER nodes, and their weights.

    The nodes rise, at any spacing. Beyond the ends, the end node serves.
    """
    order, values = min(ORDER, len(nodes)), np.clip(values, nodes[0], nodes[-1])
    first = np.clip(np.searchsorted(nodes, values) - order // 2, 0, len(nodes) - order)
    columns = first[:, None] + np.arange(order)
    near = nodes[columns]
    local = np.ones(near.shape)
    for own in range(order):
        for other in set(range(order)) - {own}:
            local[:, own] *= (values - near[:, other]) / (near[:, own] - near[:, other])
    return columns, local


def lagrange_weights(nodes: Floats, values: Floats) -> Floats:
    """Return the same weights as a matrix of shape (values, nodes)."""
    weights = np.zeros((len(values), len(nodes)))
    np.put_along_axis(weights, *lagrange_stencils(nodes, values), axis=1)
    return weights


@dataclass(frozen=True)
class LogAxis:
    """Nodes that are evenly spaced in a parameter's logarithm. A fixed parameter has one."""

    start: float
    step: float
    size: int

    @classmethod
    def over(cls, bounds: tuple[float, float], step: float) -> "LogAxis":
        low, high = np.log(bounds).tolist()
        if low == high:
            return cls(low, step, 1)
        grid = EvenGrid.covering(low - 1e-9, high + 1e-9, step)
        return cls(float(grid.nodes[0]), step, grid.size)

    @property
    def nodes(self) -> Floats:
        return np.exp(self.start + self.step * np.arange(self.size))

    def weights(self, values: Floats) -> Floats:
        """Return the weights of the nodes, of shape (values, nodes)."""
        if self.size == 1:
            return np.ones((len(values), 1))
        return EvenGrid(0, self.size, self.step).weights(np.log(values) - self.start)


def used_range(weights: Floats) -> slice:
    """Return the columns between the first and the last that hold anything."""
    used = np.flatnonzero(weights.any(axis=0))
    return slice(used[0], used[-1] + 1) if len(used) else slice(0, 0)

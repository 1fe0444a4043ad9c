"""Interpolating cubic splines with not-a-knot ends, which equal scipy's to rounding.

Importing scipy.interpolate takes a tenth of a small fit's time, and every proton job would pay it.
"""

import numpy as np

from uhecrfit.arrays import Floats, Ints, blocks


def cubic_pieces(nodes: Floats, values: Floats) -> Floats:
    """Return each interval's polynomial in x − nodes[i], with the highest power first.

    The shapes are (nodes, ...) -> (4, nodes − 1, ...). There must be four nodes or more.
    """
    step = np.diff(nodes)[:, None]
    flat = values.reshape(len(nodes), -1)
    secant = np.diff(flat, axis=0) / step
    # The unknowns are the second derivatives. The inner rows make the first one continuous,
    # and the two outer rows the third, at the second node from each end.
    h, inner = step[:, 0], np.arange(1, len(nodes) - 1)
    matrix = np.zeros((len(nodes), len(nodes)))
    matrix[inner, inner - 1], matrix[inner, inner + 1] = h[:-1], h[1:]
    matrix[inner, inner] = 2 * (h[:-1] + h[1:])
    matrix[0, :3] = h[1], -(h[0] + h[1]), h[0]
    matrix[-1, -3:] = h[-1], -(h[-2] + h[-1]), h[-2]
    second = np.linalg.solve(matrix, np.pad(6 * np.diff(secant, axis=0), ((1, 1), (0, 0))))
    slope = secant - step * (2 * second[:-1] + second[1:]) / 6
    pieces = np.stack([np.diff(second, axis=0) / (6 * step), second[:-1] / 2, slope, flat[:-1]])
    return pieces.reshape(4, len(step), *values.shape[1:])


def _locate(nodes: Floats, points: Floats) -> tuple[Ints, Floats]:
    """Return each point's interval, and its offset from the start of that."""
    interval = np.searchsorted(nodes[1:-1], points)
    return interval, points - nodes[interval]


def _cubic(coefficients: Floats, offset: Floats) -> Floats:
    a, b, c, d = coefficients
    return ((a * offset + b) * offset + c) * offset + d


class BicubicSpline:
    """Through `values` of shape (x, y). The caller keeps its points inside the grid."""

    def __init__(self, x: Floats, y: Floats, values: Floats) -> None:
        self._x, self._y = x, y
        along_y = np.moveaxis(cubic_pieces(y, values.T), -1, 0)
        # Axes: power of x, power of y, interval of x, interval of y.
        self._pieces = np.ascontiguousarray(cubic_pieces(x, along_y).swapaxes(1, 2))

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """Evaluate at pairs of points, of one shape."""
        by_cell, flat_x, flat_y = self._pieces.reshape(4, 4, -1), x.ravel(), y.ravel()
        values = np.empty(x.size)
        for part in blocks(x.size):
            (row, dx), (column, dy) = _locate(self._x, flat_x[part]), _locate(self._y, flat_y[part])
            pieces = by_cell.take(row * (len(self._y) - 1) + column, axis=2)
            values[part] = _cubic(_cubic(pieces, dx), dy)
        return values.reshape(x.shape)

    def outer(self, x: Floats, y: Floats) -> Floats:
        """Evaluate at every combination, with the shape (y, x)."""
        (row, dx), (column, dy) = _locate(self._x, x), _locate(self._y, y)
        along_y = _cubic(self._pieces[:, :, row], dx[:, None]).swapaxes(1, 2).copy()
        values = along_y[0, column]
        for coefficients in along_y[1:]:
            values = values * dy[:, None] + coefficients[column]
        return values

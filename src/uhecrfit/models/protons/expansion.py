"""Smooth functions of a few positive parameters, one for each event, in a compact form.

Each is a tensor-product Chebyshev series in the parameters' logarithms. Events resemble each other,
so their series are kept as combinations (`loadings`) of a few shared ones (`coefficients`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.models.protons.spec import Range

_CACHED_VALUES = 60_000
# Forming a term's product of polynomials costs about as much as using this many coefficients.
_DENSE_FACTOR = 16


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    size: int

    @classmethod
    def over(cls, bounds: Range, size: float) -> "Axis":
        """A range of one value takes one node."""
        return cls(*bounds, 1 if bounds[0] == bounds[1] else round(size))

    def around(self, values: Floats) -> "Axis":
        """Return the part of this axis that reaches a quarter of the values' range beyond them."""
        margin = (values.max() / values.min()) ** 0.25
        low, high = max(self.low, values.min() / margin), min(self.high, values.max() * margin)
        return Axis(low, high, self.size)

    def spread(self, angles: Floats) -> Floats:
        return self.low * (self.high / self.low) ** ((1 - np.cos(angles)) / 2)

    @property
    def nodes(self) -> Floats:
        return self.spread(np.pi * (np.arange(self.size) + 0.5) / self.size)

    def basis(self, values: Floats) -> Floats:
        """Shape (values, size)."""
        if values.min() < self.low * (1 - 1e-6) or values.max() > self.high * (1 + 1e-6):
            raise ValueError(f"the table covers only {self.low:g} to {self.high:g}")
        if self.size == 1:
            return np.ones((len(values), 1))
        unit = 2 * np.log(values / self.low) / np.log(self.high / self.low) - 1
        return np.polynomial.chebyshev.chebvander(unit, self.size - 1)

    @property
    def from_nodes(self) -> Floats:
        """The matrix that turns values at the nodes into coefficients."""
        return np.linalg.inv(self.basis(self.nodes))


def along_axes(array: Floats, matrices: Sequence[Floats]) -> Floats:
    """Apply one matrix to each axis after the first."""
    for matrix in matrices:
        array = np.tensordot(array, matrix, (1, 1))
    return array


def outer_rows(factors: Sequence[Floats]) -> Floats:
    """(points, n), (points, m), ... -> (points, n × m × ...), the last factor running fastest."""
    product = factors[0]
    for factor in factors[1:]:
        product = (product[:, :, None] * factor[:, None, :]).reshape(len(product), -1)
    return product


def _low_rank(matrix: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Orthonormal columns, and their weights, that give `matrix` to an rms of `tolerance`."""
    if matrix.shape[0] > matrix.shape[1]:
        right, left = _low_rank(matrix.T, tolerance)
        lengths = np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-300)
        return (left / lengths).T, lengths * right.T
    # From the Gram matrix, which is several times quicker than an SVD and exact enough.
    energies, vectors = np.linalg.eigh(matrix @ matrix.T)
    dropped = np.searchsorted(np.cumsum(np.abs(energies)), tolerance**2 * matrix.size)
    kept = vectors[:, min(dropped, len(energies) - 1) :]
    return kept, kept.T @ matrix


def _drop_small_terms(coefficients: Floats, rows: int, tolerance: float) -> None:
    """Terms of high order in several parameters at once are many, and add next to nothing."""
    mean_squares = [np.where(np.arange(size), 0.5, 1) for size in coefficients.shape[1:]]
    energies = np.sum(coefficients**2, axis=0) * reduce(np.multiply.outer, mean_squares)
    ordered = np.sort(energies, axis=None)
    dropped = np.searchsorted(np.cumsum(ordered), tolerance**2 * rows)
    coefficients *= energies >= ordered[min(int(dropped), len(ordered) - 1)]


@dataclass(frozen=True)
class Expansion:
    axes: tuple[Axis, ...]
    loadings: Floats  # (rows, rank)
    coefficients: Floats  # (rank, *sizes)

    @classmethod
    def through(cls, values: Floats, axes: Sequence[Axis], tolerance: float = 0.0) -> "Expansion":
        """From values of shape (rows, *sizes) at the axes' nodes."""
        loadings, shared = _low_rank(values.reshape(len(values), -1), tolerance)
        at_nodes = shared.reshape(-1, *values.shape[1:])
        coefficients = along_axes(at_nodes, [axis.from_nodes for axis in axes])
        # A dropped term's error is alike in every row, so it adds up faster over the events.
        _drop_small_terms(coefficients, len(values), tolerance / len(values) ** (1 / 3))
        return cls(tuple(axes), np.ascontiguousarray(loadings), np.ascontiguousarray(coefficients))

    @cached_property
    def terms(self) -> tuple[Ints, Floats]:
        """The non-zero terms' orders (axes, terms) and coefficients (rank, terms)."""
        used = np.asarray(np.any(self.coefficients, axis=0))
        flat = self.coefficients.reshape(len(self.coefficients), -1)
        return np.array(np.nonzero(used)), np.compress(used.ravel(), flat, axis=1)

    def summed(self, weights: Floats) -> "Expansion":
        """Return the weighted sum of the rows, as a series of one row."""
        coefficients = np.tensordot(weights @ self.loadings, self.coefficients, 1)
        return Expansion(self.axes, np.ones((1, 1)), coefficients[None])

    def compressed_near(self, values: Sequence[Floats], tolerance: float) -> "Expansion":
        """Return a series of lower rank, which equals this one only around these values.

        `tolerance` is the rms difference there, given the orthonormal loadings of `through`.
        """
        nodes = [axis.around(one).nodes for axis, one in zip(self.axes, values, strict=True)]
        rows, rank = self.loadings.shape
        shared = along_axes(self.coefficients, self._bases(nodes)).reshape(rank, -1)
        kept, _ = _low_rank(shared, tolerance * np.sqrt(rows / rank))
        return Expansion(
            self.axes, self.loadings @ kept, np.tensordot(kept.T, self.coefficients, 1)
        )

    def _bases(self, values: Sequence[Floats]) -> list[Floats]:
        return [axis.basis(value) for axis, value in zip(self.axes, values, strict=True)]

    def on_grid(self, *values: Floats) -> Floats:
        """Shape (rows, *lengths), for every combination of the values."""
        return np.tensordot(self.loadings, along_axes(self.coefficients, self._bases(values)), 1)

    def at(self, *values: Floats) -> Floats:
        """Shape (rows, points), for arrays of equal length."""
        orders, coefficients = self.terms
        bases, shared = self._bases(values), []
        if self.coefficients.size < _DENSE_FACTOR * orders.shape[1]:
            summed = np.tensordot(self.coefficients, bases[-1], (-1, 1))
            for basis in bases[-2::-1]:
                summed = np.einsum("...ap,pa->...p", summed, basis)
            return self.loadings @ summed
        # A few points at a time, so that their products stay in the processor's cache.
        step = max(64, _CACHED_VALUES // orders.shape[1])
        for start in range(0, len(values[0]), step):
            first, *rest = (
                np.ascontiguousarray(basis[start : start + step].T).take(order, axis=0)
                for basis, order in zip(bases, orders, strict=True)
            )
            for factor in rest:
                first *= factor
            shared.append(coefficients @ first)
        return self.loadings @ np.hstack(shared)

    def as_arrays(self) -> dict[str, Any]:
        bounds = np.array([(axis.low, axis.high) for axis in self.axes], dtype=float)
        return {"bounds": bounds, "loadings": self.loadings, "coefficients": self.coefficients}

    @classmethod
    def from_arrays(cls, bounds: Floats, loadings: Floats, coefficients: Floats) -> "Expansion":
        sizes = coefficients.shape[1:]
        axes = (Axis(low, high, size) for (low, high), size in zip(bounds, sizes, strict=True))
        return cls(tuple(axes), loadings, coefficients)

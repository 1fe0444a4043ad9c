"""Array types, and slices that bound the memory of a long loop."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Return rows by systematic resampling, in a random order."""
    cumulative = np.cumsum(weights)
    ladder = (rng.permutation(count) + rng.random()) / count * cumulative[-1]
    return np.searchsorted(cumulative, ladder)


def blocks(count: int, size: int = 2048) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


def concatenated(parts: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join each of the first part's columns with those of the same name in the others."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

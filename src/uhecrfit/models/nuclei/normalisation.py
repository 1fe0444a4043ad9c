"""The integral of a peaked function of one variable, and draws from it, at many points at once.

The total flux and the spectrum's own factor are integrated out in this way.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from uhecrfit.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
# In sds from the peak. With few events, the flux's lower tail is exponential.
_CELL_EDGES = np.append(np.arange(-14, -5, 0.5), np.arange(-5, 5.1, 0.2))


@dataclass(frozen=True)
class Peak:
    """A function near its maximum. `log_function` takes `centre`'s shape, with any leading axes."""

    log_function: Callable[[Floats], Floats]
    centre: Floats
    sd: Floats

    def _at(self, pulls: Floats) -> Floats:
        pulls = pulls.reshape(-1, *[1] * self.centre.ndim)
        return self.log_function(self.centre + pulls * self.sd)

    def climbed(self) -> Self:
        """Take one Newton step, of limited length since the functions fall exponentially."""
        below, middle, above = self._at(np.array([-1.0, 0, 1]))
        curvature = np.maximum(2 * middle - below - above, 0.1)
        step = np.clip(self.sd * (above - below) / (2 * curvature), -1, 1)
        return type(self)(
            self.log_function, self.centre + step, np.minimum(self.sd / np.sqrt(curvature), 1)
        )

    def log_integral(self) -> Floats:
        """By Gauss-Hermite quadrature."""
        terms = (self._at(_NODES).T + _LOG_WEIGHTS).T
        largest = terms.max(axis=0)
        return largest + np.log(self.sd * np.exp(terms - largest).sum(axis=0))

    def draw(self, rng: np.random.Generator) -> Floats:
        """Draw a cell by its mass, and then uniformly within it. `centre` must have one axis."""
        log_density = self._at((_CELL_EDGES[1:] + _CELL_EDGES[:-1]) / 2)
        masses = np.exp(log_density - log_density.max(axis=0)) * np.diff(_CELL_EDGES)[:, None]
        cumulative = np.cumsum(masses, axis=0)
        cell = np.sum(cumulative < rng.random(len(self.centre)) * cumulative[-1], axis=0)
        return self.centre + self.sd * rng.uniform(_CELL_EDGES[cell], _CELL_EDGES[cell + 1])

"""Coordinates in which the posterior is close to a standard normal, for `stan/tabulated.stan`.

A large deflection makes the sources look isotropic, and so leaves their share open. The posterior
is then a funnel, which NUTS can cross only in many small steps. These maps straighten it:

    logit(position of ln deflection in its range) = c₀ + c₁ z + Σ w_j tanh(2 (z − knot_j))
    logit(f_detected) = mean(deflection) + exp(log_sd(deflection)) z′
    logit(position of α in its range) = a₀ + a₁ f_detected + a₂ z″

Stan includes their Jacobian, so the posterior is the same for any coefficients. Fitting those to a
sample of it only makes the sampler quicker.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import logit, ndtri

from uhecrfit.arrays import Floats

_KNOTS = np.linspace(-3.5, 3.5, 15)
# A long list can leave a faint plateau at large deflections, which the outer knots follow. A
# shorter one uses only the inner knots, since a fit to the tails' few draws causes divergences.
_LONG_LIST_EVENTS, _INNER_KNOTS = 10_000, np.abs(_KNOTS) <= 1.5
_ORDER = 5
# The least slope of the first map, in sds of its logit. It keeps the map increasing.
_LEAST_SLOPE = 0.15


def _logit(position: Floats | float) -> Floats:
    return logit(np.clip(position, 1e-9, 1 - 1e-9))


def _deflection_basis(z: Floats) -> Floats:
    return np.column_stack([np.ones_like(z), z, np.tanh(2 * (z[:, None] - _KNOTS))])


def _fit_quantiles(values: Floats, events: int) -> Floats:
    """Return the first map's coefficients, by least squares on the sample's normal scores."""
    basis = _deflection_basis(ndtri((np.arange(len(values)) + 0.5) / len(values)))
    least = np.eye(basis.shape[1])[1] * max(_LEAST_SLOPE * values.std(), 1e-6)
    used = np.append([True, True], _INNER_KNOTS | (events >= _LONG_LIST_EVENTS))
    while True:
        extra = np.zeros(len(used))
        extra[used] = np.linalg.lstsq(basis[:, used], np.sort(values) - basis @ least)[0]
        # A negative weight could make the map fall, so drop that term and fit again.
        if extra[1:].min() >= 0:
            return least + extra
        used[1 + extra[1:].argmin()] = False


def _fit_mean_and_log_sd(basis: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Regress both on the basis. A ridge penalty keeps them tame where the sample has no points."""
    ridge = 0.5 * np.diag(np.arange(basis.shape[1]) > 0)
    normal_matrix = basis.T @ basis + ridge
    mean = np.linalg.solve(normal_matrix, basis.T @ values)
    residuals = values - basis @ mean
    log_sd = np.eye(len(mean))[0] * np.log(residuals.std() + 1e-6)
    for _ in range(12):
        # Fisher scoring. The cap keeps one outlying point from throwing a step far off.
        score = np.minimum((residuals / np.exp(basis @ log_sd)) ** 2, 25) - 1
        log_sd += np.linalg.solve(normal_matrix, basis.T @ score / 2 - ridge @ log_sd)
    return mean, log_sd


@dataclass(frozen=True)
class Coordinates:
    """The coefficients of the three maps. By default each is the plain logit.

    The methods take α and ln deflection as positions in their ranges, from 0 to 1, or as None where
    the parameter is fixed or absent.
    """

    deflection_map: Floats = field(default_factory=lambda: np.eye(2 + len(_KNOTS))[1])
    fraction_mean: Floats = field(default_factory=lambda: np.zeros(_ORDER + 1))
    fraction_log_sd: Floats = field(default_factory=lambda: np.zeros(_ORDER + 1))
    alpha_map: Floats = field(default_factory=lambda: np.eye(3)[2])

    @staticmethod
    def _fraction_basis(deflection: Floats | None, size: int) -> Floats:
        if deflection is None:
            return np.tile(np.eye(_ORDER + 1)[0], (size, 1))
        return chebvander(2 * deflection - 1, _ORDER)

    @classmethod
    def fitted(
        cls, f_detected: Floats, deflection: Floats | None, alpha: Floats | None, events: int = 0
    ) -> "Coordinates":
        basis = cls._fraction_basis(deflection, len(f_detected))
        mean, log_sd = _fit_mean_and_log_sd(basis, _logit(f_detected))
        maps = {"fraction_mean": mean, "fraction_log_sd": log_sd}
        if deflection is not None:
            maps["deflection_map"] = _fit_quantiles(_logit(deflection), events)
        if alpha is not None:
            line = np.column_stack([np.ones_like(alpha), f_detected])
            coefficients = np.linalg.lstsq(line, _logit(alpha))[0]
            sd = np.std(_logit(alpha) - line @ coefficients) + 1e-6
            maps["alpha_map"] = np.append(coefficients, sd)
        return cls(**maps)

    def stan_data(self) -> dict[str, Any]:
        return vars(self) | {"n_knots": len(_KNOTS), "knots": _KNOTS, "n_fraction": _ORDER + 1}

    def _deflection_raw(self, position: float) -> Floats:
        """Invert the first map, which is linear beyond the knots."""
        z = np.concatenate([[-1e8], np.linspace(-8, 8, 321), [1e8]])
        raw = np.interp([_logit(position)], _deflection_basis(z) @ self.deflection_map, z)
        for _ in range(3):
            basis = _deflection_basis(raw)
            slope = self.deflection_map[1] + 2 * (1 - basis[:, 2:] ** 2) @ self.deflection_map[2:]
            raw -= (basis @ self.deflection_map - _logit(position)) / slope
        return raw

    def stan_start(
        self, f_detected: float, deflection: float | None, alpha: float | None
    ) -> dict[str, Any]:
        """Return z, z′ and z″ at one point. A fixed parameter's is an empty vector."""
        basis = self._fraction_basis(None if deflection is None else np.array([deflection]), 1)[0]
        offset = _logit(f_detected) - basis @ self.fraction_mean
        intercept, slope, sd = self.alpha_map
        return {
            "fraction_raw": offset / np.exp(basis @ self.fraction_log_sd),
            "deflection_raw": np.empty(0)
            if deflection is None
            else self._deflection_raw(deflection),
            "alpha_raw": np.array(
                [] if alpha is None else [(_logit(alpha) - intercept - slope * f_detected) / sd]
            ),
        }

"""Prior distributions.

Each maps the unit interval onto its bounds, which is how direct integration sees a parameter.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from uhecrfit.arrays import Floats
from uhecrfit.strict import StrictModel

Positive = Annotated[float, Field(gt=0)]

_SHAPE_KEYS = {
    "normal": {"mean", "sd"},
    "lognormal": {"median", "sigma"},
    "uniform": set(),
    "loguniform": set(),
}


class Prior(StrictModel):
    """A distribution between bounds. `sigma` is the sd of the natural logarithm."""

    distribution: Literal["normal", "lognormal", "uniform", "loguniform"]
    mean: float | None = None
    sd: Positive | None = None
    median: Positive | None = None
    sigma: Positive | None = None
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = {key for key in ("mean", "sd", "median", "sigma") if getattr(self, key) is not None}
        if given != (needed := _SHAPE_KEYS[self.distribution]):
            keys = " and ".join(sorted(needed)) or "only min and max"
            raise ValueError(f"a {self.distribution} prior takes {keys}")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max; to fix a parameter, use `fixed`")
        given_bounds = [bound for bound in (self.min, self.max) if bound is not None]
        if self.distribution.startswith("log") and any(bound <= 0 for bound in given_bounds):
            raise ValueError(f"min and max of a {self.distribution} prior must be positive")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """From 0 to infinity, unless given."""
        return 0.0 if self.min is None else self.min, math.inf if self.max is None else self.max

    @property
    def coefficients(self) -> tuple[float, float, float]:
        """Any of the four as a Gaussian: (1 if in the logarithm else 0, centre, 1 / width).

        A uniform prior has an infinite width. This is the form that Stan is given.
        """
        width = self.sd or self.sigma or math.inf
        centre = math.log(self.median) if self.median else self.mean or 0.0
        return float(self.distribution.startswith("log")), centre, 1 / width

    def log_density(self, value: Floats) -> Floats:
        """Return ln of the density up to a constant, ignoring the bounds."""
        in_log, centre, precision = self.coefficients
        if in_log:
            return -0.5 * (precision * (np.log(value) - centre)) ** 2 - np.log(value)
        return -0.5 * (precision * (value - centre)) ** 2

    def log_normaliser(self) -> float:
        """ln of the integral of `log_density` between finite bounds."""
        from scipy.special import log_ndtr

        in_log, centre, precision = self.coefficients
        low, high = np.log(self.bounds) if in_log else self.bounds
        if not precision:
            return math.log(high - low)
        # By symmetry, on the side of the centre where the normal's integral is accurate.
        sign = -1 if low > centre else 1
        lower, upper = sorted(log_ndtr(sign * precision * (np.array([low, high]) - centre)))
        return upper + math.log(-math.expm1(lower - upper) * math.sqrt(2 * math.pi) / precision)

    def from_unit(self, unit: Floats) -> tuple[Floats, Floats]:
        """Return the values, evenly in the logarithm if positive, and ln of their unit density."""
        low, high = self.bounds
        if low > 0:
            value = low * (high / low) ** unit
            log_jacobian = np.log(value * np.log(high / low))
        else:
            value, log_jacobian = low + (high - low) * unit, np.log(high - low)
        return value, self.log_density(value) - self.log_normaliser() + log_jacobian

    def to_unit(self, value: float) -> float:
        low, high = self.bounds
        return math.log(value / low, high / low) if low > 0 else (value - low) / (high - low)

    def quantile(self, probability: Floats) -> Floats:
        """The inverse of the distribution function, between finite bounds."""
        in_log, centre, precision = self.coefficients
        low, high = np.log(self.bounds) if in_log else self.bounds
        if precision:
            from scipy.stats import truncnorm

            limits = ((low - centre) * precision, (high - centre) * precision)
            value = centre + truncnorm.ppf(probability, *limits) / precision
        else:
            value = low + (high - low) * probability
        # Rounding must not carry a value past a bound.
        return np.clip(np.exp(value) if in_log else value, *self.bounds)

    def within(self, low: float, high: float) -> "Prior":
        return self.model_copy(update={"min": low, "max": high})

    def draw(self, rng: np.random.Generator) -> float:
        from scipy.stats import truncnorm

        in_log, centre, precision = self.coefficients
        with np.errstate(divide="ignore"):
            low, high = np.log(self.bounds) if in_log else self.bounds
        if precision:
            limits = ((low - centre) * precision, (high - centre) * precision)
            value = centre + truncnorm.rvs(*limits, random_state=rng) / precision
        else:
            value = rng.uniform(low, high)
        return float(np.exp(value) if in_log else value)


class BetaPrior(StrictModel):
    """The prior on a fraction. With a = b = 1 it is uniform."""

    distribution: Literal["beta"]
    a: float = Field(ge=0.5, le=1000)
    b: float = Field(ge=0.5, le=1000)

    @model_validator(mode="before")
    @classmethod
    def _is_beta(cls, content: Any) -> Any:
        given = content if isinstance(content, Mapping) else None
        if given is not None and (
            given.get("distribution") != "beta" or not {"a", "b"} <= {*given}
        ):
            raise ValueError(
                "a fraction takes only a beta prior, with a and b, as in --prior f=beta,a=0.5,b=1 "
                "(config: {distribution: beta, a: 0.5, b: 1}); a = b = 1 is uniform, and a lower a "
                "favours small fractions"
            )
        return content

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0

    def log_density(self, value: Floats) -> Floats:
        log_beta = math.lgamma(self.a) + math.lgamma(self.b) - math.lgamma(self.a + self.b)
        return (self.a - 1) * np.log(value) + (self.b - 1) * np.log1p(-value) - log_beta

    def from_unit(self, unit: Floats) -> tuple[Floats, Floats]:
        """Return sin²(πu / 2), which resolves both ends of [0, 1], and ln of the density in u."""
        value = np.clip(np.sin(np.pi * unit / 2) ** 2, 1e-300, 1 - 1e-16)
        return value, self.log_density(value) + np.log(np.pi * np.sqrt(value * (1 - value)))

    def to_unit(self, value: float) -> float:
        return math.asin(math.sqrt(value)) * 2 / math.pi

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import betaincinv

        return betaincinv(self.a, self.b, probability)

    def draw(self, rng: np.random.Generator) -> float:
        return float(rng.beta(self.a, self.b))

"""The posterior by direct integration: a second route that checks Stan, and the Bayes factor.

Each free parameter is one axis of the unit cube, through its prior's `from_unit`, with f last.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uhecrfit.arrays import Floats, blocks, concatenated, resampled
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.cubature import (
    TARGET_ERROR,
    Integral,
    grid_points,
    integrate_on_grid,
    normalised,
)
from uhecrfit.inference.importance import integrate_by_importance
from uhecrfit.models.interface import DirectSample, Points, Posterior
from uhecrfit.models.priors import BetaPrior, Prior
from uhecrfit.progress import progress

# Besides f, whose axis is cheap.
_MOST_GRID_AXES = 2
_SAMPLE_SIZE = 4096


class Moments(NamedTuple):
    """`effective_size` is the number of independent draws that would give them as exactly."""

    mean: float
    sd: float
    kurtosis: float
    effective_size: float


class Estimate(NamedTuple):
    """A number with its numerical error."""

    value: float
    error: float


@dataclass(frozen=True)
class _Integrand:
    """Prior × likelihood on the unit cube. `priors` has the axes, and `constants` the rest."""

    log_likelihood: Callable[[Points, Floats], Floats]
    priors: dict[str, Prior | BetaPrior]
    constants: dict[str, float]
    points_per_call: int
    straightened: Callable[[Points], tuple[Points, Floats | float]] | None = None

    @property
    def other_axes(self) -> int:
        return len(self.priors) - ("f" in self.priors)

    def values(self, unit: Floats) -> tuple[dict[str, Floats], Floats]:
        """Return the parameters and ln prior at points, which may lack the last axis."""
        values = {name: np.full(len(unit), value) for name, value in self.constants.items()}
        log_prior = np.zeros(len(unit))
        for (name, prior), column in zip(self.priors.items(), unit.T, strict=False):
            values[name], log_density = prior.from_unit(column)
            log_prior += log_density
        # On a grid, f comes later, and so few axes need no straightening.
        if self.straightened and self.other_axes > _MOST_GRID_AXES:
            moved, log_factor = self.straightened(values)
            return dict(moved), log_prior + log_factor
        return values, log_prior

    def _evaluate(self, unit: Floats, unit_f: Floats | None) -> Floats:
        """Return shape (fractions, points). With `unit_f`, each point takes every one of those."""
        parts = []
        for rows in progress(blocks(len(unit), self.points_per_call), "direct integration"):
            values, log_prior = self.values(unit[rows])
            if unit_f is None:
                f = values.pop("f")[None]
            else:
                f, log_f_prior = self.priors["f"].from_unit(unit_f[:, None])
                f, log_prior = np.repeat(f, len(log_prior), axis=1), log_prior + log_f_prior
            parts.append(log_prior + self.log_likelihood(values, f))
        result = np.concatenate(parts, axis=1)
        if np.isnan(result).any() or not np.isfinite(result.max()):
            raise UhecrfitError(
                "The posterior density is not a finite number under these priors. Check their "
                "units and widths in change_priors, or fit with the default priors."
            )
        return result

    def on_grid(self, nodes: Sequence[Floats]) -> Floats:
        unit_f = nodes[-1] if "f" in self.priors else None
        result = self._evaluate(grid_points(nodes[: self.other_axes]), unit_f)
        return result.T.reshape([len(axis) for axis in nodes])

    def at_points(self, unit: Floats) -> Floats:
        return self._evaluate(unit, None)[0]

    def integrate(
        self, seed: int, wider: Integral | None = None, similar: Sequence[Integral] = ()
    ) -> Integral:
        if self.other_axes <= _MOST_GRID_AXES:
            integral = integrate_on_grid(self.on_grid, len(self.priors))
            # A narrow ridge that lies across the axes can be too much for any grid.
            if integral.error < TARGET_ERROR:
                return integral
        rng = np.random.default_rng(seed)
        wider = wider if wider and wider.nodes is None else None
        return integrate_by_importance(self.at_points, len(self.priors), rng, wider, similar)


def _mean_of(integrals: Sequence[Integral]) -> Integral:
    log_sum, shares = normalised(np.array([one.log_value for one in integrals]))
    return Integral(
        log_sum - np.log(len(integrals)),
        float(np.linalg.norm(shares * [one.error for one in integrals])),
        np.concatenate([one.points for one in integrals]),
        np.concatenate([share * one.weights for share, one in zip(shares, integrals, strict=True)]),
        1 / float(shares**2 @ [1 / min(one.effective_size, 1e300) for one in integrals]),
        peak=np.concatenate([one.peaks * len(integrals) + n for n, one in enumerate(integrals)]),
    )


class DirectPosterior:
    """The marginal posteriors, draws and Bayes factors of any model, without Stan."""

    def __init__(
        self, posterior: Posterior, seed: int = 0, whole: "DirectPosterior | None" = None
    ) -> None:
        """`whole` is the average over Galactic fields, if this is one of its `alternatives`."""
        self._posterior, self._seed, self._whole = posterior, seed, whole
        parameters = sorted(posterior.model.parameters(), key=lambda one: one.name == "f")
        self._integrand = _Integrand(
            posterior.log_likelihood,
            {one.name: one.prior for one in parameters if one.prior and one.is_free},
            {one.name: one.fixed for one in parameters if one.fixed is not None},
            posterior.points_per_call,
            posterior.straightened,
        )
        # Each Galactic field has an integral of its own, which starts from that of the energies.
        self.alternatives: dict[str, DirectPosterior] = {}
        for number, (name, one) in enumerate(posterior.alternatives().items()):
            self.alternatives[name] = DirectPosterior(one, seed + number, self)
        integrals = [one.integral for one in self.alternatives.values()]
        wider = whole.without_directions if whole else None
        # A small mode is easily missed, so each field looks where the others have found one.
        others = [one.integral for one in whole.alternatives.values()] if whole else []
        self.integral: Integral = (
            _mean_of(integrals) if integrals else self._integrand.integrate(seed, wider, others)
        )
        # Only a parameter that is not reported may be moved by `straightened`.
        self._reported = {one.name for one in parameters if one.reported}
        self.free_names = list(self._integrand.priors)
        self.method = "importance sampling" if self.integral.nodes is None else "grid"

    @cached_property
    def points(self) -> dict[str, Floats]:
        """The free and fixed parameters at the points that `integral.weights` belong to."""
        unit = self.integral.points
        parts = [self._integrand.values(unit[rows])[0] for rows in blocks(len(unit), 10_000)]
        return concatenated(parts)

    def sample(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw every parameter, in a random order."""
        rows = resampled(self.integral.weights, count, rng)
        points = {name: values[rows] for name, values in self.points.items()}
        return points | self._posterior.complete(points, rng)

    @cached_property
    def completed(self) -> dict[str, Floats]:
        """A sample of every parameter, large enough for the moments of the derived ones."""
        return self.sample(_SAMPLE_SIZE, np.random.default_rng([self._seed, 1]))

    @property
    def for_adapting(self) -> DirectSample:
        return DirectSample(self.completed, self.points, self.integral.weights, self.integral.peaks)

    def moments(self, name: str) -> Moments:
        """Of a free parameter from all the points, and of any other from a sample of them."""
        inverse_size = 1 / self.integral.effective_size
        if name in self.free_names:
            values, weights = self.points[name], self.integral.weights
        else:
            values, weights = self.completed[name], np.full(_SAMPLE_SIZE, 1 / _SAMPLE_SIZE)
            inverse_size += 1 / _SAMPLE_SIZE
        mean = float(weights @ values)
        sd = float(np.sqrt(weights @ (values - mean) ** 2))
        kurtosis = float(weights @ ((values - mean) / sd) ** 4) if sd else 1.0
        return Moments(mean, sd, kurtosis, 1 / inverse_size if inverse_size else np.inf)

    def cdf(self, name: str, value: float) -> float:
        if name not in self.free_names or name not in self._reported:
            return float(np.mean(self.completed[name] < value))
        unit = self._integrand.priors[name].to_unit(value)
        return self.integral.cdf(self.free_names.index(name), unit)

    @property
    def has_bayes_factor(self) -> bool:
        return self._posterior.model.has_bayes_factor and "f" in self.free_names

    @cached_property
    def without_sources(self) -> Integral:
        """The integral at f = 0, where the parameters that only affect the sources drop out."""
        if self._whole:
            return self._whole.without_sources
        priors, constants = dict(self._integrand.priors), dict(self._integrand.constants)
        for one in self._posterior.model.parameters():
            if one.sources_only and one.name in priors:
                constants[one.name] = float(priors.pop(one.name).from_unit(np.array(0.5))[0])
        constants["f"] = 0.0
        return replace(self._integrand, priors=priors, constants=constants).integrate(self._seed)

    @cached_property
    def without_directions(self) -> Integral | None:
        """The integral for the energies alone, or None if the model does not use them."""
        log_likelihood = self._posterior.without_directions()
        if log_likelihood is None:
            return None
        integrand = replace(self._integrand, log_likelihood=log_likelihood)
        if self._whole and (mean := self._whole.without_directions) and mean.nodes is None:
            # The fields differ little in the energies, so the points of their average serve each.
            unit, log_mean = self._whole.energies_sample
            log_sum, weights = normalised(integrand.at_points(unit) - log_mean)
            size = float(1 / np.sum(weights**2))
            error = np.hypot(mean.error, np.sqrt(max(1 / size - 1 / len(unit), 0)))
            return Integral(
                mean.log_value + log_sum - np.log(len(unit)), float(error), unit, weights, size
            )
        return integrand.integrate(self._seed)

    @cached_property
    def energies_sample(self) -> tuple[Floats, Floats]:
        """Draws of `without_directions` in the unit cube, and ln of its integrand at them."""
        integral, log_likelihood = self.without_directions, self._posterior.without_directions()
        assert integral
        assert log_likelihood
        unit = integral.points[
            resampled(integral.weights, _SAMPLE_SIZE, np.random.default_rng(self._seed))
        ]
        return unit, replace(self._integrand, log_likelihood=log_likelihood).at_points(unit)

    def log_bayes_factor(self) -> Estimate:
        """Against f = 0. Ask only if `has_bayes_factor`."""
        return log_ratio(self.integral, self.without_sources)


def log_ratio(first: Integral, second: Integral) -> Estimate:
    return Estimate(first.log_value - second.log_value, float(np.hypot(first.error, second.error)))


def bayes_factor_summary(direct: DirectPosterior) -> dict[str, float | None]:
    """Return the ln Bayes factor against f = 0 and its two parts, each with its numerical error.

    The energies' part is the Bayes factor with the directions integrated out. The sky's part is the
    rest: the evidence of the directions, given the energies.
    """
    found: dict[str, Estimate | None] = dict.fromkeys(("", "_energies", "_sky"))
    if direct.has_bayes_factor:
        found[""] = found["_sky"] = direct.log_bayes_factor()
        if energies := direct.without_directions:
            found["_energies"] = log_ratio(energies, direct.without_sources)
            found["_sky"] = log_ratio(direct.integral, energies)
    return {
        f"log_bayes_factor{part}{suffix}": estimate and estimate[index]
        for part, estimate in found.items()
        for index, suffix in enumerate(("", "_error"))
    }


def moments_summary(direct: DirectPosterior, names: Sequence[str]) -> dict[str, dict[str, float]]:
    moments = {name: direct.moments(name) for name in names}
    return {name: {"mean": one.mean, "sd": one.sd} for name, one in moments.items()}


def fields_summary(direct: DirectPosterior, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return each Galactic field's posterior probability, Bayes factors, and these moments."""
    log_total = direct.integral.log_value + np.log(len(direct.alternatives) or 1)
    return {
        name: {
            "probability": float(np.exp(one.integral.log_value - log_total)),
            **bayes_factor_summary(one),
            "parameters": moments_summary(one, names),
        }
        for name, one in direct.alternatives.items()
    }

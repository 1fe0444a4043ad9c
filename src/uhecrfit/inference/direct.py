"""The posterior by direct integration: its integrals, its moments and draws of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uhecrfit.arrays import Floats, blocks, concatenated, resampled
from uhecrfit.inference.cubature import (
    TARGET_ERROR,
    Integral,
    normalised,
)
from uhecrfit.inference.importance import Effort
from uhecrfit.inference.integrand import Integrand
from uhecrfit.models.interface import Posterior

_SAMPLE_SIZE = 4096


class Moments(NamedTuple):
    """`effective_size` is the number of independent draws that would give them as exactly."""

    mean: float
    sd: float
    kurtosis: float
    effective_size: float


def _mean_of(integrals: Sequence[Integral]) -> Integral:
    log_sum, shares = normalised(np.array([one.log_value for one in integrals]))
    summits = [one.summits for one in integrals if one.summits is not None]
    return Integral(
        log_sum - np.log(len(integrals)),
        float(np.linalg.norm(shares * [one.error for one in integrals])),
        np.concatenate([one.points for one in integrals]),
        np.concatenate([share * one.weights for share, one in zip(shares, integrals, strict=True)]),
        1 / float(shares**2 @ [1 / min(one.effective_size, 1e300) for one in integrals]),
        peak=np.concatenate([one.peaks * len(integrals) + n for n, one in enumerate(integrals)]),
        summits=np.concatenate(summits) if summits else None,
        pareto_k=max(one.pareto_k for one in integrals),
    )


def _reweighted(integral: Integral, log_ratios: Floats) -> Integral:
    """Return the integral of a function from its ratios to another's, at that one's points."""
    with np.errstate(divide="ignore"):
        log_sum, weights = normalised(np.log(integral.weights) + log_ratios)
    size = float(1 / np.sum(weights**2))
    error = float(np.sqrt(max(1 / size - 1 / len(weights), 0)))
    return Integral(integral.log_value + log_sum, error, integral.points, weights, size)


@dataclass(eq=False)
class DirectPosterior:
    """The marginal posteriors, draws and Bayes factors of any model, without Stan.

    Make one with `integrated`. An average over Galactic fields has each one's own result in
    `alternatives`, and each of those has the first as its `reference`, to share its integrals.
    """

    posterior: Posterior
    integral: Integral
    seed: int
    alternatives: dict[str, "DirectPosterior"] = field(default_factory=dict)
    reference: "DirectPosterior | None" = None

    @cached_property
    def _integrand(self) -> Integrand:
        return Integrand.of(self.posterior)

    @property
    def free_names(self) -> list[str]:
        return list(self._integrand.priors)

    @property
    def method(self) -> str:
        first = next(iter(self.alternatives.values()), self)
        return "importance sampling" if first.integral.nodes is None else "grid"

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose])

    def points_at(self, rows: np.ndarray) -> dict[str, Floats]:
        """Return the free and the fixed parameters at these rows of the integral's points."""
        unit = self.integral.points[rows]
        parts = [self._integrand.values(unit[some])[0] for some in blocks(len(unit), 10_000)]
        return concatenated(parts)

    @cached_property
    def points(self) -> dict[str, Floats]:
        """The same at every point that `integral.weights` belong to."""
        return self.points_at(np.arange(len(self.integral.weights)))

    def sample(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw every parameter, in a random order."""
        points = self.points_at(resampled(self.integral.weights, count, rng))
        return points | self.posterior.complete(points, rng)

    @cached_property
    def completed(self) -> dict[str, Floats]:
        """A sample of every parameter, large enough for the moments of the derived ones."""
        return self.sample(_SAMPLE_SIZE, self._rng(1))

    def _axis_of(self, name: str) -> int | None:
        """Only a parameter that is not reported may be moved off its axis by `straightened`."""
        reported = (one.name for one in self.posterior.model.parameters() if one.reported)
        return self.free_names.index(name) if name in self.free_names and name in reported else None

    def moments(self, name: str) -> Moments:
        """Of a free parameter from all the points, and of any other from a sample of them."""
        inverse_size = 1 / self.integral.effective_size
        if (axis := self._axis_of(name)) is not None:
            values = self._integrand.priors[name].from_unit(self.integral.points[:, axis])[0]
            weights = self.integral.weights
        else:
            values, weights = self.completed[name], np.full(_SAMPLE_SIZE, 1 / _SAMPLE_SIZE)
            inverse_size += 1 / _SAMPLE_SIZE
        mean = float(weights @ values)
        sd = float(np.sqrt(weights @ (values - mean) ** 2))
        kurtosis = float(weights @ ((values - mean) / sd) ** 4) if sd else 1.0
        return Moments(mean, sd, kurtosis, 1 / inverse_size if inverse_size else np.inf)

    def cdf(self, name: str, value: float) -> float:
        if (axis := self._axis_of(name)) is None:
            return float(np.mean(self.completed[name] < value))
        return self.integral.cdf(axis, self._integrand.priors[name].to_unit(value))

    @property
    def has_bayes_factor(self) -> bool:
        return self.posterior.model.has_bayes_factor and "f" in self.free_names

    def _over_fields(self, name: str) -> Integral | None:
        """Average the fields' integrals of this name. If they share one, its error stays whole."""
        found = [getattr(one, name) for one in self.alternatives.values()]
        if all(one is found[0] for one in found):
            return found[0]
        return replace(_mean_of(found), error=max(one.error for one in found))

    @cached_property
    def without_sources(self) -> Integral:
        """The integral at f = 0."""
        if self.alternatives and (mean := self._over_fields("without_sources")):
            return mean
        if self.reference and self.posterior.has_isotropic_background:
            return self.reference.without_sources
        return self._integrand.without_sources().integrate(self._rng(2))

    @cached_property
    def without_directions(self) -> Integral | None:
        """The integral for the energies alone, or None if the model does not use them."""
        if self.alternatives:
            return self._over_fields("without_directions")
        if (integrand := self._integrand.without_directions()) is None:
            return None
        known = self.reference.without_directions if self.reference else None
        if self.reference and known and known.nodes is None:
            # The fields differ little in the energies, so one field's points serve most others.
            log_ratios = integrand.at_points(known.points) - self.reference.energies_at_points
            if (found := _reweighted(known, log_ratios)).error < 2 * TARGET_ERROR:
                return found
        return integrand.integrate(self._rng(3), wider=known)

    @cached_property
    def energies_at_points(self) -> Floats:
        """ln of the integrand of `without_directions`, at that integral's points."""
        integral, integrand = self.without_directions, self._integrand.without_directions()
        assert integral
        assert integrand
        return integrand.at_points(integral.points)

    @cached_property
    def without_either(self) -> Integral:
        """The integral for the energies alone at f = 0."""
        integrand = self._integrand.without_directions()
        if self.posterior.has_isotropic_background or integrand is None:
            return self.without_sources
        if self.alternatives and (mean := self._over_fields("without_either")):
            return mean
        return integrand.without_sources().integrate(self._rng(4))

    def integrals(self) -> dict[str, Integral]:
        """Return each integral that the summary rests on, by what it integrates."""
        found = {"the posterior": self.integral}
        if self.has_bayes_factor:
            found["the model without sources"] = self.without_sources
            if energies := self.without_directions:
                found["the energies alone"] = energies
                if self.without_either is not self.without_sources:
                    found["the energies alone without sources"] = self.without_either
        for name, one in self.alternatives.items():
            found[f"the posterior under {name}"] = one.integral
        return found


def _joined(posterior: Posterior, seed: int, fields: dict[str, DirectPosterior]) -> DirectPosterior:
    first, *others = fields.values()
    for other in others:
        other.reference = first
    mean = _mean_of([one.integral for one in fields.values()])
    return DirectPosterior(posterior, mean, seed, fields)


def integrated(
    posterior: Posterior,
    seed: int = 0,
    effort: Effort | None = None,
    similar: Sequence[Integral] = (),
) -> DirectPosterior:
    """Integrate a posterior. Its peaks are also sought from those of the `similar` integrals."""
    rng = np.random.default_rng(seed)
    if not (alternatives := posterior.alternatives()):
        integral = Integrand.of(posterior).integrate(rng, effort, None, similar)
        return DirectPosterior(posterior, integral, seed)
    # Every field's posterior lies within that of the energies alone, and so starts from there.
    energies = Integrand.of(next(iter(alternatives.values()))).without_directions()
    wider, fields = energies.integrate(rng) if energies else None, dict[str, DirectPosterior]()
    for name, one in alternatives.items():
        # A small mode is easily missed, so each field also looks where the last two had one.
        found = [*similar, *(other.integral for other in list(fields.values())[-2:])]
        integral = Integrand.of(one).integrate(rng, effort, wider, found)
        fields[name] = DirectPosterior(one, integral, seed)
    next(iter(fields.values())).without_directions = wider
    return _joined(posterior, seed, fields)


def pooled(runs: Sequence[DirectPosterior]) -> DirectPosterior:
    """Join independent integrals of one posterior."""
    first = runs[0]
    if first.alternatives:
        fields = {
            name: pooled([run.alternatives[name] for run in runs]) for name in first.alternatives
        }
        return _joined(first.posterior, first.seed, fields)
    result = DirectPosterior(first.posterior, _mean_of([run.integral for run in runs]), first.seed)
    if known := vars(first).get("without_directions"):
        result.without_directions = known
    return result

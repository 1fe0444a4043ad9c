"""Integrals over the unit cube in more dimensions than a grid affords, by importance sampling.

The proposal is a mixture of Student's t distributions in the coordinates' logits, which can follow
a curved ridge (population Monte Carlo; Cappé et al. 2008). It is led from the whole cube to the
function by tempering. Then the function's separate peaks are sought, and each gets components of
its own. The integral and its standard error come from fresh draws of the last proposal alone.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.inference.convergence import pareto_k
from uhecrfit.inference.cubature import TARGET_ERROR, Integral, normalised
from uhecrfit.inference.mixture import Mixture, combined, fit_mixture
from uhecrfit.inference.peaks import Peaks, find_peaks, local_roots, spread_starts

_MOST_TEMPERING_STAGES = 80
# The stages whose draws are pooled to fit the next proposal.
_POOLED_STAGES = 3
# The proposal is fitted to this power of its target, so that it reaches far along a ridge.
_FLATTENING = 0.7
# This share of the proposal goes to components at this many of the draws that it serves worst.
_GAP_SHARE, _GAP_COUNT = 0.15, 12
# Past this logit there is no volume to speak of, and a point rounds to the cube's face.
_LARGEST_LOGIT = 25.0
# A peak's components are fitted to at least this many effective draws for each dimension.
_DRAWS_PER_DIMENSION = 6
MAX_PARETO_K = 0.7
# A proposal that falls short is adapted again, and the last one is drawn from for longer. Each
# round ends after this many draws for each effective draw that is wanted.
_MOST_DRAWS_BY_ROUND = (11, 16, 133)


@dataclass(frozen=True)
class Effort:
    """Sampling goes on until the weights have this effective size and a sound Pareto k.

    It also goes on until the integral has this `error`, or until there are four times that many
    draws. The proposal is adapted to the peaks in `stages` stages, or in twice as many if need be.
    """

    effective_size: float = 3000
    error: float = TARGET_ERROR
    stages: int = 3


@dataclass(frozen=True)
class _Draws:
    """Tempering leads from `log_start` at a power of 0 to `log_function` at 1.

    Both are densities in the unit cube, which `log_volume` turns into densities of the logits.
    """

    proposal: Mixture
    logits: Floats
    log_volume: Floats
    log_proposal: Floats
    log_start: Floats
    log_function: Floats

    def log_target(self, power: float = 1.0, flattening: float = 1.0) -> Floats:
        tempered = power * self.log_function + (1 - power) * self.log_start
        return self.log_volume + flattening * tempered

    def log_weights(self, power: float = 1.0, flattening: float = 1.0) -> Floats:
        return self.log_target(power, flattening) - self.log_proposal


def _effective_size(log_weights: Floats) -> float:
    return float(1 / np.sum(normalised(log_weights)[1] ** 2))


def _capped(weights: Floats) -> Floats:
    """Cap the largest weights (Ionides 2008)."""
    weights = np.minimum(weights, weights.sum() / math.sqrt(len(weights)))
    return weights / weights.sum()


def _in_cube(logits: Floats) -> tuple[Floats, Floats]:
    """Return the points, and ln of the volume there for each unit volume of the logits."""
    points = 1 / (1 + np.exp(-np.clip(logits, -_LARGEST_LOGIT, _LARGEST_LOGIT)))
    return points, -np.sum(np.abs(logits) + 2 * np.log1p(np.exp(-np.abs(logits))), axis=1)


@dataclass(frozen=True)
class _Sampler:
    """`start` is where tempering begins, if not at the whole cube. A stage has `count` draws."""

    log_function: Callable[[Floats], Floats]
    count: int
    start: Mixture | None
    rng: np.random.Generator

    def log_target(self, logits: Floats) -> Floats:
        points, log_volume = _in_cube(logits)
        return log_volume + self.log_function(points)

    def draw(self, proposal: Mixture) -> _Draws:
        logits = proposal.draw(self.count, self.rng)
        logits = logits[np.abs(logits).max(axis=1) < _LARGEST_LOGIT]
        points, log_volume = _in_cube(logits)
        log_start = self.start.log_density(logits) - log_volume if self.start else 0 * log_volume
        log_proposal = proposal.log_density(logits)
        return _Draws(
            proposal, logits, log_volume, log_proposal, log_start, self.log_function(points)
        )


def _next_power(draws: _Draws, power: float) -> float:
    """Return the highest power of the function, up to 1, that keeps 30% of the effective draws."""
    wanted = max(0.3 * _effective_size(draws.log_weights(power)), 15 * draws.logits.shape[1])
    if _effective_size(draws.log_weights()) >= wanted:
        return 1.0
    low, high = power, 1.0
    for _ in range(40):
        middle = math.sqrt(low * high)
        enough = _effective_size(draws.log_weights(middle)) >= wanted
        low, high = (middle, high) if enough else (low, middle)
    return low


def _tempered(sampler: _Sampler, proposal: Mixture) -> list[_Draws]:
    """Return every stage, up to the first that can serve the function at its full power."""
    stages: list[_Draws] = []
    power = 1e-12
    for _ in range(_MOST_TEMPERING_STAGES):
        stages.append(sampler.draw(proposal))
        if (power := _next_power(stages[-1], power)) == 1:
            break
        pooled = stages[-_POOLED_STAGES:]
        # Each stage counts by its effective size.
        parts = [normalised(stage.log_weights(power, _FLATTENING))[1] for stage in pooled]
        weights = _capped(np.concatenate([part / np.sum(part**2) for part in parts]))
        logits = np.concatenate([stage.logits for stage in pooled])
        proposal = fit_mixture(logits, weights, sampler.rng)
    return stages


def _around_peak(
    laplace: Mixture, logits: Floats, log_weights: Floats, rng: np.random.Generator
) -> Mixture:
    """Fit one peak's draws. While those are few, Laplace's approximation takes a part."""
    least = _DRAWS_PER_DIMENSION * logits.shape[1]
    if len(logits) < 2 * least:
        return laplace
    if _effective_size(log_weights) >= least:
        return fit_mixture(logits, _capped(normalised(log_weights)[1]), rng)
    while _effective_size(log_weights) < least:
        log_weights = 0.8 * log_weights
    return combined([laplace, fit_mixture(logits, normalised(log_weights)[1], rng)], [0.5, 0.5])


def _with_gaps_filled(
    sampler: _Sampler, proposal: Mixture, logits: Floats, log_target: Floats
) -> Mixture:
    """Add components where the proposal is thinnest for its target (Raftery & Bao 2010).

    A fit to the draws stops short of a ridge's ends. These components, each shaped by the target's
    own curvature, walk on along it.
    """
    centres = logits[np.argsort(proposal.log_density(logits) - log_target)[:_GAP_COUNT]]
    roots = local_roots(sampler.log_target, centres)
    gaps = Mixture(np.full(len(centres), 1 / len(centres)), centres, roots)
    return combined([proposal, gaps], [1 - _GAP_SHARE, _GAP_SHARE])


def _proposal_for(sampler: _Sampler, peaks: Peaks, stages: list[_Draws]) -> Mixture:
    """Give each peak a share that goes as the root of its mass, so that small ones are explored."""
    logits = np.concatenate([stage.logits for stage in stages])
    # The stages count as draws of their proposals' mean (Owen & Zhou 2000).
    proposals = combined([stage.proposal for stage in stages], [1 / len(stages)] * len(stages))
    log_proposal, nearest = proposals.log_density(logits), peaks.nearest(logits)
    log_target, log_flattened = (
        np.concatenate([stage.log_target(1, flattening) for stage in stages])
        for flattening in (1, _FLATTENING)
    )
    log_weights, flattened = log_target - log_proposal, log_flattened - log_proposal
    masses = np.bincount(nearest, normalised(log_weights)[1], len(peaks.centres))
    shares = np.sqrt(np.maximum(masses, normalised(peaks.log_masses)[1] / 3)) + 1e-6
    parts = [
        _around_peak(
            Mixture(np.ones(1), centre[None], 1.2 * root[None]),
            logits[nearest == row],
            flattened[nearest == row],
            sampler.rng,
        )
        for row, (centre, root) in enumerate(zip(peaks.centres, peaks.roots, strict=True))
    ]
    return _with_gaps_filled(sampler, combined(parts, shares / shares.sum()), logits, log_flattened)


def _adapted(sampler: _Sampler, peaks: Peaks, stages: list[_Draws], least: int) -> Mixture:
    for done in range(1, 2 * least + 1):
        stages = [*stages, sampler.draw(_proposal_for(sampler, peaks, stages))]
        stages = stages[-_POOLED_STAGES:]
        if done >= least and _effective_size(stages[-1].log_weights()) > sampler.count / 6:
            break
    return _proposal_for(sampler, peaks, stages)


def _integral(stages: list[_Draws], count: int, peaks: Peaks) -> Integral:
    log_sum, weights = normalised(np.concatenate([stage.log_weights() for stage in stages]))
    drawn, size = count * len(stages), float(1 / np.sum(weights**2))
    logits = np.concatenate([stage.logits for stage in stages])
    return Integral(
        log_sum - math.log(drawn),
        math.sqrt(max(1 / size - 1 / drawn, 0)),
        _in_cube(logits)[0],
        weights,
        size,
        peak=peaks.nearest(logits),
        summits=_in_cube(peaks.centres)[0],
        pareto_k=pareto_k(weights),
    )


def _logits(points: Floats) -> Floats:
    return np.log(points / (1 - points))


def integrate_by_importance(
    log_function: Callable[[Floats], Floats],
    dimensions: int,
    rng: np.random.Generator,
    effort: Effort,
    wider: Integral | None = None,
    similar: Sequence[Integral] = (),
) -> Integral:
    """The function takes points of shape (n, dimensions).

    Tempering starts from the whole cube, or from the integral of a `wider` function. Peaks are
    also sought from those of that integral, and of the integrals of `similar` functions.
    """
    # A stage grows with the number of parameters in each of the proposal's components.
    count, start = 800 + 32 * dimensions**2, None
    if wider:
        # The weights' square roots give a distribution between that function and its proposal.
        chances = normalised(np.log(wider.weights + 1e-300) / 2)[1]
        rows = rng.choice(len(chances), count, p=chances)
        start = fit_mixture(_logits(wider.points[rows]), np.ones(count), rng)
    sampler = _Sampler(log_function, count, start, rng)
    whole_cube = Mixture(np.ones(1), np.zeros((1, dimensions)), 1.6 * np.eye(dimensions)[None])
    stages = _tempered(replace(sampler, count=count // 2), start or whole_cube)
    # The first stage reaches everywhere, and the last one has found the main peak.
    starts = [
        spread_starts(stages[0].logits, stages[0].log_target()),
        stages[-1].logits[np.argsort(-stages[-1].log_target())[:5]],
        *(_logits(one.summits) for one in (wider, *similar) if one and one.summits is not None),
    ]
    for most_draws in _MOST_DRAWS_BY_ROUND:
        peaks = find_peaks(sampler.log_target, np.unique(np.concatenate(starts), axis=0))
        proposal, stages = _adapted(sampler, peaks, stages[-_POOLED_STAGES:], effort.stages), []
        while (drawn := count * len(stages)) < most_draws * effort.effective_size:
            stages.append(sampler.draw(proposal))
            found = _integral(stages, count, peaks)
            exact = found.error < effort.error or drawn + count >= 4 * effort.effective_size
            if (
                exact
                and found.effective_size > effort.effective_size
                and found.pareto_k < MAX_PARETO_K
            ):
                return found
        # The heaviest draws show what the proposal lacks, which may be a further peak.
        starts = [peaks.centres, _logits(found.points[np.argsort(-found.weights)[:10]])]
        stages = sorted(stages, key=lambda stage: stage.log_weights().max())
    return found

"""Draws from two independent runs of the importance sampler, which are held against each other.

Each chain is resampled from one run's weighted points, and the runs take turns.
"""

import logging
from collections.abc import Sequence

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.inference import gate
from uhecrfit.inference.chains import STATISTICS, Chains
from uhecrfit.inference.cubature import TARGET_ERROR
from uhecrfit.inference.direct import DirectPosterior, integrated, pooled
from uhecrfit.inference.importance import Effort
from uhecrfit.inference.separate_modes import mode_warnings
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.inference.summaries import summarise
from uhecrfit.models.interface import Points, Posterior

log = logging.getLogger(__name__)

_RUNS = 2
_DEFAULT_DRAWS = 650
# The effective sample size that each run aims for: half of all draws, within these limits.
_EFFECTIVE_SIZES = (2000, 20_000)
_ADAPTING_STAGES = 2


def _draws_in_chain(settings: SamplerSettings, attempt: int) -> int:
    return (settings.draws or _DEFAULT_DRAWS) * 2**attempt


def importance_runs(
    posterior: Posterior,
    settings: SamplerSettings,
    seed: int,
    earlier: Sequence[DirectPosterior] = (),
) -> list[DirectPosterior]:
    """The first attempt's runs share nothing. Later ones know the peaks of the `earlier` runs."""
    attempt = len(earlier) // _RUNS
    wanted = settings.chains * _draws_in_chain(settings, attempt) / _RUNS
    size, error = float(np.clip(wanted, *_EFFECTIVE_SIZES)), TARGET_ERROR * np.sqrt(_RUNS)
    if fields := len(posterior.alternatives()):
        # The fields' draws are pooled too, so each field needs fewer.
        size, error = max(size / fields, 1.2 * gate.MIN_ESS), 2 * error
    effort = Effort(size, error, _ADAPTING_STAGES * 2**attempt)
    log.info("Importance sampling, in %d independent runs.", _RUNS)
    seeds = np.random.default_rng([seed, attempt]).integers(2**31, size=_RUNS).tolist()
    return [integrated(posterior, one, effort, [run.integral for run in earlier]) for one in seeds]


def _log_density(posterior: Posterior, points: Points) -> Floats:
    """Return ln of prior × likelihood in the free parameters, up to a constant."""
    free = (one for one in posterior.model.parameters() if one.is_free)
    log_prior = sum(one.prior.log_density(points[one.name]) for one in free if one.prior)
    return log_prior + posterior.log_likelihood(points, points["f"][None])[0]


def _resampled(
    runs: Sequence[DirectPosterior], chains: int, length: int, rng: np.random.Generator
) -> tuple[dict[str, Floats], float]:
    """Return every parameter as (chains, length), and the effective sample size of those draws."""
    draws: dict[str, Floats] = {}
    # Both the weights and the resampling add to the variance of a mean.
    inverse_size = 1 / (chains * length)
    for number, run in enumerate(runs):
        rows = np.arange(number, chains, len(runs))
        sample = run.sample(len(rows) * length, rng)
        for name, values in (sample | {"lp": _log_density(run.posterior, sample)}).items():
            draws.setdefault(name, np.empty((chains, length)))[rows] = values.reshape(-1, length)
        inverse_size += (len(rows) / chains) ** 2 / run.integral.effective_size
    return draws, 1 / inverse_size


def _assessed(
    runs: Sequence[DirectPosterior],
    direct: DirectPosterior,
    settings: SamplerSettings,
    attempt: int,
) -> Chains:
    names = [one.name for one in direct.posterior.model.parameters() if one.is_reported]
    length, rng = _draws_in_chain(settings, attempt), np.random.default_rng([direct.seed, attempt])
    every, size = _resampled(runs, settings.chains, length, rng)
    summaries = {name: summarise(every[name]) for name in names}
    for summary in summaries.values():
        # The chains are shuffled, so their autocorrelation cannot show that a point is repeated.
        summary["ess_bulk"] = min(summary["ess_bulk"], size)
    varying = [name for name in names if np.ptp(every[name]) > 1e-9 * np.abs(every[name]).max()]
    for name in set(names) - set(varying):
        # It follows from the fixed parameters alone.
        summaries[name] |= {"ess_bulk": size, "r_hat": 1.0}
    faults = list(gate.run_faults(runs, varying)) or list(gate.chain_faults(summaries, 0))
    # What only NUTS has is kept, empty, so that every fit's file and summary have the same keys.
    statistics = dict.fromkeys(STATISTICS.values(), np.full_like(every["lp"], np.nan))
    statistics |= {"lp": every["lp"], "diverging": np.zeros(every["lp"].shape, bool)}
    sampler = {
        "backend": "importance",
        "attempt": attempt + 1,
        "chains": settings.chains,
        "draws": length,
        "runs": len(runs),
        "effective_size": min(direct.integral.effective_size, 1e9),
        "pareto_k": direct.integral.pareto_k,
        **dict.fromkeys(("program", "warmup", "target_acceptance", "metric")),
    }
    about = {"parameters": summaries, "sampler": sampler, "warnings": mode_warnings(direct)}
    return Chains({name: every[name] for name in names}, statistics, about, faults)


def importance_chains(
    first_runs: Sequence[DirectPosterior], settings: SamplerSettings, seed: int, attempts: int
) -> tuple[Chains, DirectPosterior]:
    """Return the first attempt that has no faults, or else the last one, and its pooled runs."""
    runs = list(first_runs)
    for attempt in range(attempts):
        if attempt:
            runs += importance_runs(runs[0].posterior, settings, seed, runs)
        direct = pooled(runs[-_RUNS:])
        chains = _assessed(runs[-_RUNS:], direct, settings, attempt)
        if not chains.worth_retrying:
            break
        log.info("This attempt missed the gate: %s.", "; ".join(one.cause for one in chains.faults))
    return chains, direct

"""Draws from Stan's NUTS, held against direct integration."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference import gate
from uhecrfit.inference.chains import STATISTICS, Chains
from uhecrfit.inference.direct import DirectPosterior
from uhecrfit.inference.samplers import ChainFailure, NutsSettings, Sampler, mismatch
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.inference.summaries import summarise
from uhecrfit.models.builder import StanModel
from uhecrfit.models.interface import Model
from uhecrfit.models.registry import builder_of, needs_of

log = logging.getLogger(__name__)

# In each attempt, the model's own share of rejected steps is divided by this.
_FEWER_REJECTIONS = (1, 4, 24, 120, 240)
# Enough for the most chains, and for the covariance of a few tens of parameters.
_STARTS = 128


def nuts_settings(stan: StanModel, settings: SamplerSettings, attempt: int = 0) -> NutsSettings:
    """Each attempt takes smaller steps than the one before, and twice as many draws."""
    defaults = stan.chain_defaults
    rejections = (1 - defaults.target_acceptance) / _FEWER_REJECTIONS[attempt]
    return NutsSettings(
        chains=settings.chains,
        warmup=(settings.warmup or defaults.warmup) * 2**attempt,
        draws=(settings.draws or defaults.draws) * 2**attempt,
        target_acceptance=round(1 - rejections, 6),
        metric=defaults.metric,
    )


def stan_starts(
    stan: StanModel, direct: DirectPosterior, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """Start at draws of the posterior, since a chain can stay in a mode that has no weight."""
    sample = direct.sample(_STARTS, rng)
    return [
        stan.start({name: float(values[row]) for name, values in sample.items()})
        for row in range(_STARTS)
    ]


def reported_draws(
    model: Model, stan: StanModel, columns: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Pick the reported parameters from Stan's output, under the names that users see."""
    names = [one.name for one in model.parameters() if one.is_reported]
    if absent := [name for name in names if stan.column(name) not in columns]:
        raise mismatch(needs_of(model).program, f"Stan's output has no {absent[0]}")
    return {name: columns[stan.column(name)] for name in names}


def _assessed(stan: StanModel, columns: Mapping[str, Floats], direct: DirectPosterior) -> Chains:
    draws = reported_draws(direct.posterior.model, stan, columns)
    if not all(np.isfinite(values).all() for values in draws.values()):
        raise ChainFailure("it left draws that are not finite")
    diverging = columns["divergent__"].astype(bool)
    summaries = {name: summarise(values) for name, values in draws.items()}
    faults = list(gate.chain_faults(summaries, int(diverging.sum())))
    poor_integrals = list(gate.integral_faults(direct.integrals()))
    # A comparison says nothing new while either side of it is already at fault.
    faults += poor_integrals or ([] if faults else gate.disagreements(draws, summaries, direct))
    statistics = {ours: columns[stans] for stans, ours in STATISTICS.items()}
    return Chains(draws, statistics | {"diverging": diverging}, {"parameters": summaries}, faults)


def stan_chains(
    direct: DirectPosterior, sampler: Sampler, settings: SamplerSettings, seed: int, attempts: int
) -> Chains:
    """Return the first attempt that has no faults, or else the last one."""
    model = direct.posterior.model
    stan = builder_of(model).stan_model(direct.posterior, direct.completed)
    program, data = needs_of(model).program, stan.data()
    chains, failure = None, None
    for attempt in range(attempts):
        nuts = nuts_settings(stan, settings, attempt)
        log.info(
            "Sampling %d chains of %d draws with %s.", nuts.chains, nuts.draws, sampler.backend
        )
        starts = stan_starts(stan, direct, np.random.default_rng([seed, attempt]))
        try:
            columns = sampler.sample(program, data, starts, nuts, seed + attempt)
            chains = _assessed(stan, columns, direct)
        except ChainFailure as error:
            log.info("A chain died: %s", failure := error)
            continue
        chains.summary["sampler"] = {
            "backend": sampler.backend,
            "program": program,
            "attempt": attempt + 1,
            **asdict(nuts),
        }
        if not chains.worth_retrying:
            break
        log.info("This attempt missed the gate: %s.", "; ".join(one.cause for one in chains.faults))
    if chains is None:
        raise UhecrfitError(
            f"A chain died in every attempt with {sampler.backend}: {failure}\n"
            "If the system killed it, give the job more memory or time. Otherwise try the other "
            "back end (sampler.backend in the config, or --backend)."
        )
    return chains

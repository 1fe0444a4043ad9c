"""Sample a posterior until it passes the gate, or until the attempts run out."""

import logging
import math
from dataclasses import replace

from uhecrfit.inference import gate
from uhecrfit.inference.chains import Chains
from uhecrfit.inference.direct import DirectPosterior, integrated
from uhecrfit.inference.evidence import direct_summary
from uhecrfit.inference.importance_draws import importance_chains, importance_runs
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.inference.stan_draws import stan_chains
from uhecrfit.inference.summaries import bound_warning, bounds_reached
from uhecrfit.models.interface import MAX_TABLE_ERROR, Posterior

log = logging.getLogger(__name__)


def _summarised(chains: Chains, direct: DirectPosterior, table_error: float) -> Chains:
    """Add the tables' error to the faults, and complete the summary."""
    posterior, joined = direct.posterior, chains.joined
    faults = [*chains.faults, *gate.table_faults(table_error, len(posterior.data_sets))]
    at_bounds = [
        (one.name, bound)
        for one in posterior.model.parameters()
        if one.is_reported
        for bound in bounds_reached(one, joined[one.name])
    ]
    warnings = [bound_warning(*one) for one in at_bounds] + posterior.warnings(joined)
    summary = {
        "parameters": chains.summary["parameters"],
        "divergences": int(chains.statistics["diverging"].sum()),
        "converged": not faults,
        "faults": [fault.cause for fault in faults],
        "piled_up": [f"{name} = {bound:.3g}" for name, bound in at_bounds],
        "warnings": warnings + chains.summary.get("warnings", []),
        "table_error": table_error,
        "sampler": chains.summary["sampler"],
        **direct_summary(direct, list(joined)),
        **posterior.notes(),
    }
    return replace(chains, summary=summary, faults=faults)


def sample_posterior(
    posterior: Posterior,
    stan: Sampler | None,
    settings: SamplerSettings,
    seed: int,
    coarser_error: float = math.inf,
) -> Chains:
    """Draw with Stan if it is given, and otherwise by importance sampling.

    The tables are made finer for as long as their error would miss the gate, unless it is
    large and has not fallen from `coarser_error`, that of the tables before.
    """
    runs = [integrated(posterior, seed)] if stan else importance_runs(posterior, settings, seed)
    table_error = posterior.table_error(runs[0].completed)
    fault = next(gate.table_faults(table_error, len(posterior.data_sets)), None)
    hopeless = table_error > max(coarser_error, 10 * MAX_TABLE_ERROR)
    if fault and not hopeless and (finer := posterior.refined()):
        log.info("Fitting again with finer tables, since %s.", fault.cause)
        return sample_posterior(finer, stan, settings, seed, table_error)
    # No further attempt can mend a table.
    attempts = 1 if fault else settings.attempts
    if stan:
        chains, direct = stan_chains(runs[0], stan, settings, seed, attempts), runs[0]
    else:
        chains, direct = importance_chains(runs, settings, seed, attempts)
        if not chains.faults:
            chains = replace(chains, faults=list(gate.integral_faults(direct.integrals())))
        if chains.summary["sampler"]["attempt"] > 1:
            # The first run may have missed part of the posterior.
            table_error = posterior.table_error(chains.joined)
    return _summarised(chains, direct, table_error)

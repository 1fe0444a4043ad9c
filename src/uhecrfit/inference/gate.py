"""The gate that a fit must pass before anything may use it. Each fault names its own remedy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.inference.convergence import bulk_ess
from uhecrfit.inference.cubature import Integral
from uhecrfit.inference.direct import DirectPosterior, Moments
from uhecrfit.inference.importance import MAX_PARETO_K
from uhecrfit.models.interface import allowed_table_error

MIN_ESS = 1000
MAX_R_HAT = 1.01
# Above this, the chains are in different places, and are not merely too short.
_SEPARATE_R_HAT = 1.1
MAX_INTEGRAL_ERROR = 0.03
# In standard errors. Wide, since many parameters of many fits are held to it.
_MAX_DISAGREEMENT = 5.0

Summaries = Mapping[str, Mapping[str, Any]]

_MORE_DRAWS = "The chains are too short: raise sampler.draws (--draws)."
_SMALLER_STEPS = (
    "The posterior curves too sharply somewhere for the sampler's steps. Raise sampler.attempts, "
    "since each attempt takes smaller ones, or narrow the priors (change_priors)."
)
_ONE_MODE = (
    "The posterior probably has several modes, and the chains do not cross between them, which "
    "more draws will not mend. Narrow the priors to one mode (change_priors), or fix a parameter "
    "(fixed); `direct_integration` in the summary shows where the weight lies."
)
_SAME_DENSITY = (
    "If you changed the model, its Stan program and its NumPy density differ: make the same change "
    "in both (docs/architecture.md)."
)
_BETTER_PROPOSAL = (
    "The importance sampler has not covered the whole posterior: it has missed a mode, or the end "
    "of a ridge. Raise sampler.attempts, since each attempt adapts for longer and keeps every peak "
    "found so far; or narrow the priors to one mode (change_priors), or fix a parameter (fixed)."
)
_WITHIN_THE_TABLE = (
    "The priors push the posterior far from the likelihood's peak, where the table is less exact, "
    "and sampling longer will not help. Widen the priors' shapes, or set their min and max closely "
    "about the region that you want, so that the table covers only that (change_priors)."
)
_EASIER_INTEGRAL = (
    "Without a precise direct integral there is no check of the draws, and no Bayes factor. Fix "
    "a parameter that the data leave open (fixed), narrow its prior (change_priors), or drop a "
    "nuisance parameter."
)


@dataclass(frozen=True)
class Fault:
    cause: str
    remedy: str
    worth_retrying: bool = True


def chain_faults(summaries: Summaries, divergences: int) -> Iterator[Fault]:
    if divergences:
        yield Fault(f"{divergences} divergent transitions", _SMALLER_STEPS)
    separate = any(summary["r_hat"] > _SEPARATE_R_HAT for summary in summaries.values())
    # Short chains have a large R-hat by chance, so only long ones show separate modes.
    long_enough = any(summary["ess_bulk"] > MIN_ESS / 2 for summary in summaries.values())
    remedy = _ONE_MODE if separate and long_enough else _MORE_DRAWS
    for name, summary in summaries.items():
        if not summary["ess_bulk"] > MIN_ESS:
            found = f"{summary['ess_bulk']:.0f} (needs over {MIN_ESS})"
            yield Fault(f"bulk ESS of {name} is {found}", remedy)
        if not summary["r_hat"] < MAX_R_HAT:
            found = f"{summary['r_hat']:.4g} (needs under {MAX_R_HAT})"
            yield Fault(f"R-hat of {name} is {found}", remedy)


def integral_faults(integrals: Mapping[str, Integral]) -> Iterator[Fault]:
    """`integrals` are named by what they integrate."""
    for name, integral in integrals.items():
        if integral.error > MAX_INTEGRAL_ERROR or integral.effective_size < MIN_ESS:
            yield Fault(
                f"the direct integral of {name} errs by {integral.error:.2g} and has an "
                f"effective sample size of {integral.effective_size:.0f} (needs under "
                f"{MAX_INTEGRAL_ERROR:g} and over {MIN_ESS})",
                _EASIER_INTEGRAL,
                worth_retrying=False,
            )


def _differing(found: Moments, exact: Moments, variance_size: float) -> Iterator[str]:
    """Yield "mean" and "sd", if they differ by more than their errors allow.

    `variance_size` is the effective sample size of `found`'s variance.
    """
    of_mean, of_variance = (
        np.sqrt(1 / max(size, 1) + 1 / exact.effective_size)
        for size in (found.effective_size, variance_size)
    )
    if not abs(found.mean - exact.mean) <= _MAX_DISAGREEMENT * exact.sd * of_mean:
        yield "mean"
    variance_error = exact.sd**2 * np.sqrt(exact.kurtosis - 1) * of_variance
    if not abs(found.sd**2 - exact.sd**2) <= _MAX_DISAGREEMENT * variance_error:
        yield "sd"


def disagreements(
    draws: Mapping[str, Floats], summaries: Summaries, direct: DirectPosterior
) -> Iterator[Fault]:
    """Hold the mean and the width of every reported parameter against direct integration."""
    for name, summary in summaries.items():
        exact = direct.moments(name)
        found = Moments(summary["mean"], summary["sd"], exact.kurtosis, summary["ess_bulk"])
        # A variance has an effective sample size of its own, which NUTS makes the smaller one.
        for quantity in _differing(found, exact, bulk_ess(np.abs(draws[name] - found.mean))):
            yield Fault(
                f"the {quantity} of {name} is {summary[quantity]:.4g}, but "
                f"{getattr(exact, quantity):.4g} by direct integration",
                f"{_ONE_MODE} {_SAME_DENSITY}",
            )


def _weight_faults(integral: Integral) -> Iterator[str]:
    if not integral.effective_size > MIN_ESS:
        found = f"{integral.effective_size:.0f} (needs over {MIN_ESS})"
        yield f"the importance weights have an effective sample size of {found}"
    if not integral.pareto_k < MAX_PARETO_K:
        found = f"{integral.pareto_k:.2f} (needs under {MAX_PARETO_K})"
        yield f"the importance weights have a Pareto k of {found}"


def _run_disagreements(runs: Sequence[DirectPosterior], names: Sequence[str]) -> Iterator[str]:
    first, second = (run.integral for run in runs)
    gap = abs(first.log_value - second.log_value)
    if not gap <= _MAX_DISAGREEMENT * np.hypot(first.error, second.error):
        yield f"two independent runs differ by {gap:.2g} in ln evidence"
    for name in names:
        # The errors are taken from the wider one, since a run that misses a tail is too narrow.
        narrow, wide = sorted((run.moments(name) for run in runs), key=lambda one: one.sd)
        for quantity in _differing(narrow, wide, narrow.effective_size):
            values = (f"{getattr(one, quantity):.4g}" for one in (narrow, wide))
            yield f"two independent runs put the {quantity} of {name} at {' and '.join(values)}"


def run_faults(runs: Sequence[DirectPosterior], names: Sequence[str]) -> Iterator[Fault]:
    """Check the weights of two runs of the importance sampler, and hold each against the other.

    With several Galactic fields, the runs are compared under each, by their free parameters.
    """
    for field in runs[0].alternatives:
        own = [run.alternatives[field] for run in runs]
        for fault in run_faults(own, [name for name in names if name in own[0].free_names]):
            yield Fault(f"under {field}, {fault.cause}", fault.remedy)
    causes = [cause for run in runs for cause in _weight_faults(run.integral)]
    # A comparison says nothing new while either side of it is already at fault.
    for cause in causes or _run_disagreements(runs, names):
        yield Fault(cause, _BETTER_PROPOSAL)


def table_faults(error: float, tables: int) -> Iterator[Fault]:
    allowed = allowed_table_error(tables)
    if not error <= allowed:
        yield Fault(
            f"the likelihood table errs by {error:.2g} where the draws lie "
            f"(needs under {allowed:g})",
            _WITHIN_THE_TABLE,
            worth_retrying=False,
        )

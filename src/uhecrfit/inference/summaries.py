"""Summaries of one parameter's draws, and warnings of posteriors that pile up on a bound."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.inference.convergence import bulk_ess, r_hat
from uhecrfit.models.parameters import Parameter


def hpd_interval(values: Floats, probability: float) -> list[float]:
    """Return the shortest interval that holds this share of the values."""
    ordered, span = np.sort(values, axis=None), int(probability * values.size)
    start = np.argmin(ordered[span:] - ordered[:-span])
    return [float(ordered[start]), float(ordered[start + span])]


def quantiles_of(draws: Floats) -> dict[str, Any]:
    median, *ends = np.quantile(draws, [0.5, 0.16, 0.84, 0.05, 0.95]).tolist()
    return {"median": median, "central68": ends[:2], "central90": ends[2:]}


def limit_of(parameter: Parameter, draws: Floats) -> dict[str, float]:
    """Return a one-sided 95% limit, if the posterior piles up on one bound and not on both."""
    reached = _piled_up_at(parameter, draws)
    if len(reached) != 1:
        return {}
    if reached[0] == parameter.bounds[0]:
        return {"upper95": float(np.quantile(draws, 0.95))}
    return {"lower95": float(np.quantile(draws, 0.05))}


def summarise(draws: Floats) -> dict[str, Any]:
    """Summarise draws of shape (chains, draws)."""
    return {
        "mean": float(draws.mean()),
        "sd": float(draws.std(ddof=1)),
        **quantiles_of(draws),
        "hpd68": hpd_interval(draws, 0.68),
        "ess_bulk": bulk_ess(draws),
        "r_hat": r_hat(draws),
    }


def with_limits(
    summaries: Mapping[str, Any], parameters: Iterable[Parameter], draws: Mapping[str, Floats]
) -> dict[str, Any]:
    """Add the medians, central intervals and limits that an earlier version did not store."""
    added = {
        one.name: quantiles_of(draws[one.name]) | limit_of(one, draws[one.name])
        for one in parameters
        if one.name in summaries
    }
    return {name: added.get(name, {}) | found for name, found in summaries.items()}


def bounds_reached(parameter: Parameter, draws: Floats) -> Sequence[float]:
    """Return the bounds of a prior on which the posterior piles up, each of which needs a warning.

    A derived parameter's limits, such as a share of 0, are nobody's choice, so they need none.
    """
    return _piled_up_at(parameter, draws) if parameter.prior else []


def _piled_up_at(parameter: Parameter, draws: Floats) -> list[float]:
    """Return the bounds at which the posterior is still at least half as high as at its peak.

    The density is per unit logarithm if the prior is defined in the logarithm.
    """
    if np.ptp(draws) == 0:
        return []
    low, high = parameter.bounds
    # Each bin holds 5% of the draws, so its density goes as 1 / width, whatever the tails.
    edges = np.concatenate([[low], np.quantile(draws, np.arange(1, 20) / 20), [high]])
    in_log = parameter.prior and parameter.prior.distribution.startswith("log") and low > 0
    widths = np.diff(np.log(edges) if in_log else edges)
    return [bound for bound, end in ((low, 0), (high, -1)) if widths[end] <= 2 * widths.min()]


def bound_warning(name: str, bound: float) -> str:
    meaning = "the bound, not the data, limits it, and other results may move with the bound"
    if name == "f" and bound == 0:
        meaning = "the data allow no contribution from the sources, so quote an upper limit"
    elif name == "f":
        meaning = "check whether the deflections are so large that the sources look isotropic"
    return f"The posterior of {name} piles up at its bound of {bound:.3g}: {meaning}."

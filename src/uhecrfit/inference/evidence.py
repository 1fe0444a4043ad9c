"""The evidence and the Bayes factors, from a posterior's direct integrals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uhecrfit.inference.cubature import Integral
from uhecrfit.inference.direct import DirectPosterior


class Estimate(NamedTuple):
    """A number with its numerical error."""

    value: float
    error: float


def _log_ratio(above: Sequence[Integral], below: Sequence[Integral]) -> Estimate:
    """Of two products. An integral that is in both cancels, and its error with it."""
    signed = [(1, one) for one in above if not any(one is other for other in below)]
    signed += [(-1, one) for one in below if not any(one is other for other in above)]
    error = np.linalg.norm([one.error for _, one in signed])
    return Estimate(sum(sign * one.log_value for sign, one in signed), float(error))


def log_bayes_factor(direct: DirectPosterior) -> Estimate:
    """Against f = 0. Ask only if the posterior `has_bayes_factor`."""
    return _log_ratio([direct.integral], [direct.without_sources])


def bayes_factor_summary(direct: DirectPosterior) -> dict[str, float | None]:
    """Return the ln Bayes factor against f = 0 and its two parts, each with its numerical error.

    The energies' part is the Bayes factor with the directions integrated out. The sky's part is the
    rest: the Bayes factor of the directions, given the energies.
    """
    found: dict[str, Estimate | None] = dict.fromkeys(("", "_energies", "_sky"))
    if direct.has_bayes_factor:
        found[""] = found["_sky"] = log_bayes_factor(direct)
        if energies := direct.without_directions:
            neither = direct.without_either
            found["_energies"] = _log_ratio([energies], [neither])
            found["_sky"] = _log_ratio(
                [direct.integral, neither], [energies, direct.without_sources]
            )
    return {
        f"log_bayes_factor{part}{suffix}": estimate and estimate[index]
        for part, estimate in found.items()
        for index, suffix in enumerate(("", "_error"))
    }


def moments_summary(direct: DirectPosterior, names: Sequence[str]) -> dict[str, dict[str, float]]:
    moments = {name: direct.moments(name) for name in names}
    return {name: {"mean": one.mean, "sd": one.sd} for name, one in moments.items()}


def direct_summary(direct: DirectPosterior, names: Sequence[str]) -> dict[str, Any]:
    """Return all that a fit's summary has from direct integration, with these moments."""
    log_total = direct.integral.log_value + np.log(len(direct.alternatives) or 1)
    fields = {
        name: {
            "probability": float(np.exp(one.integral.log_value - log_total)),
            **bayes_factor_summary(one),
            "parameters": moments_summary(one, names),
        }
        for name, one in direct.alternatives.items()
    }
    return {
        "log_evidence": direct.integral.log_value,
        "log_evidence_error": direct.integral.error,
        **bayes_factor_summary(direct),
        **({"galactic_fields": fields} if fields else {}),
        "direct_integration": {
            "method": direct.method,
            "parameters": moments_summary(direct, names),
            "log_integral": direct.integral.log_value,
        },
    }

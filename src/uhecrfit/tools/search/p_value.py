"""The post-trial p-value, from the highest TS of each isotropic sky."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri

from uhecrfit.arrays import Floats


def _sigma(p_value: float) -> float | None:
    """One-sided. It is negative above p = 0.5, and there is none at p = 0 or 1."""
    return float(-ndtri(p_value)) if 0 < p_value < 1 else None


def post_trial(ts: float, sky_ts: Floats) -> dict[str, Any]:
    """Return the share of the skies that reach `ts`, with its Clopper-Pearson 95% interval.

    If no sky reaches it, the p-value and the interval's end are the one-sided 95% upper limit.
    """
    skies, reaching = len(sky_ts), int(np.sum(sky_ts >= ts))
    if not reaching:
        low = 0.0
        p_value = high = float(-np.expm1(np.log(0.05) / skies))
    else:
        p_value = reaching / skies
        low = float(betaincinv(reaching, skies - reaching + 1, 0.025))
        high = float(betaincinv(reaching + 1, skies - reaching, 0.975)) if p_value < 1 else 1.0
    return {
        "p_value": p_value,
        "is_upper_limit": not reaching,
        "interval95": [low, high],
        "sigma": _sigma(p_value),
        "sigma_interval95": [_sigma(high), _sigma(low)],
        "skies": skies,
        "skies_reaching": reaching,
    }

"""The emitted power law and the Gaussian error on measured energies."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from uhecrfit.physics.losses import MAX_EMITTED_EEV
from uhecrfit.physics.sky import Floats

# Fluxes count the protons emitted above this energy, whatever the threshold.
REFERENCE_EEV = 52.0


def lowest_relevant_eev(threshold_eev: float, resolution: float) -> float:
    """Below this, a proton needs a 7σ error to be measured above the threshold."""
    return threshold_eev / (1 + 7 * resolution)


def emitted_share(alpha: ArrayLike, low_eev: ArrayLike, high_eev: float = np.inf) -> Floats:
    """Protons emitted between two energies, per proton above the reference energy."""
    exponent = np.subtract(1.0, alpha)
    return np.divide(low_eev, REFERENCE_EEV) ** exponent - (high_eev / REFERENCE_EEV) ** exponent


def draw_emitted_eev(
    alpha: float, lowest_eev: float, count: int, rng: np.random.Generator
) -> Floats:
    """Energies from the power law between `lowest_eev` and the highest emitted energy."""
    span = np.expm1((1 - alpha) * np.log(MAX_EMITTED_EEV / lowest_eev))
    return lowest_eev * np.exp(np.log1p(rng.random(count) * span) / (1 - alpha))


def log_measured_density(
    measured_eev: ArrayLike, arrival_eev: ArrayLike, resolution: ArrayLike
) -> Floats:
    """ln N(measured | arrival, resolution × arrival), per EeV."""
    width = np.multiply(resolution, arrival_eev)
    pull = np.subtract(measured_eev, arrival_eev) / width
    return -0.5 * pull**2 - np.log(np.sqrt(2 * np.pi) * width)


def _threshold_pull(arrival_eev: ArrayLike, threshold_eev: float, resolution: ArrayLike) -> Floats:
    return (1 - np.divide(threshold_eev, arrival_eev)) / resolution


def pass_probability(arrival_eev: ArrayLike, threshold_eev: float, resolution: ArrayLike) -> Floats:
    """The chance of being measured above the threshold."""
    return ndtr(_threshold_pull(arrival_eev, threshold_eev, resolution))


def log_pass_probability(
    arrival_eev: ArrayLike, threshold_eev: float, resolution: ArrayLike
) -> Floats:
    return log_ndtr(_threshold_pull(arrival_eev, threshold_eev, resolution))

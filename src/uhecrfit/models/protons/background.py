"""The isotropic component's rate at each event and its expected count, by direct quadrature."""

import numpy as np

from uhecrfit.arrays import Floats, blocks
from uhecrfit.models.protons.kernels import (
    EnergyRule,
    TableInputs,
    log_energy_kernel,
    selection_kernel,
)
from uhecrfit.models.protons.power_law import unbounded_share
from uhecrfit.models.protons.spec import Range
from uhecrfit.physics.quadrature import gauss_legendre


def log_background_terms(
    inputs: TableInputs, alpha: Floats, scale: Floats, distance_mpc: Range | None
) -> tuple[Floats, Floats]:
    """ln rate, of shape (events, α, energy scale), and ln count, of shape (α, energy scale).

    In logarithms, because a distant background all but rules out the highest energies. Sources
    spread evenly in space give each shell the same flux, so distances count equally.
    """
    data = inputs.data
    log_rate = np.full((len(data.events), len(alpha), len(scale)), -np.log(4 * np.pi))
    count = np.full(log_rate.shape[1:], data.observatory.total_exposure_km2_sr_yr / (4 * np.pi))
    if inputs.spec.model == "directions":
        return log_rate, np.log(count)

    rule = EnergyRule.of(inputs, refinement=1.3)
    spectrum = rule.spectrum(alpha)
    arrival = rule.emitted_eev[None]
    shell_weights: Floats = np.ones(1)
    if distance_mpc is not None:
        shells, shell_weights = gauss_legendre(*distance_mpc, 32)
        arrival = inputs.losses.outer(rule.emitted_eev, shells)
        shell_weights = shell_weights / shell_weights.sum()

    measured, resolution = data.events.energy_eev, data.energy_resolutions
    for column, factor in enumerate(scale):
        for rows in blocks(len(measured), 256):
            log_kernel = log_energy_kernel(
                inputs, measured[rows, None, None], factor * arrival, resolution[rows, None, None]
            )
            peak = log_kernel.max(axis=(1, 2), keepdims=True)
            integral = (shell_weights @ np.exp(log_kernel - peak)) @ spectrum.T
            log_rate[rows, :, column] += np.log(integral) + peak[:, 0]
        if inputs.spec.truncated:
            count[:, column] *= unbounded_share(alpha, data.threshold_eev)
        else:
            count[:, column] *= spectrum @ (
                shell_weights @ selection_kernel(inputs, factor * arrival)
            )
    return log_rate, np.log(count)

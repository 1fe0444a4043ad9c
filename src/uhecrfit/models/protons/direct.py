"""The sources' terms as a plain sum over events × sources × energies: slow, and the reference."""

import numpy as np

from uhecrfit.arrays import Floats, Ints, blocks
from uhecrfit.data.samples import Catalogue
from uhecrfit.data.sky import pairwise_versine
from uhecrfit.models.protons.kernels import (
    EnergyRule,
    SourceExposures,
    TableInputs,
    Terms,
    direction_kernel,
    log_energy_kernel,
    selection_kernel,
)
from uhecrfit.physics.deflection import concentration, deflection_kappa
from uhecrfit.physics.exposure import smeared_exposure_km2_yr

# Terms whose energy kernel is this far below its peak are under 10⁻¹³ of it.
_NEGLIGIBLE_LOG = 30.0


def _directions_only(
    inputs: TableInputs, sources: Catalogue, shares: Floats, rows: Ints, kappa: Floats
) -> Terms:
    data = inputs.data
    versine = pairwise_versine(data.events.directions[rows], sources.directions)
    detector_kappa = concentration(data.angular_resolutions_deg[rows, None])
    rate = [
        direction_kernel(inputs.spec, versine, value, detector_kappa) @ shares for value in kappa
    ]
    count = shares @ smeared_exposure_km2_yr(data.observatory, sources.dec_deg, kappa)
    return Terms(np.transpose(rate)[:, None, :, None], count[None, :, None])


def _joint(
    inputs: TableInputs,
    sources: Catalogue,
    shares: Floats,
    rows: Ints,
    grid: tuple[Floats, Floats, Floats],
) -> Terms:
    data, (alpha, field_ng, scale) = inputs.data, grid
    rule = EnergyRule.of(inputs, refinement=1.3)
    spectrum = rule.spectrum(alpha)
    arrival = inputs.losses.outer(rule.emitted_eev, sources.distance_mpc)
    unit_kappa = deflection_kappa(rule.emitted_eev, 1.0, sources.distance_mpc[:, None])
    versine = pairwise_versine(data.events.directions[rows], sources.directions)
    measured, resolution = data.events.energy_eev[rows], data.energy_resolutions[rows]
    detector_kappa = concentration(data.angular_resolutions_deg[rows])

    rate = np.zeros((len(rows), *map(len, grid)))
    for event, column in np.ndindex(len(rows), len(scale)):
        log_kernel = log_energy_kernel(
            inputs, measured[event], scale[column] * arrival, resolution[event]
        )
        source, node = np.nonzero(log_kernel > log_kernel.max() - _NEGLIGIBLE_LOG)
        weight = shares[source] * np.exp(log_kernel[source, node])
        kappa = unit_kappa[source, node] / field_ng[:, None] ** 2
        density = direction_kernel(
            inputs.spec, versine[event, source], kappa, detector_kappa[event]
        )
        by_energy = [np.bincount(node, weight * row, len(rule.emitted_eev)) for row in density]
        rate[event, :, :, column] = spectrum @ np.transpose(by_energy)

    count = np.zeros(rate.shape[1:])
    exposures = SourceExposures(data, sources.dec_deg)
    passing = np.array([selection_kernel(inputs, factor * arrival.T) for factor in scale])
    for index, field in enumerate(field_ng):
        count[:, index] = spectrum @ (passing * exposures(unit_kappa.T / field**2) @ shares).T
    return Terms(rate, count)


def direct_terms(
    inputs: TableInputs, alpha: Floats, deflection: Floats, scale: Floats, rows: Ints | None = None
) -> Terms:
    """On the grid of these values, for the events in `rows` (all by default)."""
    rows = np.arange(len(inputs.data.events)) if rows is None else rows
    shares = inputs.catalogue.flux_shares(inputs.spec.weights)
    count = np.zeros((len(alpha), len(deflection), len(scale)))
    rate = np.zeros((len(rows), *count.shape))
    for block in blocks(len(shares), 512):
        sources = inputs.catalogue[block]
        if inputs.spec.model == "directions":
            part = _directions_only(inputs, sources, shares[block], rows, deflection)
        else:
            part = _joint(inputs, sources, shares[block], rows, (alpha, deflection, scale))
        rate += part.rate
        count += part.count
    return Terms(rate, count)

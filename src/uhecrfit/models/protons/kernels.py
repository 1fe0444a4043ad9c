"""The pieces of the three likelihoods, shared by the direct sum and the lattice.

Rates are per unit flux, without the exposure at the event, which no parameter affects. Neither
rates nor counts include the power law's normalisation; see `TableSpec.index_factors`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uhecrfit.arrays import Floats, blocks
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.io.samples import load_arrival_energies
from uhecrfit.models.interface import Files
from uhecrfit.models.protons.power_law import REFERENCE_EEV, unbounded_share
from uhecrfit.models.protons.spec import TableSpec
from uhecrfit.physics.deflection import (
    deflection_kappa,
    measured_direction_density,
    sinh_remainder,
    vmf_legendre_moments,
)
from uhecrfit.physics.exposure import LEGENDRE_DEGREE, exposure_harmonics_km2_yr
from uhecrfit.physics.losses import MAX_EMITTED_EEV, ArrivalEnergies, tabulate_arrival_energies
from uhecrfit.physics.measurement import (
    log_measured_density,
    log_pass_probability,
    lowest_relevant_eev,
    pass_probability,
)
from uhecrfit.physics.quadrature import gauss_legendre
from uhecrfit.physics.splines import cubic_pieces

PUBLISHED_KAPPA_RANGE = (1.0, 1000.0)


def arrival_energies(files: Files) -> ArrivalEnergies:
    """Return the workflow's table of losses, or compute it."""
    return load_arrival_energies(files["losses"]) if files else tabulate_arrival_energies()


@dataclass(frozen=True)
class TableInputs:
    """All that one table is made from: a data set, a catalogue, the settings and the losses."""

    data: DataSet
    catalogue: Catalogue
    spec: TableSpec
    losses: ArrivalEnergies


@dataclass(frozen=True)
class Terms:
    """Rates of shape (events, α, deflection, energy scale), and counts without the first axis.

    The count is that of a smooth cut on the measured energy. The paper's is `paper_source_count`.
    """

    rate: Floats
    count: Floats

    def part(self, cuts: Sequence[slice]) -> "Terms":
        """Return the terms on a part of the grid, given by a slice along each parameter."""
        return Terms(self.rate[:, *cuts], self.count[*cuts])


@dataclass(frozen=True)
class EnergyRule:
    """A quadrature over the emitted energy, fine enough for the sharpest event."""

    emitted_eev: Floats
    log_step: Floats

    @classmethod
    def of(cls, inputs: TableInputs, refinement: float = 1.0) -> "EnergyRule":
        data, spec = inputs.data, inputs.spec
        resolutions = np.append(data.energy_resolutions, data.observatory.energy_resolution)
        lowest = data.threshold_eev
        if not spec.truncated:
            lowest = lowest_relevant_eev(lowest / spec.energy_scale[1], resolutions.max())
        span = np.log(MAX_EMITTED_EEV / lowest)
        # A wide Gaussian is skewed in the logarithm, and needs more than its width suggests.
        panels = int(np.ceil(refinement * span / (6 * min(resolutions.min(), 0.1))))
        nodes, weights = gauss_legendre(np.log(lowest), np.log(MAX_EMITTED_EEV), 12, panels)
        return cls(np.exp(nodes), weights)

    def spectrum(self, alpha: Floats) -> Floats:
        """Return p(Ẽ) dẼ without its normalisation, of shape (α, energies)."""
        return (self.emitted_eev / REFERENCE_EEV) ** (1 - alpha[:, None]) * self.log_step


def log_energy_kernel(
    inputs: TableInputs, measured_eev: ArrayLike, arrival_eev: ArrayLike, resolution: ArrayLike
) -> Floats:
    """ln P(measured | arrival energy, the latter already on the observatory's scale)."""
    log_density = log_measured_density(measured_eev, arrival_eev, resolution)
    if inputs.spec.truncated:
        threshold = inputs.data.threshold_eev
        return log_density - log_pass_probability(arrival_eev, threshold, resolution)
    return log_density


def selection_kernel(inputs: TableInputs, arrival_eev: Floats) -> Floats:
    """The chance to pass the cut, which takes the observatory's resolution, not the events' own."""
    data = inputs.data
    return pass_probability(arrival_eev, data.threshold_eev, data.observatory.energy_resolution)


def direction_kernel(
    spec: TableSpec, versine: ArrayLike, kappa: ArrayLike, detector_kappa: ArrayLike
) -> Floats:
    density = measured_direction_density(versine, kappa, detector_kappa)
    # Taking sinh κ as e^κ / 2 multiplies the density by 1 − e^(−2κ).
    return density * sinh_remainder(kappa) if spec.likelihood == "published" else density


class SourceExposures:
    """ε_k(κ) for a few thousand sources at most, from a spline in ln κ."""

    # Beyond these the smeared exposure is constant to one part in 10⁶.
    _LOG_KAPPA = np.linspace(-15, 22, 297)

    def __init__(self, data: DataSet, dec_deg: Floats) -> None:
        moments = vmf_legendre_moments(np.exp(self._LOG_KAPPA), LEGENDRE_DEGREE)
        values = moments @ exposure_harmonics_km2_yr(data.observatory, dec_deg).T
        self._cubics = cubic_pieces(self._LOG_KAPPA, values)

    def __call__(self, kappa: Floats) -> Floats:
        """For κ of shape (..., sources)."""
        knots = self._LOG_KAPPA
        log_kappa = np.clip(np.log(kappa), knots[0], knots[-1])
        cell = np.minimum(
            ((log_kappa - knots[0]) / (knots[1] - knots[0])).astype(int), len(knots) - 2
        )
        a, b, c, d = self._cubics[:, cell, np.arange(kappa.shape[-1])]
        offset = log_kappa - knots[cell]
        return ((a * offset + b) * offset + c) * offset + d


def paper_source_count(inputs: TableInputs, alpha: Floats, field_ng: Floats) -> Floats:
    """The paper's N̄ per unit flux: a sharp threshold, and κ of the median energy above it."""
    data, shares = inputs.data, inputs.catalogue.flux_shares(inputs.spec.weights)
    count = np.zeros((len(alpha), len(field_ng)))
    for block in blocks(len(shares)):
        sources = inputs.catalogue[block]
        exposures = SourceExposures(data, sources.dec_deg)
        threshold = inputs.losses.emitted(data.threshold_eev, sources.distance_mpc)
        for row, index in enumerate(alpha):
            # The caps avoid overflow near α = 1, where κ is so large that ε no longer changes.
            median = np.minimum(2 ** min(1 / (index - 1), 100) * threshold, 1e50)
            kappa = deflection_kappa(median, field_ng[:, None], sources.distance_mpc)
            if inputs.spec.likelihood == "published":
                kappa = np.clip(kappa, *PUBLISHED_KAPPA_RANGE)
            count[row] += exposures(kappa) @ (shares[block] * unbounded_share(index, threshold))
    return count

"""The likelihood's terms against quadrature written from the equations alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from support import catalogue_of, simulated
from uhecrfit.data.samples import Events
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.direct import direct_terms
from uhecrfit.models.protons.kernels import TableInputs, paper_source_count
from uhecrfit.models.protons.spec import TableSpec
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.physics.quadrature import gauss_legendre

ONE = np.ones(1)


def inputs_of(events, source, likelihood, losses):
    data = replace(simulated(), events=events)
    return TableInputs(data, catalogue_of(source), TableSpec(likelihood=likelihood), losses)


def rate_over_count(likelihood, distance_mpc, alpha, field_ng, losses):
    """For a source at the south pole, about which the exposure is symmetric."""
    log_energy, energy_weights = gauss_legendre(np.log(52), np.log(2e4), 8, 14)
    dec, dec_weights = gauss_legendre(-90, 44.8, 8, 8)
    energy, dec_deg = (grid.ravel() for grid in np.meshgrid(np.exp(log_energy), dec))
    inputs = inputs_of(
        Events(0 * energy, dec_deg, energy), (0, -90, distance_mpc), likelihood, losses
    )
    terms = direct_terms(inputs, alpha * ONE, field_ng * ONE, ONE)
    solid_angle = 2 * np.pi * np.cos(np.radians(dec)) * np.radians(dec_weights)
    weights = np.outer(
        solid_angle * exposure_km2_yr(inputs.data.observatory, dec),
        np.exp(log_energy) * energy_weights,
    )
    integral = weights.ravel() @ terms.rate.ravel()
    if likelihood == "exact":
        return integral / terms.count.item()
    return (alpha - 1) * integral / paper_source_count(inputs, alpha * ONE, field_ng * ONE).item()


@pytest.mark.parametrize(("distance_mpc", "alpha", "field_ng"), [(4, 6, 30), (200, 3, 10)])
def test_the_rate_integrates_to_the_count_for_exact_but_not_for_printed(
    distance_mpc, alpha, field_ng, losses
):
    assert rate_over_count("exact", distance_mpc, alpha, field_ng, losses) == pytest.approx(
        1, abs=1e-3
    )
    assert abs(rate_over_count("printed", distance_mpc, alpha, field_ng, losses) - 1) > 0.01


@pytest.mark.parametrize("likelihood", ["exact", "printed", "published"])
@pytest.mark.parametrize("distance_mpc", [0, 5, 120])
def test_an_events_rate_is_the_integral_in_the_equations(likelihood, distance_mpc, losses):
    alpha, field_ng, measured, angle, detector_kappa = 3.5, 40, 61.0, np.radians(25), 7552 / 0.9**2

    def integrand(log_emitted):
        emitted = np.exp(log_emitted)
        arrival = losses(emitted, distance_mpc).item()
        energy = stats.norm(arrival, 0.12 * arrival)
        density = energy.pdf(measured) / (1 if likelihood == "exact" else energy.sf(52))
        direction = 1 / (4 * np.pi)
        if distance_mpc:
            kappa = 7552 / (2.3 * 50 / emitted * field_ng * np.sqrt(distance_mpc / 10)) ** 2
            resultant = np.sqrt(
                kappa**2 + detector_kappa**2 + 2 * kappa * detector_kappa * np.cos(angle)
            )
            direction = (
                kappa
                * detector_kappa
                / (2 * np.pi * resultant)
                * np.exp(resultant - kappa - detector_kappa)
            )
            direction /= 1 if likelihood == "published" else 1 - np.exp(-2 * kappa)
        return (emitted / 52) ** (1 - alpha) * density * direction

    lowest = 15 if likelihood == "exact" else 52
    expected = integrate.quad(
        integrand, np.log(lowest), np.log(1e4), points=[4.1, 4.5], epsrel=1e-6, epsabs=0
    )[0]
    inputs = inputs_of(
        Events(0 * ONE, -25 * ONE, measured * ONE), (0, 0, distance_mpc or 1), likelihood, losses
    )
    if distance_mpc:
        ours = direct_terms(inputs, alpha * ONE, field_ng * ONE, ONE).rate
    else:
        ours = np.exp(log_background_terms(inputs, alpha * ONE, ONE, None)[0])
    assert ours.item() == pytest.approx(expected, rel=1e-5)

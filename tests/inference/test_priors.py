"""Every prior that the config allows gives a posterior, and the right one."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import special, stats

import uhecrfit
from support import FOUR_SOURCES, STANLI, posterior_of, simulated
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.gate import integral_faults
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.models.protons.total_flux import TotalFlux
from uhecrfit.models.registry import builder_of

pytestmark = pytest.mark.slow

LUMINOSITY = 4 * FOUR_SOURCES.luminosity_per_flux_km2("equal")


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def lognormal(median, sigma):
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


def peaked(scale, decades):
    """(Log-)normal priors, from 1% wide to very wide, and far to either side of `scale`."""
    centre, width = powers_of_ten(-decades, decades), powers_of_ten(-2, 0.7)
    return st.builds(
        lambda c, w, sign: normal(sign * scale * c, scale * c * w),
        centre,
        width,
        st.sampled_from([1, 1, 0, -1]),
    ) | st.builds(lambda c, w: lognormal(scale * c, w), centre, width)


FLAT = st.sampled_from([{"distribution": "uniform"}, {"distribution": "loguniform"}])
BETA = st.builds(
    lambda a, b: {"distribution": "beta", "a": a, "b": b}, *[powers_of_ten(-0.3, 3)] * 2
)
FLUX_PRIORS = st.tuples(
    st.just("weak"), st.fixed_dictionaries({"f": BETA, "total_flux": peaked(0.02, 1.5) | FLAT})
) | st.tuples(
    st.sampled_from(["published", "printed"]),
    st.fixed_dictionaries({"total_L": peaked(0.01 * LUMINOSITY, 1.5), "F0": peaked(0.01, 1.5)}),
)
SHAPE_PRIORS = st.fixed_dictionaries({"alpha": peaked(4, 0.4) | FLAT, "B": peaked(15, 1) | FLAT})
TWO_PEAKS = {"total_L": lognormal(1e-4 * LUMINOSITY, 0.19), "F0": normal(0.1, 0.0035)}


def scipy_log_density(prior, values):
    if prior.distribution == "normal":
        return stats.norm.logpdf(values, prior.mean, prior.sd)
    if prior.distribution == "lognormal":
        return stats.lognorm.logpdf(values, prior.sigma, scale=prior.median)
    return -np.log(values) if prior.distribution == "loguniform" else 0


@settings(max_examples=60)
@given(choice=FLUX_PRIORS, events=st.sampled_from([2, 72, 2635]))
@example(choice=("published", {"F0": normal(0.05, 0.002)}), events=72)
@example(choice=("published", TWO_PEAKS), events=2)
def test_the_total_flux_is_integrated_and_drawn_as_by_brute_force(choice, events):
    priors = ProtonModel(priors=choice[0], change_priors=choice[1]).all_priors()
    f, count = np.array([0.02, 0.3, 0.5, 0.9]), events * np.array([30, 45, 60, 150])
    flux = np.exp(np.linspace(-22, 3, 125_001))[:, None]
    terms = stats.poisson.logpmf(events, flux * count) + np.log(flux)
    if priors.total_flux:
        terms += scipy_log_density(priors.total_flux, flux)
    else:
        terms += scipy_log_density(priors.total_L, LUMINOSITY * f * flux) + np.log(flux)
        terms += scipy_log_density(priors.F0, (1 - f) * flux)
    brute_force = special.logsumexp(terms, axis=0)
    total_flux = TotalFlux(priors, events, LUMINOSITY)
    assert np.ptp(total_flux.log_integral(f, count) - brute_force) < 0.01

    draws = total_flux.draw(np.full(1000, f[2]), np.full(1000, count[2]), np.random.default_rng(1))
    cdf = np.cumsum(np.exp(terms[:, 2] - brute_force[2]))
    assert stats.kstest(draws, lambda x: np.interp(x, flux.ravel(), cdf)).pvalue > 1e-4


@pytest.fixture(scope="module")
def tables():
    return [table.as_arrays() for table in posterior_of([simulated(events=40)]).likelihood.tables]


@given(choice=FLUX_PRIORS, shapes=SHAPE_PRIORS)
def test_any_allowed_priors_give_a_precise_direct_posterior(tables, choice, shapes):
    model = ProtonModel(priors=choice[0], change_priors=choice[1] | shapes)
    direct = integrated(
        builder_of(model).posterior([simulated(events=40)], FOUR_SOURCES, {}, tables)
    )
    assert not list(integral_faults({"the posterior": direct.integral}))
    for one in model.parameters():
        mean, sd, *_ = direct.moments(one.name)
        assert one.bounds[0] < mean < one.bounds[1]
        assert 0 < sd < np.inf


def test_a_tight_prior_on_the_background_passes_the_gate(mirror):
    events, catalogue = uhecrfit.read_events("ta2014"), uhecrfit.read_catalogue("sbg")
    changes = {"F0": normal(0.05, 0.002)}
    fit = uhecrfit.fit(events, catalogue, priors="published", change_priors=changes, sampler=STANLI)
    assert fit.summary["parameters"]["F0"]["mean"] == pytest.approx(0.05, abs=0.002)

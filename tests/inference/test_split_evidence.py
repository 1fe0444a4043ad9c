"""The Bayes factor's parts, and the numbers and words in which a fit is quoted."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import uhecrfit
from support import FOUR_SOURCES, STANLI, catalogue_of, posterior_of, simulated
from uhecrfit.data.samples import Events
from uhecrfit.data.sky import isotropic_directions, ra_dec_deg
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import bayes_factor_summary
from uhecrfit.inference.summaries import limit_of, quantiles_of
from uhecrfit.models.parameters import FRACTION
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.direct import direct_terms
from uhecrfit.physics.exposure import draw_detected, exposure_km2_yr
from uhecrfit.physics.quadrature import gauss_legendre
from uhecrfit.products.wording import evidence_warnings, rounded

ONE = np.ones(1)


def parts_of(posterior):
    found = bayes_factor_summary(integrated(posterior))
    return [found[f"log_bayes_factor{part}"] for part in ("_energies", "_sky", "")]


@pytest.mark.parametrize("settings", [{}, {"energy_scale": ["auger"]}], ids=str)
def test_the_energies_alone_are_the_rate_summed_over_the_sky(settings):
    # About a source at the pole the rate is symmetric, so one line of declinations covers the sky.
    data, source = simulated(events=60, alpha=3.0), catalogue_of((0, -90, 60))
    posterior = posterior_of([data], source, **settings)
    assert len(posterior.likelihood.tables[0].energies) < len(data.events)
    alpha, field_ng, scale, f = 2.6 * ONE, 9 * ONE, (1.1 if settings else 1) * ONE, 0.7
    dec, dec_weights = gauss_legendre(-90, 44.8, 8, 30)
    energy, dec_deg = (grid.ravel() for grid in np.meshgrid(data.events.energy_eev, dec))
    everywhere = replace(data, events=Events(0 * energy, dec_deg, energy))
    inputs = posterior.table_inputs(0)
    terms = direct_terms(replace(inputs, data=everywhere), alpha, field_ng, scale)
    exposure = exposure_km2_yr(data.observatory, dec) * 2 * np.pi * np.cos(np.radians(dec))
    sources = exposure * np.radians(dec_weights) @ terms.rate.reshape(len(dec), -1)
    log_rate, log_count = log_background_terms(inputs, alpha, scale, None)
    background = np.exp(log_rate).ravel() * data.observatory.total_exposure_km2_sr_yr
    count_ratio = f * terms.count.item() / np.exp(log_count).item() + 1 - f
    expected = np.log((f * sources / background + 1 - f) / count_ratio).sum()

    points = {"alpha": alpha, "B": field_ng, "energy_scale_auger": scale}
    at_f, at_zero = posterior.without_directions()(points, np.array([[f], [0]])).ravel()
    assert abs(expected) > 0.5
    assert at_f - at_zero == pytest.approx(expected, abs=0.01)
    assert at_zero == pytest.approx(
        posterior.log_likelihood(points, np.zeros((1, 1))).item(), abs=1e-3
    )


def test_a_bent_spectrum_on_an_isotropic_sky_is_no_evidence_of_anisotropy():
    rng = np.random.default_rng(17)
    distant = catalogue_of(
        *zip(*ra_dec_deg(isotropic_directions(200, rng)), [90] * 200, strict=True)
    )
    for seed in range(4):
        data = uhecrfit.simulate(distant, "auger2014", f=1, alpha=2.2, B=30, events=500, seed=seed)
        ra, dec = ra_dec_deg(isotropic_directions(5000, rng))
        seen = np.flatnonzero(draw_detected(data.observatory, dec, rng))[: len(data.events)]
        scrambled = replace(data, events=replace(data.events, ra_deg=ra[seen], dec_deg=dec[seen]))
        energies, sky, total = parts_of(posterior_of([scrambled], distant))
        assert total > 5
        assert sky < 1
        assert energies + sky == pytest.approx(total)


def test_without_energies_all_the_evidence_is_the_skys():
    energies, sky, total = parts_of(posterior_of([simulated()], model="directions"))
    assert (energies, sky) == (None, total)


@pytest.mark.parametrize(("threshold_eev", "energies", "sky"), [(40, 3.31, 2.80), (60, 0.54, 0.53)])
def test_the_parts_for_auger_2022_and_the_starbursts(mirror, threshold_eev, energies, sky):
    data = uhecrfit.read_events("auger2022", threshold_eev=threshold_eev)
    posterior = posterior_of([data], uhecrfit.read_catalogue("starbursts44"), weights="flux")
    assert parts_of(posterior)[:2] == pytest.approx([energies, sky], abs=0.2)


@pytest.mark.parametrize(
    ("energies", "sky", "warned"),
    [(22.8, -0.1, True), (3.3, 2.8, True), (-4, 0.5, True), (-1.4, 5.7, False), (0.6, 0.1, False)],
)
def test_a_total_that_the_energies_carry_is_warned_of(energies, sky, warned):
    summary = {"log_bayes_factor": energies + sky, "log_bayes_factor_sky": sky}
    warnings = evidence_warnings(summary | {"log_bayes_factor_energies": energies})
    assert [f"the directions is {sky}" in text for text in warnings] == [True] * warned


def test_intervals_and_limits_are_the_distributions_quantiles():
    ladder = (np.arange(20_000) + 0.5) / 20_000
    falling = stats.beta(1, 9)
    found = quantiles_of(falling.ppf(ladder))
    assert [found["median"], *found["central68"], *found["central90"]] == pytest.approx(
        falling.ppf([0.5, 0.16, 0.84, 0.05, 0.95]), abs=1e-4
    )
    limit = pytest.approx(1 - 0.05 ** (1 / 9), abs=1e-4)
    assert limit_of(FRACTION, falling.ppf(ladder)) == {"upper95": limit}
    assert 1 - limit_of(FRACTION, 1 - falling.ppf(ladder))["lower95"] == limit
    assert limit_of(FRACTION, stats.beta(9, 9).ppf(ladder)) == limit_of(FRACTION, ladder) == {}


@pytest.mark.parametrize(
    ("value", "half_width", "text"),
    [
        (0.12345, 0.034, "0.123"),
        (46.2, 23, "46"),
        (18.5049, 0.1001, "18.50"),
        (2.14e38, 1.6e38, "2.1e+38"),
    ],
)
def test_a_value_is_rounded_to_its_interval(value, half_width, text):
    assert rounded(value, {"central68": [value - half_width, value + half_width]}) == text


def test_a_fit_prints_its_limit_and_all_three_bayes_factors():
    result = uhecrfit.fit(
        simulated(events=300, f=0.0), FOUR_SOURCES, fixed={"B": 8}, sampler=STANLI
    )
    f, lines = result.summary["parameters"]["f"], str(result).splitlines()
    assert f["upper95"] == np.quantile(result.draws["f"], 0.95)
    assert any(f"f < {f['upper95']:.3g} at 95%" in line for line in lines)
    for word, key in (("sky", "_sky"), ("energies", "_energies"), ("total", "")):
        value = f"{result.summary[f'log_bayes_factor{key}']:.2f}"
        assert [word, value] in [line.split()[:2] for line in lines]

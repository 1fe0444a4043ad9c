"""Associations, the flux map and predictive checks."""

from dataclasses import replace

import healpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import FOUR_SOURCES, posterior_of, simulated
from uhecrfit.data.pixels import pixel_of
from uhecrfit.data.sky import from_galactic_deg
from uhecrfit.inference.direct import integrated
from uhecrfit.models.interface import MAP_NSIDE
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.direct import direct_terms
from uhecrfit.models.registry import builder_of
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.products.associations import BACKGROUND, REMAINDER
from uhecrfit.products.products import Products


def products_of(data_sets, count=200, **settings):
    posterior = posterior_of(data_sets, **settings)
    sample = integrated(posterior).sample(count, np.random.default_rng(14))
    draws = {one.name: sample[one.name] for one in posterior.model.parameters() if one.is_reported}
    return Products(posterior, {}, draws, 1)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"likelihood": "published"},
        {"model": "directions"},
        {"energy_scale": ["auger"], "background_index": True},
    ],
    ids=str,
)
def test_associations_are_the_mean_of_each_draws_normalised_shares(settings):
    products = products_of([simulated(events=40)], count=6, **settings)
    inputs, likelihood = products.posterior.table_inputs(0), products.posterior.likelihood
    (table,), draws, shares = likelihood.tables, products.draws, []

    def norm(alpha):
        return inputs.spec.index_factors(alpha)[0]

    for row, f in enumerate(draws["f"]):
        alpha, deflection, scale = (
            values[[row]] for values in likelihood.table_point(table, draws)
        )
        own_alpha = draws["background_alpha"][[row]] if "background_alpha" in draws else alpha
        rates = [
            (1 - f)
            * norm(own_alpha)
            * np.exp(log_background_terms(inputs, own_alpha, scale, None)[0]).ravel()
        ]
        for source, share in enumerate(FOUR_SOURCES.flux_shares("equal")):
            alone = direct_terms(
                replace(inputs, catalogue=FOUR_SOURCES[[source]]), alpha, deflection, scale
            )
            rates.append(f * share * norm(alpha) * alone.rate.ravel())
        shares.append(np.array(rates) / np.sum(rates, axis=0))

    expected, rows = np.mean(shares, axis=0), np.array([2, 0, 3])
    predictor = builder_of(products.model).predictor(products.posterior)
    counts = predictor.source_counts(0, draws, rows)
    assert_allclose(counts, np.sum(shares, axis=2)[:, rows + 1], atol=0.01)
    pairs, found = products.associations, np.zeros_like(expected)
    listed = pairs[pairs["source"] != REMAINDER]
    found[listed["source_row"], listed["event"] - 1] = listed["probability"]
    assert_allclose(found, expected, atol=1.5e-3)
    assert_allclose(np.bincount(pairs["event"] - 1, pairs["probability"]), 1, atol=1e-12)
    assert pairs["probability"].min() >= 0
    assert set(pairs["source"][pairs["source_row"] == 0]) == {BACKGROUND, REMAINDER}
    sources = products.sources[np.argsort(products.sources["source_row"])]
    assert_allclose(sources["expected_events"], expected[1:].sum(axis=1), atol=0.01)
    spread = [sources[f"events_{name}"] for name in ("low68", "median", "high68")]
    quantiles = np.quantile(np.sum(shares, axis=2)[:, 1:], [0.16, 0.5, 0.84], axis=0)
    assert_allclose(spread, quantiles, atol=0.01)


@pytest.mark.parametrize("settings", [{}, {"model": "directions"}], ids=str)
def test_the_flux_map_through_the_exposure_gives_the_events_and_the_checks_pass(settings):
    data = simulated(events=500)
    products = products_of([data], **settings)
    total = products.flux_maps["TOTAL_1"]
    _, dec = from_galactic_deg(*healpy.pix2ang(MAP_NSIDE, np.arange(len(total)), lonlat=True))
    count = 4 * np.pi * np.mean(total * exposure_km2_yr(data.observatory, dec))
    assert count == pytest.approx(len(data.events), rel=0.02)
    assert total[pixel_of(149, 70, MAP_NSIDE)] == pytest.approx(total.max(), rel=0.05)
    assert len(products.replicas["1"]["count"]) == 100
    assert products.checks["warnings"] == []
    assert products.checks["checks"][0]["replicated_mean"] == pytest.approx(
        len(data.events), rel=0.02
    )


def failed_checks(products):
    return {
        (check["events"], check["check"])
        for check in products.checks["checks"]
        if not check["passed"]
    }


def test_a_cut_off_spectrum_fails_its_check():
    data = simulated(events=500, alpha=2.0)
    products = products_of([replace(data, events=data.events[data.events.energy_eev < 110])])
    assert ("auger2014", "spectrum") in failed_checks(products)
    assert "does not reproduce the shape of the spectrum" in products.checks["warnings"][0]


def test_a_wrong_flux_and_missing_sources_fail_their_checks():
    products = products_of([simulated(events=500)])
    spoiled = replace(
        products,
        draws=products.draws | {"f": products.draws["f"] / 4, "L": products.draws["L"] / 8},
    )
    assert {("auger2014", "count"), ("auger2014", "clustering")} <= failed_checks(spoiled)


def test_each_observatory_has_its_own_products():
    north = simulated("ta2014", events=20)
    products = products_of([simulated(), north], energy_scale=["ta"], exposure=["ta"])
    assert set(products.associations["events"]) == {"auger2014", "ta2014"}
    assert products.replicas["2"]["dec_deg"].min() > -15.8
    assert products.replicas["2"]["count"].mean() == pytest.approx(len(north.events), rel=0.3)
    assert len(products.checks["checks"]) == 6

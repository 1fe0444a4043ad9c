"""The scan, against the likelihood written out directly and maximised by brute force."""

from dataclasses import replace

import healpy
import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from nuclei_support import invented_response
from search_support import SOURCES, DirectLikelihood, invented_list, run_of
from uhecrfit.data.pixels import pixel_of
from uhecrfit.data.samples import Catalogue
from uhecrfit.data.sky import (
    from_galactic_deg,
    isotropic_directions,
    ra_dec_deg,
    separation_deg,
    unit_vectors,
)
from uhecrfit.physics.deflection import vmf_density, vmf_legendre_moments
from uhecrfit.physics.nuclei.injection import emitted_numbers
from uhecrfit.tools.search.attenuation import INJECTION, source_weights
from uhecrfit.tools.search.harmonics import degree_for, smoothed_at, source_harmonics
from uhecrfit.tools.search.li_ma import NSIDE, li_ma_sigma, significance_map
from uhecrfit.tools.search.scan import scan_data
from uhecrfit.tools.search.surface import ts_surface

FLUX = SOURCES.flux_shares("flux")


def assert_is_the_maximum(
    point,
    direct,
):
    ts, share, angle_deg = direct.maximum()
    assert point.ts == pytest.approx(ts, abs=0.02, rel=1e-3)
    if ts > 2:
        assert point.fraction == pytest.approx(share, rel=0.02)
        assert point.angle_deg == pytest.approx(angle_deg, rel=0.01)


def test_harmonics_give_the_sum_over_thousands_of_sources():
    rng, kappas = np.random.default_rng(1), np.radians([5.0, 20, 90]) ** -2
    sources, points = isotropic_directions(5000, rng), isotropic_directions(1100, rng)
    sources[0] = points[0] = [0, 0, 1]
    weights, degree = rng.random((2, 5000)) ** 8, degree_for(kappas[0])
    harmonics = source_harmonics(*ra_dec_deg(sources), weights, degree)
    found = smoothed_at(harmonics, vmf_legendre_moments(kappas, degree), *ra_dec_deg(points))
    for values, kappa in zip(found, kappas, strict=True):
        assert values == pytest.approx(weights @ vmf_density(1 - sources @ points.T, kappa), 1e-8)


@pytest.mark.parametrize(
    ("seed", "count", "signals"),
    [
        (1, 300, []),
        (2, 40, []),
        (3, 400, [(0.15, 14)]),
        (4, 200, [(1.0, 8)]),
        (5, 3, [(0.5, 5)]),
        # A narrow and a wide halo, so that TS has two peaks over the angle.
        (6, 600, [(0.015, 2.5), (0.6, 40)]),
        (7, 600, [(0.03, 2.5), (0.5, 40)]),
    ],
)
def test_the_scan_finds_the_global_maximum(seed, count, signals):
    data, thresholds = invented_list(seed, count, signals=signals), [32, 36]
    scan = scan_data(run_of([data], thresholds_eev=thresholds).tabulate())
    for point, threshold in zip(scan, thresholds, strict=True):
        assert point.events == np.sum(data.events.energy_eev >= threshold)
        assert_is_the_maximum(point, DirectLikelihood([data], [threshold], FLUX))


@pytest.mark.parametrize("rows", [slice(None), [0], [2]], ids=["all", "southern", "northern"])
@pytest.mark.parametrize("signals", [[], [(0.3, 12)]], ids=["isotropic", "signal"])
def test_two_sites_see_one_sky_each_on_its_own_energy_scale(rows, signals):
    sources = SOURCES[rows]
    lists = [
        invented_list(8, 400, "auger2022", signals, sources),
        invented_list(9, 80, "ta2014", signals, sources),
    ]
    run = run_of(lists, sources, thresholds_eev=[50, 60], energy_ratios={"ta": 1.25})
    direct = DirectLikelihood(lists, [60, 75], sources.flux_shares("flux"), sources)
    assert_is_the_maximum(scan_data(run.tabulate())[1], direct)


def test_a_list_cut_in_two_gives_the_same_scan():
    data = invented_list(3, 400, signals=[(0.15, 14)])
    halves = [
        replace(data, name=name, events=data.events[rows])
        for name, rows in (("early", slice(150)), ("late", slice(150, None)))
    ]
    whole, cut = (scan_data(run_of(lists).tabulate()) for lists in ([data], halves))
    assert [point.ts for point in cut] == pytest.approx([point.ts for point in whole], abs=1e-3)


def test_an_event_exactly_at_a_threshold_counts_and_an_empty_threshold_has_no_fit():
    data = invented_list(1, 3)
    data = replace(data, events=replace(data.events, energy_eev=np.array([32.0, 32.3, 40.0])))
    run = run_of([data], thresholds_eev="32:41:0.1")
    scan = scan_data(run.tabulate())
    assert [scan[index].events for index in (0, 3, 4, 80, 81)] == [3, 2, 1, 1, 0]
    assert (scan[-1].ts, scan[-1].fraction, scan[-1].angle_deg) == (0, 0, None)
    assert "from 40.1 EeV" in run.input_warnings()[0]


@pytest.mark.parametrize(("angles_deg", "bound"), [((20, 60), 20), ((2, 6), 6), ((5, 30), None)])
def test_a_best_angle_on_a_bound_is_reported(angles_deg, bound):
    data = invented_list(3, 400, signals=[(0.3, 12)])
    run = run_of([data], thresholds_eev=32, angles_deg=angles_deg)
    summary = run.finish(run.tabulate(), np.empty(0)).summary
    assert summary["best"]["angle_at_bound"] == (bound is not None)
    assert any("is a bound" in text for text in summary["warnings"]) == (bound is not None)
    assert bound in (None, summary["best"]["angle_deg"])


def test_attenuated_weights_count_what_arrives_above_each_threshold():
    response, thresholds = invented_response(), [32.0, 50.0, 80.0]
    weights = source_weights(SOURCES, "flux", thresholds, response)
    shares = list(INJECTION["shares"].values())
    assert sum(shares) == pytest.approx(1)
    emitted = emitted_numbers(
        response.rigidity_ev, INJECTION["alpha"], INJECTION["log10_cutoff"], shares
    )
    spectra = response.arriving(emitted, response.source_weights(SOURCES.distance_mpc)).sum(axis=1)
    for found, threshold in zip(weights, thresholds, strict=True):
        energy_eev = np.geomspace(threshold, 5000, 4000)
        arriving = FLUX * np.trapezoid(spectra @ response.density_weights(energy_eev).T, energy_eev)
        assert found == pytest.approx(arriving / arriving.sum(), rel=1e-3)
    assert weights[2, 4] < weights[0, 4] < FLUX[4]


def test_the_attenuated_scan_uses_each_thresholds_own_weights():
    rng = np.random.default_rng(2)
    sources = Catalogue(
        *ra_dec_deg(isotropic_directions(12, rng)),
        np.geomspace(3, 300, 12),
        np.array(list("abcdefghijkl")),
        np.geomspace(1, 10, 12),
    )
    data = invented_list(3, 500, signals=[(0.4, 10)], sources=sources)
    run = run_of([data], sources, invented_response(), attenuation="nuclei")
    scan = scan_data(run.tabulate())
    for point in (scan[0], scan[-1]):
        (weights,) = source_weights(sources, "flux", [point.threshold_eev], invented_response())
        assert_is_the_maximum(
            point, DirectLikelihood([data], [point.threshold_eev], weights, sources)
        )


@pytest.mark.parametrize("sites", [["auger2022"], ["auger2022", "ta2014"]])
def test_the_contours_and_intervals_are_those_of_the_direct_likelihood(sites):
    lists = [invented_list(3, 600, site, [(0.2, 14)]) for site in sites]
    likelihood = run_of(lists, thresholds_eev=57).tabulate()
    (best,) = scan_data(likelihood)
    surface, direct = (
        ts_surface(likelihood, 0, best),
        DirectLikelihood(lists, [57] * len(sites), FLUX),
    )
    flux_shares = np.linspace(0, 0.999, 1000)

    def ts_at(share, angle_deg):
        ts, shares = direct.ts_and_share(flux_shares, angle_deg)
        return np.interp(share, shares, ts)

    assert surface.ts.max() == pytest.approx(best.ts, abs=0.01)
    for column in (10, 60, 110):
        expected = ts_at(surface.fractions[10:-10], surface.angles_deg[column])
        assert surface.ts[10:-10, column] == pytest.approx(expected, abs=0.03, rel=2e-3)

    def over_shares(angle_deg):
        return direct.ts_and_share(flux_shares, angle_deg)[0].max() - best.ts + 1

    intervals = surface.intervals(1)
    ends = [brentq(over_shares, best.angle_deg, end, xtol=0.01) for end in (2, 60)]
    assert intervals["angle_deg"] == pytest.approx(ends, rel=0.01)
    for share in intervals["fraction"]:
        fit = minimize_scalar(lambda angle, s=share: -ts_at(s, angle), bounds=(5, 40))
        assert -fit.fun == pytest.approx(best.ts - 1, abs=0.03)


def test_li_ma_is_their_equation_17():
    on, off, alpha = np.array([130.0, 5]), np.array([870.0, 995]), 0.1
    terms = on * np.log((1 + alpha) / alpha * on / 1000) + off * np.log((1 + alpha) * off / 1000)
    assert li_ma_sigma(on, 1000, alpha / (1 + alpha)) == pytest.approx([1, -1] * np.sqrt(2 * terms))


def test_the_significance_of_isotropic_events_is_standard_normal_and_a_source_stands_out():
    lists = [invented_list(1, 20_000), invented_list(2, 5000, "ta2014")]
    maps = significance_map(lists, 5)
    assert maps["expected"].mean() == pytest.approx(25_000 * (1 - np.cos(np.radians(5))) / 2, 1e-3)
    assert maps["sigma"].mean() == pytest.approx(0, abs=0.1)
    assert maps["sigma"].std() == pytest.approx(1, abs=0.07)

    data = invented_list(3, 500, signals=[(0.2, 3)], sources=SOURCES[[0]])
    maps = significance_map([data], 5)
    source, unseen = pixel_of(np.array([200.0, 0]), np.array([-43.0, 60]), NSIDE)
    centre = unit_vectors(*from_galactic_deg(*healpy.pix2ang(NSIDE, source, lonlat=True)))
    assert maps["events"][source] == np.sum(separation_deg(data.events.directions, centre) < 5)
    assert maps["sigma"][source] > 10
    assert np.isnan(maps["sigma"][unseen])

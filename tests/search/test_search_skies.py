"""The isotropic skies, and the post-trial p-value."""

from dataclasses import replace

import healpy
import numpy as np
import pytest
from scipy import stats

from nuclei_support import invented_response
from search_support import SOURCES, invented_list, run_of
from uhecrfit.physics.deflection import vmf_density
from uhecrfit.tools.search.attenuation import source_weights
from uhecrfit.tools.search.p_value import post_trial
from uhecrfit.tools.search.scan import as_table, maxima, scan_data
from uhecrfit.tools.search.skies import IsotropicSkies

CASES = {
    "one list": ({"auger2022": 150}, {"thresholds_eev": "32:80:4"}),
    "attenuated": ({"auger2022": 150}, {"thresholds_eev": "32:80:4", "attenuation": "nuclei"}),
    "two sites": ({"auger2022": 250, "ta2014": 30}, {"thresholds_eev": "57:81:8"}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    counts, settings = CASES[request.param]
    lists = [invented_list(1, count, site) for site, count in counts.items()]
    settings = settings | {"response": invented_response()}
    return lists, settings, IsotropicSkies(run_of(lists, **settings).tabulate(), seed=1)


def test_a_sky_gets_the_ts_that_it_would_as_data(case):
    lists, settings, skies = case
    ra_deg, dec_deg = healpy.pix2ang(skies.nside, skies.directions(7, 8)[0], lonlat=True)
    moved = []
    for number, data in enumerate(lists):
        above = data.events[data.events.energy_eev >= skies.likelihood.thresholds_eev[0]]
        own = skies.likelihood.event_lists == number
        events = replace(
            above, ra_deg=ra_deg[own], dec_deg=dec_deg[own], energy_eev=-np.sort(-above.energy_eev)
        )
        moved.append(replace(data, events=events))
    as_data = max(point.ts for point in scan_data(run_of(moved, **settings).tabulate()))
    assert as_data > 0
    assert skies.highest_ts(7, 8) == pytest.approx([as_data], abs=1e-4)


def test_skipping_hopeless_nodes_never_changes_a_skys_highest_ts(case):
    skies = case[2]
    full = maxima(skies.likelihood, skies.table, skies.directions(0, 1000), peak_only=False)
    assert np.array_equal(skies.highest_ts(0, 1000), full[..., 0].max(axis=1))


def test_skies_depend_on_the_seed_and_on_neither_shards_nor_cores(case):
    skies = case[2]
    whole = skies.highest_ts(0, 1500)
    shards = [skies.highest_ts(*ends, cores=2) for ends in ((0, 1), (1, 1402), (1402, 1500))]
    assert np.array_equal(whole, np.concatenate(shards))
    assert len(np.unique(skies.directions(0, 1500), axis=0)) == 1500
    other = IsotropicSkies(skies.likelihood, seed=2)
    assert np.mean(other.directions(0, 5) == skies.directions(0, 5)) < 0.01


def p_values_of_trials(case, null, trials, signals):
    """The trials are drawn by rejection, off any pixel, and their pattern is summed directly."""
    lists, settings, skies = case
    likelihood = skies.likelihood
    directions = np.empty((trials, len(likelihood.event_lists), 3))
    for number, data in enumerate(lists):
        own = likelihood.event_lists == number
        drawn = invented_list(2 + number, trials * own.sum(), data.observatory.name, signals)
        directions[:, own] = drawn.events.directions.reshape(trials, -1, 3)
    response = settings["response"] if "attenuation" in settings else None
    weights = source_weights(SOURCES, "flux", likelihood.thresholds_eev, response)
    basis = np.linalg.lstsq(likelihood.mixing, weights)[0]
    versines = 1 - SOURCES.directions @ directions.reshape(-1, 3).T
    kappas = np.radians(likelihood.angles_deg) ** -2
    maps = np.array([4 * np.pi * basis @ vmf_density(versines, kappa) for kappa in kappas])
    rows = np.arange(maps.shape[-1]).reshape(trials, -1)
    found = maxima(likelihood, as_table(maps), rows, peak_only=False)[..., 0].max(axis=1)
    return np.array([post_trial(ts, null)["p_value"] for ts in found])


def test_p_values_are_uniform_on_isotropic_skies_and_not_with_a_signal(case):
    null = case[2].highest_ts(0, 10_000)
    isotropic = p_values_of_trials(case, null, 1000, [])
    # Skies with a TS of 0 tie at p = 1, so they are spread over their share of the range.
    tied = isotropic == 1
    isotropic[tied] = np.random.default_rng(5).uniform(np.mean(null > 0), 1, tied.sum())
    assert stats.kstest(isotropic, "uniform").pvalue > 0.001
    assert stats.binomtest(int(np.sum(isotropic <= 0.05)), 1000, 0.05).pvalue > 0.001
    with_signal = p_values_of_trials(case, null, 200, [(0.1, 15)])
    assert stats.kstest(with_signal, "uniform").pvalue < 0.001


def test_each_list_is_drawn_from_its_own_exposure():
    lists = [invented_list(1, 20_000), invented_list(2, 20_000, "ta2014")]
    few = [replace(data, events=data.events[:400]) for data in lists]
    skies = IsotropicSkies(run_of(few, thresholds_eev=57, angles_deg=(20, 60)).tabulate(), 1)
    for number, data in enumerate(lists):
        pixels = skies.directions(0, 200)[:, skies.likelihood.event_lists == number].ravel()
        ra_deg, dec_deg = healpy.pix2ang(skies.nside, pixels, lonlat=True)
        assert stats.ks_2samp(dec_deg, data.events.dec_deg).statistic < 0.02
        assert stats.ks_2samp(ra_deg, data.events.ra_deg).statistic < 0.02


def test_the_p_value_has_the_exact_binomial_interval_and_a_one_sided_sigma():
    found = post_trial(9_986.0, np.arange(10_000.0))
    assert (found["skies_reaching"], found["p_value"], found["is_upper_limit"]) == (
        14,
        0.0014,
        False,
    )
    assert found["interval95"] == pytest.approx(stats.binomtest(14, 10_000).proportion_ci())
    assert stats.norm.sf(found["sigma"]) == pytest.approx(0.0014)


def test_the_p_value_is_a_limit_if_no_sky_reaches_the_data_and_1_if_all_do():
    limit = post_trial(50.0, np.ones(1000))
    assert limit["is_upper_limit"]
    assert stats.binom.pmf(0, 1000, limit["p_value"]) == pytest.approx(0.05)
    certain = post_trial(0.0, np.zeros(10))
    assert (certain["p_value"], certain["sigma"], certain["interval95"][1]) == (1, None, 1)

"""Tables against the direct sum over events × sources × energies."""

from dataclasses import replace

import numpy as np
import pytest

import uhecrfit
from support import FOUR_SOURCES, catalogue_of, log_density, points_of, posterior_of, simulated
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.direct import integrated
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.interface import MAX_TABLE_ERROR
from uhecrfit.models.protons import lattice, tabulation
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.direct import direct_terms
from uhecrfit.models.protons.kernels import paper_source_count
from uhecrfit.models.registry import builder_of
from uhecrfit.pipeline.tables import load_table, save_table

LIKELIHOOD = "uhecrfit.models.protons.likelihood"


def worst_error(posterior, inputs, draws):
    """Of the total log-likelihood, at draws from the posterior."""
    likelihood, errors = posterior.likelihood, []
    (table,) = likelihood.tables
    for draw in points_of(posterior, draws, 2):
        points, f = {name: np.array([value]) for name, value in draw.items()}, draw["f"]
        alpha, deflection, scale = likelihood.table_point(table, points)
        terms = direct_terms(inputs, alpha, deflection, scale)
        own_alpha = points.get("background_alpha", alpha)
        log_rate, log_count = log_background_terms(
            inputs, own_alpha, scale, inputs.spec.background_distance_mpc
        )
        factor, count_factor = inputs.spec.index_factors(alpha)
        sources, background = f * factor, (1 - f) * inputs.spec.index_factors(own_alpha)[0]
        rate = sources * terms.rate.ravel() + background * np.exp(log_rate).ravel()
        source_count = (
            paper_source_count(inputs, alpha, deflection) if inputs.spec.truncated else terms.count
        )
        count = (sources * source_count + background * np.exp(log_count)) * count_factor / factor
        direct = np.log(rate / count.item()).sum()
        errors.append(abs(log_density(posterior, draw) - direct))
    return max(errors)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"likelihood": "published"},
        {"likelihood": "printed"},
        {"model": "directions", "likelihood": "published"},
        {"fixed": {"alpha": 3}},
        {"background_index": True, "energy_scale": ["auger"]},
    ],
    ids=str,
)
def test_a_table_is_within_its_tolerance_of_the_direct_sum(settings):
    posterior = posterior_of([simulated()], **settings)
    inputs = posterior.table_inputs(0)
    assert worst_error(posterior, inputs, 6) < MAX_TABLE_ERROR / 2


def test_per_event_errors_reach_the_table():
    data, rng = simulated(), np.random.default_rng(3)
    own = {"energy_resolution": rng.uniform(0.04, 0.2, len(data.events))}
    own["angular_resolution_deg"] = rng.uniform(0.3, 5, len(data.events))
    posterior = posterior_of([replace(data, events=replace(data.events, **own))])
    inputs = posterior.table_inputs(0)
    assert worst_error(posterior, inputs, 4) < MAX_TABLE_ERROR / 2
    assert worst_error(posterior_of([data]), inputs, 4) > MAX_TABLE_ERROR


@pytest.mark.parametrize("sky", ["real", "B = 2 nG"])
@pytest.mark.slow
def test_binning_a_thousand_real_galaxies_changes_nothing(mirror, sky):
    galaxies = uhecrfit.read_catalogue("2mrs")
    subset = galaxies[np.random.default_rng(4).choice(len(galaxies), 1000, replace=False)]
    data = uhecrfit.read_events("auger2014")
    if sky != "real":
        data = uhecrfit.simulate(
            subset, "auger2014", f=0.9, alpha=4, B=2, events=231, weights="flux"
        )
    posterior = posterior_of([data], subset, weights="flux")
    inputs = posterior.table_inputs(0)
    if sky != "real":
        mean, sd = integrated(posterior).moments("B")[:2]
        assert abs(mean - 2) < 4 * sd < 1
    assert worst_error(posterior, inputs, 4) < 0.05


def test_a_table_refines_itself_and_fails_when_it_cannot():
    posterior = posterior_of([simulated()])
    inputs = posterior.table_inputs(0)
    finer = tabulation.tabulate(inputs, tolerance=1e-3)
    assert finer.ratio.terms[1].size > posterior.likelihood.tables[0].ratio.terms[1].size
    with pytest.raises(UhecrfitError, match="still errs"):
        tabulation.tabulate(inputs, tolerance=1e-12)


@pytest.mark.parametrize("most_sources", [4, 3], ids=["all sources", "a sample of them"])
def test_a_fault_in_the_lattice_is_caught_by_the_direct_sum(most_sources, monkeypatch):
    monkeypatch.setattr("uhecrfit.models.protons.table_error._MOST_DIRECT_SOURCES", most_sources)
    posterior_of([simulated()])
    right = lattice.direction_kernel
    monkeypatch.setattr(lattice, "direction_kernel", lambda *arguments: 1.01 * right(*arguments))
    with pytest.raises(UhecrfitError, match="still errs"):
        posterior_of([simulated()])


@pytest.mark.parametrize(("long_list", "skipped"), [(120, True), (121, False)])
def test_only_a_long_list_with_many_sources_skips_the_coarsest_table(
    long_list, skipped, monkeypatch
):
    data = simulated()
    data = replace(data, events=data.events[np.arange(120) % len(data.events)])
    many = FOUR_SOURCES[np.arange(2000) % 4]

    def nodes(catalogue):
        (table,) = posterior_of([data], catalogue, model="directions").likelihood.tables
        return table.ratio.axes[1].size

    coarsest = nodes(many)
    monkeypatch.setattr(tabulation, "LONG_LIST_EVENTS", long_list)
    assert (nodes(many) > coarsest) == skipped
    assert nodes(FOUR_SOURCES) == coarsest


@pytest.mark.parametrize("settings", [{}, {"fixed": {"B": 12}}], ids=str)
def test_a_long_lists_table_is_compressed_around_its_posterior(settings, monkeypatch):
    posterior = posterior_of([simulated(events=400)], **settings)
    direct, whole = integrated(posterior), posterior.likelihood
    assert whole.compressed_near(direct.completed) is whole

    monkeypatch.setattr(f"{LIKELIHOOD}.LONG_LIST_EVENTS", 100)
    compressed = whole.compressed_near(direct.completed)
    assert compressed.tables[0].ratio.loadings.size < whole.tables[0].ratio.loadings.size
    # The integral's grid reaches far beyond the draws.
    rows = np.arange(0, len(direct.integral.weights), 7)
    points, weights = direct.points_at(rows), direct.integral.weights[rows]
    exact, found = (one.log_density(points, points["f"][None])[0] for one in (whole, compressed))
    assert np.average(np.abs(np.expm1(found - exact)), weights=weights) < 1e-3

    # A table with no error to spare is left whole.
    monkeypatch.setattr(f"{LIKELIHOOD}.MAX_TABLE_ERROR", 0)
    assert whole.compressed_near(direct.completed) is whole


def test_a_table_survives_the_disk(tmp_path):
    posterior = posterior_of([simulated()], likelihood="published")
    (table,) = posterior.likelihood.tables
    save_table(tmp_path / "table.h5", table.as_arrays(), Provenance())
    stored = [load_table(tmp_path / "table.h5")]
    loaded = builder_of(posterior.model).posterior(posterior.data_sets, FOUR_SOURCES, {}, stored)
    point = {"alpha": 3.3, "B": 17, "f": 0.3}
    assert loaded.likelihood.tables[0].spec == table.spec
    assert log_density(loaded, point) == log_density(posterior, point)
    with pytest.raises(ValueError, match="covers only"):
        log_density(loaded, point | {"B": 101})


def test_sources_that_nothing_arrives_from_are_refused():
    with pytest.raises(UhecrfitError, match="too far away"):
        posterior_of([simulated()], catalogue_of((10, -20, 900)), likelihood="published")
    with pytest.raises(UhecrfitError, match="need a flux"):
        uhecrfit.fit(simulated(), FOUR_SOURCES, weights="flux")

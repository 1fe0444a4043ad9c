"""The tabulated likelihood with nuclei, against plain sums and quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from nuclei_model_support import (
    AUGER,
    TA,
    TRUTH,
    WITH_TABLES,
    Sums,
    as_points,
    composition_of,
    data_of,
    integral_of_the_rate,
    model_of,
    posterior_of,
    simulation_of,
    with_own_masses,
)
from support import FOUR_SOURCES, catalogue_of
from uhecrfit.data.sky import isotropic_directions, ra_dec_deg
from uhecrfit.io.lenses import load_lens, save_view
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.interface import MAX_TABLE_ERROR
from uhecrfit.models.nuclei.datasets.moments import moment_arrays
from uhecrfit.models.nuclei.tables import sky
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.views import view_of
from uhecrfit.models.registry import builder_of
from uhecrfit.physics.galactic_field import lensed_exposure

POINTS = [
    TRUTH,
    TRUTH | {"alpha": -1.0, "log10_cutoff": 18.45, "blur": 30.0, "B": 30.0, "f": 0.7},
    TRUTH | {"alpha": 2.0, "log10_cutoff": 19.4, "blur": 5.0, "B": 2.0, "f": 0.1},
    TRUTH | {"share_H": 0.02, "share_N": 0.13, "share_Fe": 0.45, "f": 0.0},
]


def tabulated(posterior, points):
    values = as_points(*points)
    return posterior.log_likelihood(values, values["f"][None])[0]


def assert_agrees(model, files, data_sets, points=POINTS, catalogue=FOUR_SOURCES, finer=False):
    posterior = builder_of(model).posterior(data_sets, catalogue, files)
    # A coarse lens has a third of the standard one's nodes in rigidity.
    found = tabulated(posterior.refined().refined() if finer else posterior, points)
    exact = np.array(
        [Sums(model, files, one, catalogue).log_likelihood(data_sets) for one in points]
    )
    assert np.ptp(exact) > 3
    assert np.ptp(found - exact) < MAX_TABLE_ERROR


@pytest.mark.parametrize("settings", [{}, {"deflection": "B"}, {"evolution": 4}], ids=str)
def test_the_table_gives_the_plain_sums(settings, files):
    model = model_of(**settings)
    assert_agrees(model, files, [data_of(simulation_of(model, files).events)])


def test_each_events_own_errors_and_mass_are_used(files):
    model, rng = model_of(), np.random.default_rng(3)
    events = with_own_masses(simulation_of(model, files, spread=0.2), 0.7, rng)
    events.ln_a[::3] = events.ln_a_error[::3] = np.nan
    assert_agrees(model, files, [data_of(events)])


def test_two_lists_with_uncertain_scales_and_exposure(files):
    model = model_of(energy_scale=["auger", "ta"], exposure=["ta"])
    truth = TRUTH | {"total_flux": 8e-4}
    lists = [
        data_of(simulation_of(model, files, array=a, point=truth).events, a) for a in (AUGER, TA)
    ]
    factors = [(1, 1, 1), (0.85, 1.3, 0.7), (1.22, 0.9, 1.2), (1.03, 1.11, 1)]
    names = ("energy_scale_auger", "energy_scale_ta", "exposure_ta")
    points = [
        one | dict(zip(names, own, strict=True)) for one, own in zip(POINTS, factors, strict=True)
    ]
    assert_agrees(model, files, lists, points)


def test_a_large_catalogue_whose_faint_sources_are_maps(files):
    rng = np.random.default_rng(4)
    catalogue = catalogue_of(
        *zip(*ra_dec_deg(isotropic_directions(450, rng)), rng.uniform(3, 200, 450), strict=True)
    )
    catalogue, model = replace(catalogue, flux=rng.uniform(1, 2, 450)), model_of(weights="flux")
    events = simulation_of(model, files, catalogue).events[:25]
    assert_agrees(model, files, [data_of(events)], [TRUTH, TRUTH | {"f": 1, "blur": 2}], catalogue)


def test_the_field_turns_each_charge_by_its_own_rigidity(files):
    model = model_of(galactic_field="jf12")
    wide = TRUTH | {"blur": 20.0, "f": 0.9}
    events = simulation_of(model, files, point=wide).events[:40]
    assert_agrees(model, files, [data_of(events)], [wide, POINTS[1], POINTS[3]], finer=True)


@pytest.mark.parametrize(("field", "tolerance"), [(None, 0.005), ("jf12", 0.01)])
def test_the_rate_integrates_to_the_expected_count(field, tolerance, files):
    """So does the rate with the directions integrated out. Here all flux is from the sources."""
    model = model_of(galactic_field=field, fixed={"blur": 20, "alpha": 0.8, "log10_cutoff": 18.7})
    found = integral_of_the_rate(model, files, TRUTH | {"f": 1.0, "blur": 20.0})
    assert found == pytest.approx([1, 1], abs=tolerance)


def test_without_directions_the_likelihood_ignores_them(files):
    model = model_of()
    events = simulation_of(model, files).events
    turned = replace(events, ra_deg=(events.ra_deg + 100) % 360)
    posteriors = [posterior_of(model, [data_of(one)], files) for one in (events, turned)]
    points = as_points(*POINTS)
    first, second = (one.without_directions()(points, points["f"][None])[0] for one in posteriors)
    assert first == pytest.approx(second, abs=1e-3)
    with_directions, with_turned = (tabulated(one, POINTS) for one in posteriors)
    assert with_directions[0] > first[0] + 10 > with_turned[0] + 20
    assert with_directions[3] == pytest.approx(first[3], abs=1e-3)


def log_integral_of_other_terms(sums, composition, events, flux_prior):
    """Over the total flux, the spectrum's factor and the two pulls, on plain grids."""
    count = sums.counts(AUGER).sum()
    log_factor = np.log(events / count) + np.linspace(-1, 1, 401)[:, None]
    log_norm, pull = np.linspace(-0.8, 0.8, 801), np.linspace(-9, 9, 1801)[:, None, None]
    spectrum, masses = composition["spectrum"].fitted, composition["masses"]
    data, error, systematic = moment_arrays(masses)
    expected = np.exp(log_factor + log_norm)[..., None] * sums.intensity(spectrum.energy_eev)
    of_flux = (
        stats.poisson.logpmf(events, count * np.exp(log_factor))
        + flux_prior(log_factor + np.log(sums.point["total_flux"]))
        + stats.norm.logpdf(log_norm, 0, 0.05)
        + stats.norm.logpdf(spectrum.intensity, expected, spectrum.error).sum(axis=2)
    )
    moments = sums.moments(masses.energy_eev)
    of_pulls = stats.norm.logpdf(moments, data + pull * systematic, error).sum(axis=2)
    return logsumexp(of_flux) + logsumexp(of_pulls + stats.norm.logpdf(pull[:, 0]), axis=0).sum()


@pytest.mark.parametrize("flux_sigma", [None, 0.1])
def test_the_spectrum_and_the_masses_add_their_terms(flux_sigma, files):
    prior = {"distribution": "lognormal", "median": 7e-4, "sigma": flux_sigma}
    settings = {"energy_scale": ["auger"], "change_priors": {"total_flux": flux_sigma and prior}}
    model = model_of(**settings, **WITH_TABLES)
    data, composition = data_of(simulation_of(model, files).events), composition_of(model, files)
    changes = [(0.8, 1, 0.4), (0.9, 1.04, 0.3), (0.7, 0.95, 0.55), (0.8, 1.1, 0.4)]
    points = [TRUTH | {"alpha": a, "energy_scale_auger": s, "f": f} for a, s, f in changes]
    found = tabulated(posterior_of(model, [data], files, composition), points)
    alone = tabulated(posterior_of(model_of(**settings), [data], files), points)

    def flux_prior(log_flux):
        return stats.norm.logpdf(log_flux, np.log(7e-4), flux_sigma) if flux_sigma else 0

    exact = [
        sums.log_likelihood([data])
        + log_integral_of_other_terms(sums, composition, len(data.events), flux_prior)
        for sums in (Sums(model, files, point) for point in points)
    ]
    assert np.ptp(found - alone) > 1
    assert np.ptp(found - exact) < MAX_TABLE_ERROR


def test_the_table_measures_its_own_error(files):
    model = model_of()
    posterior = posterior_of(model, [data_of(simulation_of(model, files).events)], files)
    draws = as_points(*POINTS[:3] * 4)
    assert posterior.table_error(draws) < MAX_TABLE_ERROR
    posterior.tables[0].components["sources"][0].count[:] *= 1.01
    assert posterior.table_error(draws) > 5 * MAX_TABLE_ERROR


def test_a_stored_view_saves_work_for_its_own_list_and_changes_no_lists_likelihood(
    files, tmp_path, monkeypatch
):
    model, viewed = model_of(galactic_field="jf12"), files | {"view_0": tmp_path / "view.h5"}
    events = simulation_of(model_of(), files).events
    own = data_of(events[:30])
    view = view_of(TableSpec(**model.table_spec("auger")), own, load_lens(files["lens_0"]))
    save_view(viewed["view_0"], view, Provenance({}))

    def found(data, files):
        posterior = posterior_of(model, [data], files)
        return [*tabulated(posterior, POINTS), posterior.table_error(as_points(*POINTS))]

    other = data_of(events[30:60], replace(AUGER, latitude_deg=-30.0))
    assert found(other, viewed) == pytest.approx(found(other, files), abs=1e-4)
    expected = found(own, files)
    monkeypatch.delattr(sky, "track")
    monkeypatch.delattr(lensed_exposure, "_subpixels")
    assert found(own, viewed) == pytest.approx(expected, abs=1e-4)

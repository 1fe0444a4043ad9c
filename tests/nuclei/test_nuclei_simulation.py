"""The simulator, the associations and the maps with nuclei, against plain sums."""

import healpy
import numpy as np
import pytest
from scipy import stats

from nuclei_model_support import (
    AUGER,
    TA,
    TRUTH,
    Sums,
    as_points,
    composition_of,
    data_of,
    model_of,
    posterior_of,
    predictor_of,
    simulation_of,
)
from uhecrfit.models.interface import BACKGROUND_ROW, MAP_NSIDE, MIN_PROBABILITY
from uhecrfit.models.nuclei.datasets.moments import moment_arrays
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.physics.galactic_field.lens import pixel_directions
from uhecrfit.physics.galactic_field.tracking import GALACTIC_AXES

BRIGHT = TRUTH | {"total_flux": 0.1, "blur": 20.0}


@pytest.mark.parametrize(
    ("settings", "array", "nuisances"),
    [
        ({}, AUGER, {}),
        ({"deflection": "B", "evolution": 3}, TA, {"energy_scale_ta": 1.3, "exposure_ta": 9}),
        ({"galactic_field": "jf12"}, AUGER, {}),
    ],
    ids=["plain", "B", "field"],
)
def test_the_simulator_gives_the_expected_numbers(settings, array, nuisances, files):
    model, point = model_of(**settings), BRIGHT | nuisances
    simulation, sums = (
        simulation_of(model, files, array=array, point=point),
        Sums(model, files, point),
    )
    in_background = simulation.source == BACKGROUND_ROW
    found, expected = np.array([np.sum(~in_background), np.sum(in_background)]), sums.counts(array)
    assert expected.min() > 3000
    assert np.all(np.abs(found - expected) < 4 * np.sqrt(expected))

    by_species = sums.background @ sums.passing(array)
    masses = simulation.truth["mass_number"][in_background]
    counts = np.sum(masses[:, None] == sums.response.mass_number, axis=0)
    means = by_species / by_species.sum() * len(masses)
    assert np.all(np.abs(counts - means) < 4 * np.sqrt(means) + 1)


@pytest.mark.parametrize("field", [None, "jf12"])
def test_the_likelihood_peaks_at_the_simulations_inputs(field, files):
    model = model_of(galactic_field=field)
    point = BRIGHT | {"total_flux": 0.02}
    events = simulation_of(model, files, point=point).events
    posterior = posterior_of(model, [data_of(events)], files)
    for name, step in {"f": 0.02, "blur": 1.0, "alpha": 0.05, "log10_cutoff": 0.01}.items():
        points = as_points(*(point | {name: point[name] + side * step} for side in (-1, 0, 1)))
        below, centre, above = posterior.log_likelihood(points, points["f"][None])[0]
        information = 2 * centre - below - above
        assert information > 0.2, name
        assert abs(above - below) / 2 < 4 * np.sqrt(information), name


def test_a_simulated_spectrum_and_masses_scatter_about_the_model(files):
    model, pulls = model_of(), []
    sums = Sums(model, files, TRUTH)
    for seed in range(40):
        found = composition_of(model, files, seed)
        spectrum, masses = found["spectrum"].fitted, found["masses"]
        data, error, systematic = moment_arrays(masses)
        pulls += [*(spectrum.intensity - sums.intensity(spectrum.energy_eev)) / spectrum.error]
        shifted = data + [[TRUTH["mean_ln_a_pull"]], [TRUTH["var_ln_a_pull"]]] * systematic
        pulls += [*((shifted - sums.moments(masses.energy_eev)) / error).ravel()]
    assert stats.kstest(pulls, "norm").pvalue > 0.001


@pytest.mark.parametrize("field", [None, "jf12"])
def test_associations_and_charges_are_each_draws_shares_averaged(field, files):
    model = model_of(galactic_field=field)
    data = data_of(simulation_of(model, files).events[:30])
    points = [TRUTH | {"blur": 25.0}, TRUTH | {"f": 0.8, "blur": 40.0, "alpha": 0.0}]
    predictor = predictor_of(posterior_of(model, [data], files))
    found = predictor.source_shares(0, as_points(*points))

    rates = [Sums(model, files, point).rates(data) for point in points]
    by_draw = np.array([one / one.sum(axis=(1, 2), keepdims=True) for one in rates])
    shares, rows = by_draw.mean(axis=0), np.array([3, 0, 1])
    by_source, listed = shares[:, :-1].sum(axis=2), np.zeros((len(data.events), 4))
    listed[found.event, found.source] = found.probability
    tolerance = 0.01 if field else 2 * MIN_PROBABILITY
    assert by_source.max() > 0.5
    assert listed == pytest.approx(by_source, abs=tolerance)
    assert found.by_event == pytest.approx(by_source.sum(axis=1), abs=tolerance)
    assert found.by_source == pytest.approx(by_source.sum(axis=0), abs=10 * tolerance)
    counts = predictor.source_counts(0, as_points(*points), rows)
    assert counts == pytest.approx(by_draw.sum(axis=(1, 3))[:, rows], abs=10 * tolerance)
    charges, by_species = Sums(model, files, TRUTH).response.charge, shares.sum(axis=1)
    assert found.event_columns["charge_mean"] == pytest.approx(by_species @ charges, abs=0.1)
    assert found.event_columns["charge_probability"] == pytest.approx(by_species.max(1), abs=0.01)


@pytest.mark.parametrize("field", [None, "jf12"])
def test_the_flux_map_has_the_models_flux_and_gives_its_count(field, files):
    model = model_of(galactic_field=field)
    posterior = posterior_of(model, [data_of(simulation_of(model, files).events)], files)
    maps, sums = predictor_of(posterior).flux_maps(0, [BRIGHT]), Sums(model, files, BRIGHT)
    directions = pixel_directions(MAP_NSIDE) @ GALACTIC_AXES
    exposure = exposure_km2_yr(AUGER, np.degrees(np.arcsin(directions[:, 2])))
    counts = [
        maps[part] @ exposure * healpy.nside2pixarea(MAP_NSIDE) for part in ("sources", "total")
    ]
    assert counts == pytest.approx(np.cumsum(sums.counts(AUGER)), rel=0.01)
    exact = sums.source_flux(AUGER, directions[::500])
    assert np.std(maps["sources"][::500] - exact) < (0.1 if field else 0.01) * np.std(exact)

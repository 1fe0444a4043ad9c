"""The simulator against the exact likelihood, with which it shares no integral."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import uhecrfit
from support import FOUR_SOURCES, catalogue_of, posterior_of, simulated
from uhecrfit.data.samples import DataSet, Events
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.direct import integrated
from uhecrfit.io.observatories import load_observatory
from uhecrfit.models.interface import BACKGROUND_ROW
from uhecrfit.models.protons import simulation as simulator
from uhecrfit.models.protons.background import log_background_terms
from uhecrfit.models.protons.direct import direct_terms
from uhecrfit.models.protons.kernels import TableInputs
from uhecrfit.models.protons.lattice import Lattice
from uhecrfit.models.protons.power_law import normalisation
from uhecrfit.models.protons.simulation import Universe, simulate
from uhecrfit.models.protons.spec import TableSpec
from uhecrfit.paths import RESOURCES
from uhecrfit.physics.detector import Detector
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.physics.quadrature import gauss_legendre

ONE = np.ones(1)


def expected_counts(inputs, universe, scale):
    """Of the sources and of the background."""
    own_alpha = universe.background_alpha or universe.alpha
    count = direct_terms(
        inputs, universe.alpha * ONE, universe.field_ng * ONE, scale * ONE, np.arange(1)
    ).count
    _, log_count = log_background_terms(
        inputs, own_alpha * ONE, scale * ONE, universe.background_distance_mpc
    )
    return (
        universe.source_flux * normalisation(universe.alpha) * count.item(),
        universe.background_flux * normalisation(own_alpha) * np.exp(log_count.item()),
    )


@pytest.mark.parametrize(
    ("name", "scale", "changes"),
    [
        ("auger2014", 1, {}),
        ("auger2014", 1, {"alpha": 1.2}),
        ("auger2022", 0.85, {"background_alpha": 2.5}),
        ("ta2014", 1.2, {"background_distance_mpc": (250, 500), "alpha": 2.5}),
    ],
    ids=str,
)
def test_counts_and_spectra_match_the_likelihoods(name, scale, changes, losses):
    observatory = load_observatory(name)
    flux = 1e5 / observatory.total_exposure_km2_sr_yr
    universe = replace(Universe(FOUR_SOURCES, flux, flux, 4.5, 25), **changes)
    detector = Detector(observatory, observatory.threshold_eev, scale)
    simulation = simulate(universe, detector, losses, np.random.default_rng(5))
    for threshold in observatory.threshold_eev * np.array([1, 1.15, 1.5, 2.5]):
        data = DataSet(name, simulation.events[:1], observatory, threshold)
        inputs = TableInputs(data, FOUR_SOURCES, TableSpec(energy_scale=(scale, scale)), losses)
        background = simulation.source[simulation.events.energy_eev >= threshold] == BACKGROUND_ROW
        found = (np.sum(~background), np.sum(background))
        for count, expected in zip(found, expected_counts(inputs, universe, scale), strict=True):
            assert abs(count - expected) < 4 * np.sqrt(expected) + 1


def test_declinations_match_the_likelihoods_rate(losses):
    auger, universe = load_observatory("auger2014"), Universe(FOUR_SOURCES, 4, 0, 4.5, 30)
    events = simulate(universe, Detector(auger, 52), losses, np.random.default_rng(6)).events
    events = events[events.energy_eev < 90]
    energy, energy_weights = gauss_legendre(52, 90, 5)
    dec, dec_weights = gauss_legendre(-90, 44.8, 3, 12)
    ra = np.arange(0, 360, 12.0)
    grid = Events(*(axis.ravel() for axis in np.meshgrid(ra, dec, energy, indexing="ij")))
    inputs = TableInputs(replace(simulated(), events=grid), FOUR_SOURCES, TableSpec(), losses)
    rate = (
        4
        * 3.5
        * Lattice(inputs, 4.5 * ONE, 30 * ONE, ONE).terms().rate.reshape(len(ra), len(dec), -1)
    )
    by_dec = 2 * np.pi * rate.mean(axis=0) @ energy_weights * exposure_km2_yr(auger, dec)
    expected = (
        (by_dec * np.cos(np.radians(dec)) * np.radians(dec_weights)).reshape(12, 3).sum(axis=1)
    )
    found, _ = np.histogram(events.dec_deg, np.linspace(-90, 44.8, 13))
    assert found.sum() > 10_000
    assert stats.chi2.sf(np.sum((found - expected) ** 2 / expected), 12) > 1e-3


def test_the_truth_is_kept(losses):
    data = simulated(events=2000)
    truth, auger = data.notes["truth"], data.observatory
    aimed = truth["source_row"] > 0
    distance = np.where(aimed, FOUR_SOURCES.distance_mpc[truth["source_row"] - 1], 0)
    assert truth["arrival_eev"] == pytest.approx(losses(truth["emitted_eev"], distance))
    assert data.events.energy_eev.min() >= auger.threshold_eev > truth["emitted_eev"].min()
    assert abs(len(data.events) - 2000) < 4 * np.sqrt(2000 + 20**2)
    assert data.events.simulated


def test_all_of_the_stated_flux_is_emitted_however_hard_the_spectrum(losses):
    auger, flux = load_observatory("auger2014"), 3.0
    low_threshold = Detector(auger, 20)
    found = simulate(
        Universe(FOUR_SOURCES, 0, flux, 1.2, 1), low_threshold, losses, np.random.default_rng(7)
    )
    expected = flux * auger.total_exposure_km2_sr_yr / (4 * np.pi)
    assert abs(np.sum(found.truth["emitted_eev"] >= 52) - expected) < 4 * np.sqrt(expected)


def test_a_fit_to_a_hard_spectrum_gives_the_flux_that_was_counted():
    data = simulated(events=1500, f=0.0, alpha=1.2)
    counted = len(data.events) / (data.observatory.total_exposure_km2_sr_yr / (4 * np.pi))
    direct = integrated(posterior_of([data], fixed={"B": 3}))
    # So flat a spectrum scatters as many protons up across the threshold as down.
    assert direct.moments("total_flux").mean == pytest.approx(counted, rel=0.01)


def observatory_from(threshold_eev, directory):
    text = (RESOURCES / "observatories" / "auger2014.yaml").read_text()
    path = directory / "high.yaml"
    path.write_text(text.replace("threshold_eev: 52", f"threshold_eev: {threshold_eev}"))
    return path


@pytest.mark.parametrize(("threshold_eev", "alpha"), [(52, 10), (150, 6), (600, 9)])
def test_any_threshold_needs_few_protons_for_each_event(
    threshold_eev, alpha, tmp_path, monkeypatch
):
    followed, follow = [], simulator._follow
    monkeypatch.setattr(
        simulator,
        "_follow",
        lambda source, *rest: followed.append(len(source)) or follow(source, *rest),
    )
    observatory = observatory_from(threshold_eev, tmp_path)
    data = uhecrfit.simulate(FOUR_SOURCES, observatory, f=0.3, alpha=alpha, B=10, events=3000)
    assert abs(len(data.events) - 3000) < 4 * np.sqrt(3000 + 30**2)
    assert data.events.energy_eev.min() >= threshold_eev
    # The last two batches are the data set's, and the earlier ones the pilot run's.
    assert sum(followed[-2:]) < 10 * len(data.events)


def test_sources_that_send_nothing_above_the_threshold_get_advice_that_works(tmp_path, monkeypatch):
    monkeypatch.setattr(simulator, "_MOST_PILOT_PROTONS", 200_000)
    far, high = catalogue_of((10, -30, 300)), observatory_from(200, tmp_path)
    inputs = {"f": 1, "alpha": 3, "B": 1, "events": 50}
    with pytest.raises(UhecrfitError, match=r"above 200 EeV.*nearer.*a lower f.*lower threshold"):
        uhecrfit.simulate(far, high, **inputs)
    assert len(uhecrfit.simulate(far, high, **inputs | {"f": 0.5}).events) > 20
    assert len(uhecrfit.simulate(FOUR_SOURCES, high, **inputs).events) > 20
    assert len(uhecrfit.simulate(far, "auger2022", **inputs).events) > 20

"""A small run of the calibration, which must pass as built and fail with a fault planted."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from astropy.table import Table

import uhecrfit
from support import FOUR_SOURCES
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.models.protons import background, direct, lattice
from uhecrfit.models.protons.kernels import EnergyRule
from uhecrfit.studies.validation import trials
from uhecrfit.studies.validation.design import SCENARIOS
from uhecrfit.studies.validation.proton_trials import scale_shift_trial
from uhecrfit.studies.validation.verdicts import verdict

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def context():
    return trials.ValidationContext(FOUR_SOURCES, {}, 2019, Sampler(), SamplerSettings())


def calibrate(context, count):
    rows = [
        row for trial in range(count) for row in trials.calibration_trial(context, trial, "steep")
    ]
    return verdict(Table(rows=rows, names=trials.Row._fields))


def test_exact_is_calibrated_and_published_is_not(context):
    found = calibrate(context, 30)
    assert found["passed"]
    assert "Steep spectrum: uniformity of alpha" in found["failures"]["published"]


def drop_the_jacobian(monkeypatch):
    spectrum = EnergyRule.spectrum
    monkeypatch.setattr(
        EnergyRule, "spectrum", lambda rule, alpha: spectrum(rule, alpha) * 52 / rule.emitted_eev
    )


def drop_the_selection(monkeypatch):
    for module in (background, direct, lattice):
        monkeypatch.setattr(
            module, "selection_kernel", lambda problem, arrival: np.ones_like(arrival)
        )


@pytest.mark.parametrize("plant", [drop_the_jacobian, drop_the_selection])
def test_a_planted_fault_is_caught(context, plant, monkeypatch):
    monkeypatch.setitem(SCENARIOS, "steep", replace(SCENARIOS["steep"], likelihoods=("exact",)))
    plant(monkeypatch)
    found = calibrate(context, 20)
    assert not found["passed"]
    assert "Steep spectrum: uniformity of alpha" in found["failures"]["exact"]


def test_a_wrong_energy_scale_biases_a_fit_unless_it_is_a_parameter(context):
    context = replace(context, catalogue=uhecrfit.read_catalogue("starbursts44"))
    pulls = {
        (row.fit, row.parameter): abs(row.mean - row.truth) / row.sd
        for row in scale_shift_trial(context, 0)
    }
    assert all(pulls["with", name] < 3 for name in ("f", "alpha", "B", "scale_ratio"))
    # The bias, about 1.5 sd at 500 events, stays as the errors shrink: expect 7 sd here.
    # The fit without the parameter yields its rows first.
    without = islice(scale_shift_trial(context, 0, auger_events=10_000), 3)
    assert max(abs(row.mean - row.truth) / row.sd for row in without) > 4

"""Auger 2022 against the starbursts, beside a separate and coarser solver of the same model."""

from functools import cache

import numpy as np
import pytest

import uhecrfit
from nuclei_model_support import integral_of_the_rate, predictor_of
from support import run_blocks, tutorial_parts
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.models.registry import builder_of, checked_model

SETTINGS = {
    "model": "nuclei",
    "weights": "flux",
    "spectrum": "auger2021",
    "masses": "auger2019_epos",
}
NAMES = ("alpha", "log10_cutoff", "share_N", "share_Si", "f", "blur")
# The means, the sds and the ln Bayes factor.
REFERENCES = {
    "f = 0": ((0.50, 18.52, 0.47, 0.23), (0.44, 0.11, 0.10, 0.05), None),
    "none": ((0.27, 18.50, 0.56, 0.13, 0.22, 23), (0.42, 0.10, 0.09, 0.05, 0.16, 9), 4.3),
    "uf23_base": ((0.40, 18.51, 0.52, 0.16, 0.18, 49), (0.40, 0.09, 0.09, 0.07, 0.15, 20), -1.9),
    "jf12": ((0.30, 18.52, 0.57, 0.13, 0.24, 40), (0.37, 0.08, 0.09, 0.05, 0.13, 14), -1.2),
}
SOFT_MODE_FROM = 19.0


@pytest.fixture(scope="module")
def real(mirror):
    return uhecrfit.read_events("auger2022"), uhecrfit.read_catalogue("starbursts44")


def assert_agrees(case, draws, log_bayes_factor):
    """Means within 0.5 sd, sds within 35%, and the ln Bayes factor within 0.7.

    With a field, the references' sds leave no room for the soft mode, so they describe the main
    one. That mode's weight has a test of its own.
    """
    means, sds, expected = REFERENCES[case]
    kept = draws["log10_cutoff"] < (SOFT_MODE_FROM if case in ("uf23_base", "jf12") else np.inf)
    for name, mean, sd in zip(NAMES, means, sds, strict=False):
        assert draws[name][kept].mean() == pytest.approx(mean, abs=0.5 * sd), name
        assert draws[name][kept].std() == pytest.approx(sd, rel=0.35), name
    assert log_bayes_factor == pytest.approx(expected, abs=0.7)


def test_the_tutorials_fits_agree_and_pass_their_checks(mirror, tmp_path):
    run_blocks(tutorial_parts()[1], tmp_path, mirror)
    lensed, result = uhecrfit.load(tmp_path / "field"), uhecrfit.load(tmp_path / "nuclei")
    for case, one in (("jf12", lensed), ("none", result)):
        assert_agrees(case, one.draws, one.summary["log_bayes_factor"])
    assert any("separate mode" in warning for warning in lensed.summary["warnings"])
    parts = [result.summary[f"log_bayes_factor_{part}"] for part in ("energies", "sky")]
    assert parts == pytest.approx([-1.4, 5.7], abs=0.7)
    checks = {one["check"]: one for one in result.predictive_checks()["checks"]}
    assert set(checks) == {"count", "spectrum", "clustering", "spectrum_bins", "mass_moments"}
    assert all(one["passed"] for one in checks.values())
    assert not result.summary["warnings"]
    assert "Yushkov" in " ".join(result.summary["credits"])
    assert (tmp_path / "search" / "search.json").exists()


@pytest.fixture(scope="module")
def direct_of(real):
    @cache
    def of(case, lowest_cutoff=17.8):
        change = {"fixed": {"f": 0}} if case == "f = 0" else {"galactic_field": case}
        priors = {"log10_cutoff": {"distribution": "uniform", "min": lowest_cutoff}}
        model = checked_model(SETTINGS | change | {"change_priors": priors})
        posterior = builder_of(model).posterior([real[0]], real[1], {})
        return posterior, integrated(posterior)

    return of


@pytest.mark.parametrize("case", ["f = 0", "uf23_base"])
def test_the_other_posteriors_agree(case, direct_of):
    posterior, direct = direct_of(case)
    factor = log_bayes_factor(direct).value if direct.has_bayes_factor else None
    assert_agrees(case, direct.completed, factor)
    checks = predictor_of(posterior).other_checks(direct.completed, np.random.default_rng(0))
    found = [one.observed for one in checks]
    assert found == pytest.approx([6.5, 13], rel=0.25)


def test_the_soft_mode_has_the_weight_that_it_gets_with_the_main_one_out_of_reach(direct_of):
    whole, alone = direct_of("uf23_base")[1], direct_of("uf23_base", SOFT_MODE_FROM)[1]
    prior_share = (20 - SOFT_MODE_FROM) / (20 - 17.8)
    expected = prior_share * np.exp(alone.integral.log_value - whole.integral.log_value)
    assert 1 - whole.cdf("log10_cutoff", SOFT_MODE_FROM) == pytest.approx(expected, rel=0.25)
    assert expected > 0.02


@pytest.mark.parametrize(("field", "tolerance"), [(None, 0.005), ("jf12", 0.01)])
def test_the_rate_integrates_to_the_expected_count(field, tolerance, real):
    shares = {"H": 0.07, "He": 0.23, "N": 0.56, "Si": 0.13, "Fe": 0.01}
    fixed = {"alpha": 0.3, "log10_cutoff": 18.5, "blur": 20, "shares": shares}
    model = checked_model(
        {"model": "nuclei", "weights": "flux", "galactic_field": field, "fixed": fixed}
    )
    assert integral_of_the_rate(model, {}, {"f": 1}, real[1]) == pytest.approx(
        [1, 1], abs=tolerance
    )

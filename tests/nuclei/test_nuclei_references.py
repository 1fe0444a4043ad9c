"""Auger 2022 against the starbursts, beside a separate and coarser solver of the same model."""

from functools import cache

import numpy as np
import pytest

import uhecrfit
from nuclei_model_support import data_of, integral_of_the_rate, predictor_of
from support import catalogue_of, run_blocks, tutorial_parts
from uhecrfit.data.samples import Events
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.models.registry import builder_of, checked_model
from uhecrfit.pipeline.description import energy_scale_warnings

pytestmark = pytest.mark.slow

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


def one_source_fit(distance_mpc, highest_eev):
    events = Events(
        np.linspace(190, 230, 5),
        np.linspace(-45, -20, 5),
        np.array([35, 40, 50, 60, highest_eev], float),
    )
    source = catalogue_of((200, -43, distance_mpc))
    return uhecrfit.fit(data_of(events), source, model="nuclei")


def test_a_source_too_far_to_shine_at_40_eev_is_refused(mirror):
    with pytest.raises(uhecrfit.UhecrfitError, match=r"900 Mpc away\. Under 1% of its flux"):
        one_source_fit(900, 140)


@pytest.mark.parametrize(("distance_mpc", "highest_eev"), [(400, 244), (0.1, 350)])
def test_extreme_sources_and_events_are_fitted(distance_mpc, highest_eev, mirror):
    pairs = one_source_fit(distance_mpc, highest_eev).associations()
    from_source = pairs["probability"][(pairs["event"] == 5) & (pairs["source_row"] == 1)].sum()
    # Nothing keeps 244 EeV for 400 Mpc, while little but a neighbour can give 350 EeV.
    assert from_source == 0 if distance_mpc == 400 else from_source > 0.5


@pytest.mark.parametrize(
    ("lists", "settings", "flags"),
    [
        (["ta2014"], SETTINGS, "--energy-scale ta ("),
        (["ta2014"], SETTINGS | {"energy_scale": ["ta"]}, None),
        (["ta2014"], {"model": "nuclei"}, None),
        (["auger2022"], SETTINGS, None),
        (["auger2014", "ta2014"], {}, "--energy-scale ta ("),
        (["auger2014", "ta2014"], {"energy_scale": ["auger"]}, None),
        (["auger2014", "ta2014"], {"model": "directions"}, None),
    ],
)
def test_sites_that_share_a_fixed_energy_scale_are_warned_of(lists, settings, flags, mirror):
    data_sets = list(map(uhecrfit.read_events, lists))
    model = checked_model(settings, [data.observatory for data in data_sets])
    warnings = energy_scale_warnings(model, data_sets)
    assert [flags in one for one in warnings] == ([True] if flags else [])

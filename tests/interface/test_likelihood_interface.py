"""`uhecrfit.likelihood`, as other people's samplers use it."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import uhecrfit
from nuclei_model_support import data_of, model_of, simulation_of
from nuclei_support import invented_response
from support import FOUR_SOURCES, ROOT, STANLI, run_blocks, simulated
from uhecrfit.models.nuclei import inputs

NUCLEI = {"model": "nuclei", "fixed": {"log10_cutoff": 18.7, "shares": {"H": 0.1, "He": 0.2}}}
NUCLEI["change_priors"] = {"alpha": {"distribution": "normal", "mean": 1, "sd": 0.5}}


@pytest.fixture(scope="module", autouse=True)
def invented_physics():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inputs, "cached_response", invented_response)
        yield


def data_for(settings):
    if settings.get("model") == "nuclei":
        return data_of(simulation_of(model_of(), {}).events[:15])
    return simulated(events=20)


@pytest.mark.parametrize(
    "settings",
    [{}, {"model": "directions"}, {"priors": "published", "exposure": {"auger": 0.1}}, NUCLEI],
    ids=["joint", "directions", "published priors", "nuclei"],
)
def test_its_mean_over_the_prior_is_the_fits_evidence(settings):
    data = data_for(settings)
    own = uhecrfit.likelihood(data, FOUR_SOURCES, **settings)
    points = own.prior_transform(stats.qmc.Sobol(len(own.parameters), seed=2).random_base2(15))
    log_likelihood = own.log_likelihood(points)
    weights = np.exp(log_likelihood - logsumexp(log_likelihood))
    error = np.linalg.norm(weights)
    summary = uhecrfit.fit(data, FOUR_SOURCES, sampler=STANLI, **settings).summary
    gap = logsumexp(log_likelihood, b=1 / len(points)) - summary["log_evidence"]
    assert abs(gap) < 4 * np.hypot(error, summary["log_evidence_error"]) < 0.2
    for name, mean in zip(own.parameters, weights @ points, strict=True):
        found = summary["parameters"][name]
        assert mean == pytest.approx(found["mean"], abs=0.2 * found["sd"]), name


@pytest.fixture(scope="module")
def nuclei():
    return uhecrfit.likelihood(data_for(NUCLEI), FOUR_SOURCES, **NUCLEI)


def test_one_point_is_a_row_of_many_and_survives_pickling(nuclei):
    assert nuclei.parameters == ["f", "alpha", "share_N", "share_Si", "blur"]
    unit = np.vstack([np.zeros(5), np.ones(5), np.random.default_rng(1).random((3, 5))])
    points = nuclei.prior_transform(unit)
    found, copy = nuclei.log_likelihood(points), pickle.loads(pickle.dumps(nuclei))
    assert np.isfinite(found).all()
    assert np.array_equal(copy.prior_transform(list(unit[2])), points[2])
    assert isinstance(one := copy.log_likelihood(points[2]), float)
    assert one == pytest.approx(found[2], abs=1e-4)
    assert nuclei.log_likelihood(np.empty((0, 5))).shape == (0,)


@pytest.mark.parametrize(
    ("method", "argument", "words"),
    [
        ("log_likelihood", [0.2, 1, 0.3, 0.1, 90.1], "blur is 90.1, but .* cover 2 to 90"),
        ("log_likelihood", [[0.2, 1, 0.3, 0.1, 9], [0.2, 3.5, 0.3, 0.1, 9]], "alpha is 3.5"),
        ("log_likelihood", [-0.1, 1, 0.3, 0.1, 9], "f is -0.1"),
        ("log_likelihood", [0.2, np.nan, 0.3, 0.1, 9], "alpha is nan"),
        ("log_likelihood", [0.2, 1, 0.5, 0.3, 9], "share_Fe is -0.1, as the other parameters"),
        ("log_likelihood", [0.2, 1], r"shape \(5,\) or \(n, 5\), one for each of f, alpha"),
        ("log_likelihood", {"f": 0.2}, "takes numbers"),
        ("prior_transform", [0.5, 0.5, 0.5, 0.5, 1.01], "from 0 to 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_never_extrapolates(nuclei, method, argument, words):
    with pytest.raises(uhecrfit.UhecrfitError, match=words):
        getattr(nuclei, method)(argument)


def test_the_protons_never_extrapolate():
    with pytest.raises(uhecrfit.UhecrfitError, match=r"B is 101, but .* cover 1 to 100"):
        uhecrfit.likelihood(simulated(events=20), FOUR_SOURCES).log_likelihood([0.5, 3, 101])


@pytest.mark.slow
def test_the_manuals_example_with_another_sampler_runs(tmp_path):
    manual = (ROOT / "docs" / "python.md").read_text()
    run_blocks(manual.partition("## Your own sampler")[2].partition("\n## ")[0], tmp_path)

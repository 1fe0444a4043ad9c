"""`stan/nuclei.stan`, the plain model, against the NumPy density and the importance sampler."""

import csv
import json
import subprocess

import numpy as np
import pytest
import stanli
from scipy.special import logsumexp

from nuclei_model_support import (
    TA,
    TRUTH,
    WITH_TABLES,
    as_points,
    composition_of,
    data_of,
    model_of,
    posterior_of,
    simulation_of,
)
from support import stan_model_of
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.cmdstan import cached_executable
from uhecrfit.inference.fitting import sample_posterior
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.paths import STAN

PROGRAM = str(STAN / "nuclei.stan")
FLUX_PRIOR = {"distribution": "lognormal", "median": 6e-4, "sigma": 0.3}
CASES = {
    "every term": WITH_TABLES
    | {
        "change_priors": {
            "blur": {"distribution": "loguniform", "min": 9, "max": 16},
            "f": {"distribution": "beta", "a": 2, "b": 3},
            "alpha": {"distribution": "normal", "mean": 1, "sd": 0.5},
            "shares": {"distribution": "dirichlet", "concentration": {"N": 4}},
            "total_flux": FLUX_PRIOR,
        }
    },
    "B in a field": {"deflection": "B", "galactic_field": "jf12", "fixed": {"alpha": 2, "B": 8}},
    "no sources": {
        "fixed": {"f": 0, "alpha": -0.5, "shares": {"H": 0.1, "Fe": 0}},
        "masses": "auger2019_epos",
    },
}


def small_posterior(files, settings, events=8):
    first, second = (simulation_of(model_of(), files, seed=seed).events for seed in (1, 2))
    lists = [data_of(first[:events]), data_of(second[second.energy_eev > 57][:2], TA)]
    return posterior_of(model_of(**settings), lists, files, composition_of(model_of(), files))


def with_stanli(data, points, scratch):
    program = stanli.Model(stan_file=PROGRAM, data=data)
    return [program.log_prob_grad(one)[0] for one in points]


def with_cmdstan(data, points, scratch):
    """CmdStan's own method takes all the points at once."""
    content = {name: np.asarray(value).tolist() for name, value in data.items()}
    (scratch / "data.json").write_text(json.dumps(content))
    (scratch / "points.json").write_text(json.dumps({"params_r": points.tolist()}))
    arguments = "log_prob unconstrained_params=points.json data file=data.json output sig_figs=14"
    subprocess.run([cached_executable("nuclei"), *arguments.split()], cwd=scratch, check=True)
    lines = (scratch / "output.csv").read_text().splitlines()
    return [float(row["lp__"]) for row in csv.DictReader(one for one in lines if one[0] != "#")]


def log_prior_in_stans_coordinates(model, point):
    """With the Jacobians of Stan's logits and simplexes, up to a constant."""
    total = 0.0
    for one in model.parameters():
        if one.is_free and one.reported:
            (low, high), value = one.bounds, point[one.name]
            total += one.prior.log_density(value) + np.log((value - low) * (high - value))
    for name in model.free_elements:
        total += model.change_priors.concentration(name) * np.log(point[f"share_{name}"])
    return total


def differences(posterior, log_densities, scratch):
    """Integrate Stan's density over what NumPy integrates out, and subtract NumPy's."""
    model, stan, rng = posterior.model, stan_model_of(posterior), np.random.default_rng(4)
    data = stan.data()
    unconstrain = stanli.Model(stan_file=PROGRAM, data=data).unconstrain
    free = [one.name for one in model.parameters() if one.is_free and one.reported]
    sticks = [one.name for one in model.parameters() if one.is_free and not one.reported]
    marginalised = [one.name for one in model.parameters() if one.marginalised]
    # Any density that is near the conditional one gives the integral by importance sampling, and
    # the same deviates at every point leave the differences far more exact than each integral.
    deviates = rng.standard_normal((60, len(marginalised)))
    deviates = np.vstack([deviates, -deviates])
    numpys, points, log_proposals = [], [], []
    for _ in range(4):
        near = {name: TRUTH[name] + 0.1 * rng.uniform(-1, 1) for name in free}
        near |= {name: rng.uniform(0.2, 0.6) for name in sticks}
        values = model.completed(near)
        point = {name: column.item() for name, column in values.items()}
        prior = log_prior_in_stans_coordinates(model, point)
        numpys.append(posterior.log_likelihood(values, values["f"][None]).item() + prior)
        drawn = posterior.complete(as_points(*[near | point] * 500), np.random.default_rng(5))
        starts = (point | {name: drawn[name][row] for name in marginalised} for row in range(500))
        raw = np.array([unconstrain(stan.start(one)) for one in starts])
        inner, size = raw[:, -len(marginalised) :], len(marginalised)
        root = np.linalg.cholesky(np.cov(inner.T).reshape(size, size))
        own = np.tile(raw[0], (len(deviates), 1))
        own[:, -size:] = inner.mean(axis=0) + deviates @ root.T
        points.append(own)
        log_proposals.append(-np.sum(deviates**2, axis=1) / 2 - np.log(np.diag(root)).sum())
    stans = np.reshape(log_densities(data, np.concatenate(points), scratch), (4, -1))
    assert np.ptp(numpys) > 0.5
    return logsumexp(stans - log_proposals, axis=1) - numpys


@pytest.mark.parametrize("case", CASES)
def test_stanlis_density_is_numpys(case, files, tmp_path):
    assert np.ptp(differences(small_posterior(files, CASES[case]), with_stanli, tmp_path)) < 2e-3


@pytest.mark.slow
def test_cmdstans_density_is_numpys(cmdstan, files, tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", cmdstan)
    for settings in CASES.values():
        assert np.ptp(differences(small_posterior(files, settings), with_cmdstan, tmp_path)) < 2e-3


@pytest.mark.slow
def test_stans_draws_agree_with_the_importance_samplers(files):
    """The gate holds each mean and width against direct integration of the NumPy density."""
    narrow = {"log10_cutoff": {"distribution": "uniform", "min": 18.4, "max": 19}}
    posterior = small_posterior(files, {"fixed": {"blur": 12}, "change_priors": narrow}, events=20)
    chains = sample_posterior(posterior, Sampler(), SamplerSettings(), 1)
    assert (chains.summary["sampler"]["program"], chains.faults) == ("nuclei", [])


def test_what_the_program_lacks_is_refused(files):
    with pytest.raises(UhecrfitError, match="no uncertain energy scale or exposure"):
        stan_model_of(small_posterior(files, {"exposure": ["ta"]})).data()

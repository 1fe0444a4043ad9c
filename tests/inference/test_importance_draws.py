"""The gate on draws from the importance sampler, for densities with known answers."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from uhecrfit.inference import importance
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import bayes_factor_summary
from uhecrfit.inference.fitting import sample_posterior
from uhecrfit.inference.mixture import Mixture
from uhecrfit.inference.separate_modes import modes_among
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.models.interface import Model, Posterior
from uhecrfit.models.parameters import FRACTION, Parameter
from uhecrfit.models.priors import Prior

ONCE = SamplerSettings(attempts=1)
UNIFORM = Prior(distribution="uniform", min=-10, max=10)


class Toy(Model):
    model: str = "toy"
    size: int = 4
    f: float | None = 0.5

    def parameters(self):
        others = [Parameter(f"x{n}", "", prior=UNIFORM) for n in range(self.size)]
        return [replace(FRACTION, fixed=self.f), *others]


@dataclass(frozen=True, eq=False)
class Ridge(Posterior):
    """Its evidence is 1. A thin, bent ridge, and a separate mode with this weight."""

    second: float = 0.0
    points_per_call = 10_000

    def log_likelihood(self, points, f):
        x = np.column_stack([points[f"x{n}"] for n in range(self.model.size)])
        bent = x - 0.3 * x[:, :1] * (np.arange(x.shape[1]) > 1)
        bent[:, 1] -= 0.4 * x[:, 0] ** 2 - 3
        sds = np.append([1.2, 0.15], np.geomspace(0.3, 1, x.shape[1] - 2))
        main = stats.norm.logpdf(bent, 0, sds).sum(axis=1) + np.log1p(-self.second)
        other = stats.norm.logpdf(x, 6 * (np.arange(x.shape[1]) == 2), 0.5).sum(axis=1)
        return np.logaddexp(main, other + np.log(self.second + 1e-300))[None] + x.shape[1] * np.log(
            20
        )

    def complete(self, points, rng):
        return {}


def ridge(size=4, second=0.0):
    return Ridge(Toy(size=size), [], None, second)


@pytest.mark.parametrize("size", [4, 13, pytest.param(17, marks=pytest.mark.slow)])
def test_the_draws_have_the_known_evidence_moments_and_modes(size):
    chains = sample_posterior(ridge(size, second=0.1), None, SamplerSettings(), 1)
    summary, x0, x2 = chains.summary, chains.draws["x0"], chains.draws["x2"]
    assert not chains.faults
    assert abs(summary["log_evidence"]) < 4 * summary["log_evidence_error"] < 0.08
    error = summary["parameters"]["x2"]["ess_bulk"] ** -0.5
    assert np.mean(x2 > 3.5) == pytest.approx(0.1, abs=4 * 0.3 * error)
    assert x0.std() == pytest.approx(np.sqrt(0.9 * 1.2**2 + 0.1 * 0.5**2), rel=4 * error)
    (warning,) = summary["warnings"]
    assert any(f"separate mode with {share}% of" in warning for share in (9, 10, 11))


def test_one_ridge_is_one_mode():
    assert not sample_posterior(ridge(), None, ONCE, 1).summary["warnings"]


def spoil_proposals(monkeypatch, spoil, runs):
    """Change the final proposals of the first few runs."""
    adapted, samplers = importance._adapted, []

    def spoiled(sampler, *others):
        if not any(sampler is one for one in samplers):
            samplers.append(sampler)
        proposal = adapted(sampler, *others)
        return spoil(proposal) if len(samplers) <= runs else proposal

    monkeypatch.setattr(importance, "_adapted", spoiled)
    monkeypatch.setattr(importance, "_MOST_DRAWS_BY_ROUND", (11,))


def without_the_second_mode(proposal):
    # In logits, the second mode is at 1.4 along this axis, and the first has an sd of 0.1.
    kept = (proposal.centres[:, 2] < 0.5) & (np.linalg.norm(proposal.roots[:, 2], axis=1) < 0.2)
    weights = proposal.weights[kept]
    return Mixture(weights / weights.sum(), proposal.centres[kept], proposal.roots[kept])


def test_a_proposal_that_misses_a_mode_fails_the_gate(monkeypatch):
    spoil_proposals(monkeypatch, without_the_second_mode, runs=1)
    chains = sample_posterior(ridge(second=0.15), None, ONCE, 1)
    causes = " ".join(chains.summary["faults"])
    assert not chains.summary["converged"]
    for words in ("in ln evidence", "the mean of x2", "the sd of x2"):
        assert words in causes
    assert "missed a mode" in chains.faults[0].remedy


def test_a_missed_mode_is_found_in_the_next_attempt(monkeypatch):
    spoil_proposals(monkeypatch, without_the_second_mode, runs=1)
    chains = sample_posterior(ridge(second=0.15), None, SamplerSettings(), 1)
    assert (chains.faults, chains.summary["sampler"]["attempt"]) == ([], 2)
    assert np.mean(chains.draws["x2"] > 3.5) == pytest.approx(0.15, abs=0.03)


def test_proposals_whose_tails_are_too_light_fail_the_gate(monkeypatch):
    """Both runs have the fault, so no comparison between them could show it."""
    spoil_proposals(monkeypatch, lambda one: replace(one, roots=0.2 * one.roots), runs=2)
    monkeypatch.setattr("uhecrfit.inference.mixture._DEGREES_OF_FREEDOM", 100)
    causes = " ".join(sample_posterior(ridge(), None, ONCE, 1).summary["faults"])
    assert "Pareto k" in causes
    assert "weights have an effective sample size" in causes


def test_more_draws_than_the_weights_hold_do_not_raise_the_ess():
    summary = sample_posterior(ridge(), None, SamplerSettings(draws=50_000), 1).summary
    for found in summary["parameters"].values():
        assert found["ess_bulk"] < summary["sampler"]["effective_size"] < 50_000


def test_too_few_draws_fail_with_their_remedy():
    chains = sample_posterior(ridge(), None, SamplerSettings(draws=50, attempts=1), 1)
    assert "raise sampler.draws" in chains.faults[0].remedy


def test_peaks_that_overlap_are_one_mode_and_each_mode_has_its_weight():
    peak = np.repeat(np.arange(4), 2000)
    centres = np.array([[0, 0], [0.5, 0], [9, 4], [-9, 0]])
    points = centres[peak] + np.random.default_rng(3).standard_normal((len(peak), 2))
    weights = np.array([0.5, 0.45, 0.05, 1e-6])[peak] / 2000
    found = [weights[rows].sum() for rows in modes_among(points, weights, peak)]
    assert found == pytest.approx([0.95, 0.05])


@dataclass(frozen=True, eq=False)
class StructuredBackground(Ridge):
    """The energies give a factor 1 + 2f, and the directions 5 + 6f, which is not 1 at f = 0."""

    def log_likelihood(self, points, f):
        return np.log((1 + 2 * f) * (5 + 6 * f))

    def without_directions(self):
        return lambda points, f: np.log(1 + 2 * f)


def test_the_bayes_factors_parts_do_not_take_f_0_for_isotropy():
    found = bayes_factor_summary(integrated(StructuredBackground(Toy(size=0, f=None), [], None)))
    total = (5 + 16 / 2 + 12 / 3) / 5
    parts = [found[f"log_bayes_factor{part}"] for part in ("", "_energies", "_sky")]
    assert parts == pytest.approx(np.log([total, 2, total / 2]), abs=1e-6)

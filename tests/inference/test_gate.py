from dataclasses import replace

import arviz
import numpy as np
import pytest
from scipy import signal, stats

import uhecrfit
from support import FOUR_SOURCES, STANLI, simulated, summary_in
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference import summaries
from uhecrfit.inference.convergence import pareto_k
from uhecrfit.inference.integrand import Integrand
from uhecrfit.inference.samplers import ChainFailure, Sampler
from uhecrfit.models.protons import builder
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.products.stored import StoredFit

pytestmark = pytest.mark.slow

ONCE = STANLI | {"attempts": 1}


@pytest.mark.parametrize(("memory", "length"), [(0.7, 2000), (-0.5, 301), (0.99, 100)])
def test_diagnostics_are_arvizs(memory, length):
    noise = np.random.default_rng(12).normal(size=(4, length))
    draws = np.exp(signal.lfilter([0.3], [1, -memory], noise)).round(2)
    draws[0] += 0.1
    ours = summaries.summarise(draws)
    assert ours["ess_bulk"] == pytest.approx(float(arviz.ess(draws)), rel=0.01)
    assert ours["r_hat"] == pytest.approx(float(arviz.rhat(draws)), abs=1e-4)


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.6, 0.9])
def test_pareto_k_is_the_shape_of_the_weights_tail(shape):
    weights = stats.genpareto.rvs(shape, size=400_000, random_state=np.random.default_rng(3))
    # The standard error is (1 + k) / √n, for the n largest weights.
    assert pareto_k(weights) == pytest.approx(shape, abs=4 * (1 + shape) / np.sqrt(1898))
    assert pareto_k(np.ones(100)) == 0


def test_a_chain_that_never_moved_is_the_worst_case():
    draws = np.random.default_rng(12).normal(size=(4, 500))
    draws[2] = 0.1
    assert summaries.summarise(draws)["ess_bulk"] == 0
    assert summaries.summarise(draws)["r_hat"] > 100


def test_the_hpd_interval_of_an_exponential_starts_at_zero():
    values = stats.expon.ppf(np.linspace(0, 1, 10_001)[:-1])
    assert summaries.hpd_interval(values, 0.68) == pytest.approx([0, -np.log(0.32)], abs=1e-3)


def shifted(columns):
    return columns | {"alpha": columns["alpha"] + 0.1}


def rescaled(name, factor):
    def spoil(columns):
        mean = columns[name].mean()
        return columns | {name: mean + factor * (columns[name] - mean)}

    return spoil


def multiplied(name, factor):
    return lambda columns: columns | {name: factor * columns[name]}


def one_chain_apart(columns):
    return columns | {"F0": columns["F0"] * np.array([[1.6], [1], [1], [1]])}


def divergent(columns):
    columns["divergent__"][0, 0] = 1
    return columns


def dying(columns):
    raise ChainFailure("killed")


def fit_with(spoil, spoiled_attempts, monkeypatch, **options):
    sample, attempts = Sampler.sample, []

    def spoiled(self, program, data, starts, nuts, seed):
        attempts.append(nuts)
        columns = sample(self, program, data, starts, nuts, seed)
        return spoil(columns) if len(attempts) <= spoiled_attempts else columns

    monkeypatch.setattr(Sampler, "sample", spoiled)
    return uhecrfit.fit(simulated(), FOUR_SOURCES, **options), attempts


@pytest.mark.parametrize("spoil", [divergent, dying])
def test_a_miss_is_tried_again_with_more_care(spoil, monkeypatch):
    result, (first, second) = fit_with(spoil, 1, monkeypatch, sampler=STANLI)
    assert result.summary["converged"]
    assert second.draws > first.draws
    assert second.target_acceptance > first.target_acceptance


@pytest.mark.parametrize(
    ("spoil", "cause", "remedy"),
    [
        (divergent, "1 divergent", "Raise sampler.attempts"),
        (one_chain_apart, "R-hat of F0", "several modes"),
        (shifted, "the mean of alpha is", "several modes"),
        (rescaled("f", 0.1), "the sd of f is", "NumPy density differ"),
        (rescaled("deflection", 0.8), "the sd of B is", "several modes"),
        (rescaled("L", 1.25), "the sd of L is", "several modes"),
        (multiplied("L", 100), "the mean of L is", "NumPy density differ"),
        (multiplied("F0", 1.05), "the mean of F0 is", "NumPy density differ"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_fails_the_fit_with_its_own_remedy(spoil, cause, remedy, monkeypatch, tmp_path):
    with pytest.raises(UhecrfitError, match=rf"(?s){cause}.*{remedy}") as caught:
        fit_with(spoil, 1, monkeypatch, sampler=ONCE, out=tmp_path)
    assert "sampler.draws" not in str(caught.value)


def test_a_failed_fit_keeps_its_draws_where_nothing_uses_them(tmp_path):
    short = STANLI | {"draws": 50, "attempts": 2}
    with pytest.raises(
        UhecrfitError, match=r"(?s)2 attempts: .*bulk ESS of f.*raise sampler.draws"
    ):
        uhecrfit.fit(simulated(), FOUR_SOURCES, sampler=short, out=tmp_path)
    assert not (tmp_path / "summary.json").exists()
    assert summary_in(tmp_path / "failed")["converged"] is False
    with pytest.raises(UhecrfitError, match="did not converge"):
        _ = StoredFit(tmp_path / "failed").draws


@pytest.mark.parametrize(("rows", "fails"), [(slice(None), True), (slice(1), False)])
def test_a_table_fails_the_fit_if_it_errs_where_the_draws_lie(rows, fails, monkeypatch, tmp_path):
    tabulate = builder.tabulate

    def inexact(problem):
        table = tabulate(problem)
        # The first row is for α near 1, far from this posterior.
        table.error.series[rows] = 0.2
        return table

    monkeypatch.setattr(builder, "tabulate", inexact)
    if not fails:
        assert uhecrfit.fit(simulated(), FOUR_SOURCES, sampler=STANLI).summary["table_error"] < 0.05
        return
    with pytest.raises(
        UhecrfitError, match=r"(?s)1 attempt: the likelihood table errs.*min and max"
    ):
        uhecrfit.fit(simulated(), FOUR_SOURCES, sampler=STANLI, out=tmp_path)


@pytest.mark.parametrize("poor", [{"error": 0.5}, {"effective_size": 50}], ids=str)
def test_a_poor_direct_integral_is_a_fault_and_no_excuse(poor, monkeypatch, tmp_path):
    integrate = Integrand.integrate
    monkeypatch.setattr(
        Integrand, "integrate", lambda *given, **named: replace(integrate(*given, **named), **poor)
    )
    with pytest.raises(UhecrfitError, match=r"(?s)1 attempt: the direct integral.*Fix a parameter"):
        uhecrfit.fit(simulated(), FOUR_SOURCES, sampler=STANLI, out=tmp_path)


def test_only_a_posterior_on_a_bound_is_warned_of():
    normal = np.random.default_rng(13).normal(size=6000)
    draws = {"alpha": 4 + 0.3 * normal, "B": 100 - 9 * np.abs(normal), "f": 0.5 + 0.1 * normal}
    declared = {one.name: one for one in ProtonModel().parameters()}
    reached = {name: summaries.bounds_reached(declared[name], draws[name]) for name in draws}
    assert reached == {"alpha": [], "B": [100], "f": []}


def test_a_long_tail_does_not_put_a_peak_on_a_bound():
    (kappa,) = (one for one in ProtonModel(model="directions").parameters() if one.name == "kappa")
    rng = np.random.default_rng(13)
    peaked = np.append(rng.lognormal(np.log(22), 0.5, 5900), rng.uniform(100, 1000, 100))
    assert summaries.bounds_reached(kappa, peaked) == []
    assert summaries.bounds_reached(kappa, 1000 ** rng.random(6000)) == [1, 1000]

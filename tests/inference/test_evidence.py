import numpy as np
import pytest
from scipy import integrate, stats

from support import log_density, posterior_of, simulated
from uhecrfit.inference import integrand
from uhecrfit.inference.cubature import grid_points, integrate_on_grid
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.inference.importance import Effort, integrate_by_importance
from uhecrfit.inference.peaks import find_peaks
from uhecrfit.models.priors import Prior

SHAPES = np.array([(3000, 7000), (1, 4), (40, 2)])


def log_betas(points):
    return stats.beta.logpdf(points, *SHAPES.T).sum(axis=1) + 7


def test_the_grid_finds_a_narrow_peak_and_its_marginals():
    found = integrate_on_grid(
        lambda nodes: log_betas(grid_points(nodes)).reshape(list(map(len, nodes))), 3
    )
    assert found.log_value == pytest.approx(7, abs=1e-3)
    assert found.error < 0.01
    for axis, shape in enumerate(SHAPES):
        for probability in (0.05, 0.5, 0.9):
            assert found.cdf(axis, stats.beta.ppf(probability, *shape)) == pytest.approx(
                probability, abs=1e-3
            )


def test_importance_sampling_is_right_within_its_stated_error():
    found = integrate_by_importance(log_betas, 3, np.random.default_rng(7), Effort())
    assert abs(found.log_value - 7) < 4 * found.error < 0.05


def test_the_grid_and_importance_sampling_give_one_bayes_factor(monkeypatch):
    posterior = posterior_of([simulated()])
    on_grid, _ = log_bayes_factor(integrated(posterior))
    monkeypatch.setattr(integrand, "_MOST_GRID_AXES", 1)
    sampled, error = log_bayes_factor(integrated(posterior))
    assert abs(sampled - on_grid) < 4 * error < 0.05


def test_with_alpha_and_b_fixed_the_bayes_factor_is_one_integral():
    posterior = posterior_of([simulated(f=0.1)], fixed={"alpha": 4, "B": 12})
    null = log_density(posterior, {"f": 0})
    ratio = integrate.quad(lambda f: np.exp(log_density(posterior, {"f": f}) - null), 0, 1)[0]
    assert log_bayes_factor(integrated(posterior))[0] == pytest.approx(np.log(ratio), abs=1e-3)


def curved_ridge(points):
    """Normalised, in eight dimensions: a thin, bent ridge, and a small second mode beside it."""
    x = (points - 0.5) / 0.05
    bent = x - np.column_stack([0 * x[:, 0], 0.4 * x[:, 0] ** 2 - 3, *[0.3 * x[:, 0]] * 6])
    ridge = stats.norm.logpdf(bent, 0, [1.5, 0.15, 0.3, 0.3, 1, 1, 1, 1]).sum(axis=1)
    second = stats.norm.logpdf(x, [0, 4, 0, 0, 0, 0, 0, 0], 0.7).sum(axis=1)
    return np.logaddexp(ridge + np.log(0.8), second + np.log(0.2)) - 8 * np.log(0.05)


def test_importance_sampling_follows_a_curved_ridge_and_finds_a_second_mode():
    # One run's variance along the ridge scatters by 4%, so the moments are those of eight.
    moments = []
    for rng in np.random.default_rng(16).spawn(8):
        found = integrate_by_importance(curved_ridge, 8, rng, Effort())
        assert abs(found.log_value) < 4 * found.error < 0.08
        x = (found.points - 0.5) / 0.05
        moments.append((found.weights @ x[:, 0] ** 2, found.weights @ x[:, 1]))
    variance, mean = np.mean(moments, axis=0)
    assert variance == pytest.approx(0.8 * 1.5**2 + 0.2 * 0.7**2, rel=0.06)
    assert mean == pytest.approx(0.8 * (0.4 * 1.5**2 - 3) + 0.2 * 4, abs=0.15)


def narrow_far_peak(points):
    """Normalised, in eight dimensions: a tenth of the mass is in a high peak with wide tails."""
    wide = stats.norm.logpdf(points, 0.35, 0.05).sum(axis=1)
    narrow = stats.multivariate_t([0.9, 0.8, *[0.35] * 6], 0.008**2, df=20).logpdf(points)
    return np.logaddexp(wide + np.log(0.9), narrow + np.log(0.1))


@pytest.mark.parametrize("seed", range(3))
def test_importance_sampling_finds_a_peak_that_is_too_narrow_for_tempering(seed):
    found = integrate_by_importance(narrow_far_peak, 8, np.random.default_rng(seed), Effort())
    assert abs(found.log_value) < 4 * found.error < 0.05
    in_narrow = found.points[:, 0] > 0.7
    share = found.weights @ in_narrow
    assert abs(share - 0.1) < 4 * np.linalg.norm(found.weights * (in_narrow - share)) < 0.05
    assert set(found.peak[in_narrow & (found.weights > 1e-6)]).isdisjoint(
        found.peak[~in_narrow & (found.weights > 1e-6)]
    )


def test_importance_sampling_finds_a_peak_where_a_similar_function_has_one():
    def without_tails(points):
        wide = stats.norm.logpdf(points, 0.35, 0.05).sum(axis=1)
        narrow = stats.norm.logpdf(points, [0.9, 0.8, *[0.35] * 6], 0.008).sum(axis=1)
        return np.logaddexp(wide + np.log(0.7), narrow + np.log(0.3))

    rng = np.random.default_rng(0)
    alone = integrate_by_importance(without_tails, 8, rng, Effort())
    assert alone.log_value == pytest.approx(np.log(0.7), abs=0.04), "the peak should be hidden"
    similar = [integrate_by_importance(narrow_far_peak, 8, rng, Effort())]
    found = integrate_by_importance(without_tails, 8, rng, Effort(), similar=similar)
    assert abs(found.log_value) < 4 * found.error < 0.05


def test_climbing_gives_each_peak_once_with_its_shape():
    centres = np.array([[1.0, -2.0, 0.5], [-2.0, 1.0, 0.0]])
    covariance = np.array([[0.04, 0.018, 0], [0.018, 0.01, 0], [0, 0, 0.25]])

    def log_function(points):
        first, second = (stats.multivariate_normal(one, covariance) for one in centres)
        return np.atleast_1d(np.logaddexp(first.logpdf(points), second.logpdf(points) - 3))

    peaks = find_peaks(log_function, 2 * np.random.default_rng(1).standard_normal((30, 3)))
    assert peaks.centres == pytest.approx(centres, abs=1e-3)
    assert peaks.roots[1] @ peaks.roots[1].T == pytest.approx(covariance, abs=1e-4)
    assert np.diff(peaks.log_masses) == pytest.approx(-3, abs=1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        {"distribution": "normal", "mean": 3, "sd": 2},
        {"distribution": "normal", "mean": -5, "sd": 0.7},
        {"distribution": "lognormal", "median": 4, "sigma": 0.5},
        {"distribution": "uniform"},
        {"distribution": "loguniform"},
    ],
    ids=str,
)
def test_priors_are_normalised_and_drawn_from_as_they_say(shape):
    prior, rng = Prior(**shape, min=1, max=10), np.random.default_rng(8)
    values = np.linspace(1, 10, 20_001)
    cdf = integrate.cumulative_simpson(
        np.exp(prior.log_density(values) - prior.log_normaliser()), x=values, initial=0
    )
    assert cdf[-1] == pytest.approx(1, abs=1e-6)
    unit = np.linspace(0, 1, 2001)
    assert integrate.simpson(np.exp(prior.from_unit(unit)[1]), x=unit) == pytest.approx(1, abs=1e-6)
    assert np.interp(prior.quantile(unit), values, cdf) == pytest.approx(unit, abs=1e-5)
    assert prior.to_unit(prior.from_unit(np.array(0.3))[0]) == pytest.approx(0.3)
    assert (
        stats.kstest(
            [prior.draw(rng) for _ in range(300)], lambda x: np.interp(x, values, cdf)
        ).pvalue
        > 1e-3
    )

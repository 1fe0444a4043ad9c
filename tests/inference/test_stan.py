"""The Stan programs against the NumPy posterior, against each other, and on both back ends."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import stanli
from scipy import stats

import uhecrfit
from support import (
    FOUR_SOURCES,
    STANLI,
    cli,
    configure,
    log_density,
    points_of,
    posterior_of,
    simulated,
    stan_model_of,
    summary_in,
)
from uhecrfit.inference import cmdstan as compiler
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.samplers import NutsSettings, Sampler
from uhecrfit.inference.stan_draws import reported_draws, stan_starts
from uhecrfit.inference.summaries import summarise
from uhecrfit.paths import STAN

pytestmark = pytest.mark.slow

NUISANCES = {"energy_scale": ["auger", "ta"], "exposure": ["ta"], "background_index": True}


def log_jacobian(value, low, high):
    return np.log((value - low) * (high - value))


def numpy_density(posterior, draw):
    """In Stan's unconstrained parameters, at the draw's expected count."""
    priors, f, flux = posterior.model.all_priors(), draw["f"], draw["total_flux"]
    total = log_density(posterior, draw) + stats.poisson.logpmf(
        posterior.events, draw["expected_count"]
    )
    # d f / d logit(f_detected) is f (1 − f), and the total flux is already in its logarithm.
    total += np.log(f * (1 - f))
    if priors.total_flux:
        total += priors.f.log_density(f) + priors.total_flux.log_density(flux) + np.log(flux)
    else:
        luminosity = FOUR_SOURCES.luminosity_per_flux_km2("equal") * f * flux
        total += (
            priors.total_L.log_density(4 * luminosity)
            + priors.F0.log_density((1 - f) * flux)
            + 2 * np.log(flux)
        )
    for one in posterior.model.parameters():
        if one.is_free and one.name != "f":
            value, in_log = draw[one.name], "alpha" not in one.name
            total += one.prior.log_density(value) + in_log * np.log(value)
            total += log_jacobian(*(np.log if in_log else np.array)([value, *one.bounds]))
    return total


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"likelihood": "published", "priors": "printed"},
        {"model": "directions", "priors": "published"},
        {"fixed": {"B": 20}, "change_priors": {"f": {"distribution": "beta", "a": 2, "b": 5}}},
        {"fixed": {"alpha": 3}, "change_priors": {"B": {"distribution": "loguniform", "max": 50}}},
        {"background_distance_mpc": (50, 100)},
        {"background_index": True, "fixed": {"alpha": 2.2}},
        {"background_index": True, "fixed": {"background_alpha": 6}},
        NUISANCES,
    ],
    ids=str,
)
def test_stans_density_is_numpys(settings):
    # Steep, so that a distant background can produce every event.
    both = [simulated(events=40, alpha=8.0), simulated("ta2014", events=20, alpha=8.0)]
    posterior = posterior_of(both, **settings)
    stan = stan_model_of(posterior)
    model = stanli.Model(stan_file=str(STAN / "tabulated.stan"), data=stan.data())
    rng, differences = np.random.default_rng(9), []
    for _ in range(6):
        free = [one for one in posterior.model.parameters() if one.is_free]
        draw = {one.name: one.draw(rng) for one in free} | {"f": rng.uniform(0.1, 0.9)}
        points = {name: np.array([value]) for name, value in draw.items()}
        draw |= {name: values.item() for name, values in posterior.complete(points, rng).items()}
        stans, _ = model.log_prob_grad(model.unconstrain(stan.start(draw)))
        differences.append(stans - numpy_density(posterior, draw))
    assert np.ptp(differences) < 1e-6


def assert_latent_agrees(posterior, sampler, draws):
    direct, stan = integrated(posterior), stan_model_of(posterior)
    starts = stan_starts(stan, direct, np.random.default_rng(10))
    nuts = NutsSettings(2, 150, draws, 0.85, "diag_e")
    columns = sampler.sample("latent", stan.data(), starts, nuts, 11)
    for name, values in reported_draws(posterior.model, stan, columns).items():
        found, exact = summarise(values), direct.moments(name)
        assert found["ess_bulk"] > 80, name
        error = exact.sd * np.sqrt(1 / found["ess_bulk"] + 1 / exact.effective_size)
        assert abs(found["mean"] - exact.mean) < 4 * error, name


@pytest.mark.parametrize(
    "settings", [{}, {"likelihood": "published"}, {"fixed": {"B": 12}}], ids=str
)
def test_latent_energies_give_the_tabulated_posterior(settings):
    both = [simulated(events=40), simulated("ta2014", events=20)]
    assert_latent_agrees(posterior_of(both, method="latent", **settings), Sampler(), 600)


def test_latent_energies_give_the_same_fluxes_for_a_hard_spectrum():
    posterior = posterior_of(
        [simulated(events=40, alpha=1.2)], method="latent", fixed={"alpha": 1.2}
    )
    assert_latent_agrees(posterior, Sampler(), 600)


def test_a_fit_with_the_latent_method_samples_an_energy_for_each_event(monkeypatch):
    data, sample, seen = simulated(events=12), Sampler.sample, []
    monkeypatch.setattr(Sampler, "sample", lambda *given: seen.append(sample(*given)) or seen[-1])
    result = uhecrfit.fit(data, FOUR_SOURCES, method="latent", fixed={"B": 12}, sampler=STANLI)
    assert result.summary["sampler"]["program"] == "latent"
    assert result.summary["settings"]["options"]["method"] == "latent"
    assert sum(name.startswith("emitted_raw") for name in seen[-1]) == len(data.events)


def test_latent_energies_give_the_tabulated_posterior_for_auger_and_2fhl(mirror):
    events, catalogue = uhecrfit.read_events("auger2014"), uhecrfit.read_catalogue("2fhl")
    assert_latent_agrees(posterior_of([events], catalogue, method="latent"), Sampler(), 350)


def test_cmdstan_compiles_the_latent_model_once_for_fits_that_start_together(cmdstan, monkeypatch):
    monkeypatch.setenv("CMDSTAN", cmdstan)
    compiled, compile_program = [], compiler.compile_program
    monkeypatch.setattr(
        compiler, "compile_program", lambda name: compiled.append(name) or compile_program(name)
    )
    with ThreadPoolExecutor(3) as pool:
        executables = list(pool.map(compiler.cached_executable, ["latent"] * 3))
    assert compiled == ["latent"]
    posterior = posterior_of([simulated(events=40)], method="latent")
    assert_latent_agrees(posterior, Sampler(executables[-1]), 600)


def test_the_workflow_gives_one_posterior_on_both_back_ends(cmdstan, tmp_path):
    fits = {
        "nuisance": {
            "events": "demo",
            "catalogue": "starbursts44",
            "exposure": {"auger": 0.1},
            "fixed": {"B": 20},
        }
    }
    targets = [
        f"results/fits/{name}/summary.json"
        for name in ("demo_joint", "demo_directions", "nuisance")
    ]
    found = {}
    for backend in ("cmdstan", "stanli"):
        configure(tmp_path / "a b", sampler={"backend": backend}, fits=fits)
        cli("run", "--cores", 2, *targets, cwd=tmp_path / "a b", env={"CMDSTAN": cmdstan})
        found[backend] = [summary_in((tmp_path / "a b" / target).parent) for target in targets]
    manifest = (tmp_path / "a b" / "results" / "manifest.json").read_text()
    assert f'"cmdstan": "{found["cmdstan"][0]["packages"]["cmdstan"]}"' in manifest
    for first, second in zip(*found.values(), strict=True):
        assert [one["sampler"]["backend"] for one in (first, second)] == list(found)
        for name, one in first["parameters"].items():
            other = second["parameters"][name]
            error = one["sd"] * np.sqrt(1 / one["ess_bulk"] + 1 / other["ess_bulk"])
            assert abs(one["mean"] - other["mean"]) < 4 * error, name
            assert one["sd"] == pytest.approx(other["sd"], rel=0.1), name


@pytest.mark.parametrize("settings", [{}, {"model": "directions"}, {"fixed": {"B": 30}}], ids=str)
def test_adapted_coordinates_change_stans_density_by_their_jacobian_alone(settings):
    plain = posterior_of([simulated(f=0.2, B=30.0)], **settings)
    both = [stan_model_of(plain), stan_model_of(plain, integrated(plain).completed)]
    models = [stanli.Model(stan_file=str(STAN / "tabulated.stan"), data=one.data()) for one in both]

    def coordinates(point):
        pairs = zip(models, both, strict=True)
        return np.array([model.unconstrain(one.start(point)) for model, one in pairs])

    names = [
        "expected_count",
        "f_detected",
        *{"alpha", "B", "kappa"} & set(integrated(plain).free_names),
    ]
    differences = []
    for point in points_of(plain, 8, 3):
        here = coordinates(point)
        steps = [coordinates(point | {name: point[name] * (1 - 1e-7)}) - here for name in names]
        log_volumes = np.linalg.slogdet(np.swapaxes(steps, 0, 1))[1]
        densities = [model.log_prob_grad(one)[0] for model, one in zip(models, here, strict=True)]
        differences.append(np.diff(densities + log_volumes))
    assert np.ptp(differences) < 1e-3


def test_the_seed_alone_decides_the_draws():
    first, again, other = (
        uhecrfit.fit(simulated(), FOUR_SOURCES, sampler=STANLI, **choice).draws["f"]
        for choice in ({"seed": 1}, {"seed": 1, "cores": 2}, {"seed": 2})
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)

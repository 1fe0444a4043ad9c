"""Whole fits with nuclei, on invented cross-sections: Stan, the gate, the files and bad input."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
import stanli
from scipy import stats
from scipy.special import logsumexp
from uhecrfit.models.nuclei.composition_checks import composition_checks

import uhecrfit
from nuclei_model_support import (
    AUGER,
    SHARES,
    TA,
    TRUTH,
    composition_of,
    data_of,
    model_of,
    simulation_of,
)
from nuclei_support import invented_response
from support import FOUR_SOURCES, STANLI, assert_refused, cli
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference import cmdstan as compiler
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.inference.fitting import sample_posterior
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.models.interface import MAX_TABLE_ERROR
from uhecrfit.models.nuclei import bases, compression, inputs, sampled
from uhecrfit.models.nuclei import model as nuclei_model
from uhecrfit.models.registry import builder_of
from uhecrfit.paths import STAN
from uhecrfit.pipeline.command_line import as_flags, parsed_fixed, parsed_priors
from uhecrfit.products.text import summary_text
from uhecrfit.studies.nuclei.field_integrals import evidence_by_field

EMISSION = {"alpha": 0.8, "log10_cutoff": 18.7, "shares": SHARES}
SHORT = SamplerSettings(chains=2, warmup=200, draws=1200)


@pytest.fixture(scope="module", autouse=True)
def invented_physics():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inputs, "cached_response", invented_response)
        yield


@pytest.fixture(scope="module")
def data(files):
    return data_of(simulation_of(model_of(), files).events)


@pytest.fixture(scope="module")
def own_tables(files, tmp_path_factory):
    """A user's spectrum, whose last bin overlaps the events, and their moments of ln A."""
    directory, found = tmp_path_factory.mktemp("tables"), composition_of(model_of(), files)
    spectrum, masses = found.spectrum, found.masses
    bins = [spectrum.low_eev, spectrum.low_eev * 1.44, spectrum.intensity, spectrum.error]
    rows = [masses.energy_eev, *np.swapaxes(found.moments, 0, 1).reshape(6, -1)]
    moments = [
        f"{one}_ln_a{end}" for one in ("mean", "var") for end in ("", "_error", "_systematic")
    ]
    tables = {
        "spectrum": (
            ["low_eev", "high_eev", "intensity", "intensity_error"],
            np.vstack([np.transpose(bins), [30, 40, 1e-4, 1e-5]]),
        ),
        "masses": (["energy_eev", *moments], np.transpose(rows)),
    }
    for name, (header, values) in tables.items():
        np.savetxt(
            directory / f"{name}.csv", values, "%g", ",", header=",".join(header), comments=""
        )
    return {name: directory / f"{name}.csv" for name in tables}


def test_a_fit_recovers_its_inputs_and_writes_everything(data, own_tables, tmp_path):
    sampler = STANLI | {"chains": 2, "warmup": 200}
    result = uhecrfit.fit(
        data, FOUR_SOURCES, model="nuclei", sampler=sampler, out=tmp_path / "fit", **own_tables
    )
    summary = result.summary
    for name in set(TRUTH) - {"B"}:
        assert 0.001 < np.mean(result.draws[name] < TRUTH[name]) < 0.999, name
    assert summary["log_bayes_factor_sky"] > 10 > summary["log_bayes_factor_energies"]
    assert summary["model_inputs"]["spectrum"]["bins_overlapping_events"] == 1
    assert not any("prior sets the composition" in text for text in summary["warnings"])
    checks = result.predictive_checks()["checks"]
    assert [one["check"] for one in checks][-2:] == ["spectrum_bins", "mass_moments"]
    assert all(one["passed"] for one in checks)

    stored, loaded = (
        (tmp_path / "fit" / "summary.json").read_text(),
        uhecrfit.load(tmp_path / "fit"),
    )
    assert str(own_tables["masses"].parent) not in stored
    assert {name.rpartition("/")[2] for name in json.loads(stored)["provenance"]["inputs"]} == {
        "spectrum.csv",
        "masses.csv",
    }
    assert str(loaded) == str(result)
    assert "charge_mean" in loaded.associations().colnames
    page = (tmp_path / "fit" / "report.html").read_text()
    assert "TALYS" in page
    for kind in ("spectrum", "masses", "injection"):
        assert f'id="figure-{kind}"' in page
        assert loaded.plot(kind).axes[0].lines


def test_without_masses_a_fit_warns_that_the_prior_sets_the_composition(data, files):
    draws = {name: np.array([value]) for name, value in TRUTH.items()}

    def warnings(events, **settings):
        posterior = builder_of(model_of(**settings)).posterior(
            [data_of(events)], FOUR_SOURCES, files
        )
        return " ".join(posterior.warnings(draws))

    some = data.events[:20]
    assert "the prior sets the composition" in warnings(some)
    assert not warnings(some, fixed={"shares": SHARES})
    assert not warnings(replace(some, ln_a=np.ones(20), ln_a_error=np.ones(20)))


@pytest.mark.parametrize(
    ("field", "law", "value", "warned"),
    [
        ("jf12", "blur", 9, True),
        ("jf12", "blur", 11, False),
        (None, "blur", 5, False),
        # From the brightest source, at 3.6 Mpc, 1 nG deflects by 6.9° rms: a blur of 4.55°.
        ("jf12", "B", 2.15, True),
        ("jf12", "B", 2.25, False),
    ],
)
def test_behind_a_field_a_blur_near_the_resolution_is_a_warning(
    data, files, field, law, value, warned
):
    model = model_of(galactic_field=field, deflection=law, fixed=EMISSION | {law: value})
    posterior = builder_of(model).posterior([data_of(data.events[:5])], FOUR_SOURCES, files)
    draws = {name: np.array([TRUTH[name]]) for name in ("f", "total_flux")}
    assert ("times the angular resolution" in " ".join(posterior.warnings(draws))) == warned


def test_a_spectrum_that_the_model_cannot_follow_fails_its_check(data, files):
    composition = composition_of(model_of(), files)
    bent = replace(composition.spectrum, intensity=composition.spectrum.intensity * [1, 1.25, 1])
    draws = {name: np.full(500, value) for name, value in TRUTH.items()}
    p_values = []
    for one in (composition, replace(composition, spectrum=bent)):
        likelihood = builder_of(model_of()).posterior([data], FOUR_SOURCES, files, one).likelihood
        p_values += [
            c.p_value for c in composition_checks(likelihood, draws, np.random.default_rng(0))
        ]
    assert [p > 0.01 for p in p_values] == [True, True, False, True]


@pytest.mark.parametrize(
    "settings",
    [
        {"fixed": {"f": 0, "alpha": 0.8, "shares": {"H": 0, "Fe": 0}}},
        {
            "deflection": "B",
            "energy_scale": {"auger": 0.04, "ta": 0.04},
            "exposure": ["ta"],
            "fixed": {"log10_cutoff": 18.7, "shares": {"H": 0.1, "He": 0.2, "Fe": 0.05}},
            "change_priors": {
                "f": {"distribution": "beta", "a": 2, "b": 3},
                "alpha": {"distribution": "normal", "mean": 1, "sd": 0.5},
                "shares": {"distribution": "dirichlet", "concentration": {"N": 4}},
                "total_flux": {"distribution": "lognormal", "median": 6e-4, "sigma": 0.3},
            },
        },
    ],
    ids=["no sources", "every option"],
)
def test_stan_passes_the_gate(settings, data, files):
    """The gate holds each mean and width against direct integration of the NumPy density."""
    model = model_of(**settings)
    second = data_of(simulation_of(model_of(), files, array=TA).events, TA)
    posterior = builder_of(model).posterior(
        [data, second], FOUR_SOURCES, files, composition_of(model_of(), files)
    )
    assert not sample_posterior(posterior, Sampler(), SHORT, 1).faults


def test_cmdstan_passes_the_gate(cmdstan, data, files, monkeypatch):
    monkeypatch.setenv("CMDSTAN", cmdstan)
    model = model_of(fixed={"alpha": 0.8}, spectrum="auger2021", masses="auger2019_epos")
    posterior = builder_of(model).posterior(
        [data], FOUR_SOURCES, files, composition_of(model, files)
    )
    chains = sample_posterior(posterior, Sampler(compiler.cached_executable("nuclei")), SHORT, 1)
    assert (chains.summary["sampler"]["backend"], chains.faults) == ("cmdstan", [])


def test_stans_density_is_numpys_times_the_jacobian(data, files):
    model = model_of(fixed={"log10_cutoff": 18.7}, spectrum="auger2021", masses="auger2019_epos")
    plain = builder_of(model).posterior([data], FOUR_SOURCES, files, composition_of(model, files))
    posterior = plain.adapted_to(integrated(plain).for_adapting)
    program = stanli.Model(stan_file=str(STAN / "nuclei.stan"), data=posterior.stan_data())
    (mode,), (space,) = posterior.modes, posterior.spaces
    # The priors are uniform in these.
    names = ["alpha", "f", "blur", "share_H", "share_He", "share_N", "share_Si"]
    grid, differences = np.linspace(-7, 7, 29), []
    for raw in np.random.default_rng(6).standard_normal((4, len(names))):
        steps = np.vstack([0 * raw, 1e-5 * np.eye(len(raw)), -1e-5 * np.eye(len(raw))])
        points = space.points(mode.coordinates.logits(raw + steps))
        flat = np.column_stack([np.log(points[n]) if n == "blur" else points[n] for n in names])
        log_jacobian = np.linalg.slogdet(np.subtract(*np.split(flat[1:], 2)))[1]
        stans = [program.log_prob_grad(np.append(raw, [a, b]))[0] for a in grid for b in grid]
        differences.append(
            logsumexp(stans) - posterior.compressed_log_likelihood(points)[0] - log_jacobian
        )
    assert np.ptp(differences) < 2e-3


def test_several_fields_are_averaged_with_their_evidence(files, monkeypatch):
    monkeypatch.setattr(nuclei_model, "fields_in", lambda _: ("jf12", "uf23_base"))
    fixed, wide = {"fixed": EMISSION}, TRUTH | {"blur": 40.0}
    data = data_of(simulation_of(model_of(galactic_field="jf12"), files, point=wide).events[:60])
    alone = {}
    for field, lens in (("jf12", "lens_0"), ("uf23_base", "lens_1")):
        own = files | {"lens_0": files[lens]}
        posterior = builder_of(model_of(galactic_field=field, **fixed)).posterior(
            [data], FOUR_SOURCES, own
        )
        alone[field] = integrated(posterior)
    model = model_of(galactic_field="uf23", **fixed)
    posterior = builder_of(model).posterior([data], FOUR_SOURCES, files)
    chains = sample_posterior(posterior, Sampler(), SHORT, 1)

    assert not chains.faults
    direct = evidence_by_field(posterior, list(alone), 2)
    factors = np.array([log_bayes_factor(one).value for one in alone.values()])
    found = chains.summary["galactic_fields"]
    for route in (found, direct):
        assert [route[name]["log_bayes_factor"] for name in alone] == pytest.approx(
            factors, abs=0.1
        )
    assert chains.summary["log_bayes_factor"] == pytest.approx(logsumexp(factors, b=0.5), abs=0.1)
    weights = np.exp(factors - logsumexp(factors))
    assert [found[name]["probability"] for name in alone] == pytest.approx(weights, abs=0.02)
    mean = weights @ [one.moments("f").mean for one in alone.values()]
    assert chains.draws["f"].mean() == pytest.approx(mean, abs=0.15 * chains.draws["f"].std())
    about = {"events": ["x"], "threshold_eev": [32], "catalogue": "y", **dict(model)}
    described = {"settings": about, "data": {"events": [60], "sources": 4, "simulated": True}}
    text = summary_text(chains.summary | described, model, [])
    assert f"uf23_base{found['uf23_base']['probability']:15.3f}" in text


def test_a_table_that_errs_is_made_finer_before_the_fit_is_refused(data, files):
    posterior = builder_of(model_of(fixed=EMISSION)).posterior([data], FOUR_SOURCES, files)
    posterior.likelihood.tables[0].sources[0].count[:] *= 1.01
    assert posterior.table_error(integrated(posterior).completed) > 0.5
    chains = sample_posterior(posterior, Sampler(), SHORT, 1)
    assert not chains.faults
    assert posterior.refined().refined().refined() is None


def test_finer_tables_also_have_more_exact_spectra(data, files, monkeypatch):
    monkeypatch.setattr(bases, "_TOTAL_TOLERANCE", 0.02)
    monkeypatch.setattr(bases, "_CLASS_TOLERANCE", 0.1)
    posterior = builder_of(model_of()).posterior([data], FOUR_SOURCES, files)
    draws = integrated(posterior).completed
    error = posterior.table_error(draws)
    assert error > MAX_TABLE_ERROR
    assert posterior.refined().refined().table_error(draws) < error / 4


def test_the_compression_is_tightened_until_it_meets_the_gate(data, files, monkeypatch):
    for name in ("_SPECTRA_TOLERANCE", "_PATTERNS_TOLERANCE", "_MIXING_TOLERANCE"):
        monkeypatch.setattr(compression, name, 4 * getattr(compression, name))
    posterior = builder_of(model_of()).posterior([data], FOUR_SOURCES, files)
    sample = integrated(posterior).for_adapting
    assert posterior.adapted_to(sample).table_error(sample.draws) < MAX_TABLE_ERROR
    monkeypatch.setattr(sampled, "_TIGHTENINGS", (1,))
    assert posterior.adapted_to(sample).table_error(sample.draws) > MAX_TABLE_ERROR


def test_a_far_point_that_rules_an_event_out_does_not_spoil_the_compression(data, files):
    posterior = builder_of(model_of()).posterior([data], FOUR_SOURCES, files)
    likelihood, draws = posterior.likelihood, integrated(posterior).completed
    far = {"alpha": -4, "log10_cutoff": 17.8, "f": 1 - 1e-9, "blur": 2, "share_H": 1}
    far |= {f"share_{name}": 1e-40 for name in SHARES if name != "H"}
    points = {name: np.append(draws[name][:600], value) for name, value in far.items()}
    state, weights = likelihood.state(points), np.append(np.ones(600), 1e-4)[None]
    tables = compression.Compression.around(likelihood, state, weights, np.zeros(601, int), 1)
    exact, found = (
        one.log_marginal(draws, draws["f"][None])[0]
        for one in (likelihood, tables.likelihood(0, 0))
    )
    assert np.std(found - exact) < MAX_TABLE_ERROR


def test_the_shares_have_their_dirichlet_prior():
    priors = {
        "shares": {"distribution": "dirichlet", "concentration": {"He": 3, "Fe": 0.5}},
        "total_flux": {"distribution": "lognormal", "median": 1, "sigma": 1},
    }
    model, rng = (
        model_of(change_priors=priors, fixed={"shares": {"H": 0.2}}),
        np.random.default_rng(7),
    )
    draws = [model.draw_from_priors(rng) for _ in range(400)]
    for name, own in {"He": 3, "N": 1, "Si": 1, "Fe": 0.5}.items():
        shares = [one[f"share_{name}"] / 0.8 for one in draws]
        assert stats.kstest(shares, stats.beta(own, 5.5 - own).cdf).pvalue > 0.001


def test_the_repeating_command_gives_the_same_settings():
    shares = {"distribution": "dirichlet", "concentration": {"He": 3.0, "N": 2.0}}
    settings = {"change_priors": {"shares": shares}, "fixed": {"shares": {"H": 0.1, "Fe": 0.0}}}
    _, prior, _, fixed = shlex.split(shlex.join(as_flags(settings)))
    assert (prior, fixed) == ("shares=dirichlet,He=3,N=2", "shares=H:0.1,Fe:0")
    again = model_of(change_priors=parsed_priors([prior]), fixed=parsed_fixed([fixed]))
    assert again == model_of(**settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": "joint", "galactic_field": "jf12"}, "--model nuclei"),
        ({"galactic_field": "uf24"}, "'uf24' is neither a file nor one of uf23_base"),
        ({"spectrum": "auger2020"}, "neither a file nor one of auger2021"),
        ({"fixed": {"shares": {"H": 0.7, "N": 0.7}}}, "sum to 1.4"),
        ({"fixed": {"shares": {"O": 1}}}, "'Si'"),
        ({"fixed": {"B": 3}}, "only with deflection: B"),
        ({"fixed": {"f": 0}, "galactic_field": "jf12"}, "no source to act on"),
        ({"fixed": {"log10_cutoff": 3}}, r"must lie in \[17.8, 21\]"),
        ({"likelihood": "published"}, "exact"),
        ({"background_index": True}, "the nuclei model has no background_index"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_settings_are_refused_and_leave_nothing(settings, words, data, tmp_path):
    with pytest.raises(UhecrfitError, match=words):
        uhecrfit.fit(data, FOUR_SOURCES, out=tmp_path / "fit", **{"model": "nuclei"} | settings)
    assert not (tmp_path / "fit").exists()


def test_a_threshold_below_the_propagation_is_refused(data, files):
    low = replace(data, threshold_eev=1.0, observatory=replace(AUGER, threshold_eev=1.0))
    with pytest.raises(UhecrfitError, match="Raise the threshold"):
        builder_of(model_of()).posterior([low], FOUR_SOURCES, files)


def test_a_spectrum_with_no_bin_below_the_events_is_refused(data, own_tables):
    with pytest.raises(UhecrfitError, match="its 4 higher bins would count the same events twice"):
        uhecrfit.fit(replace(data, threshold_eev=12.0), FOUR_SOURCES, model="nuclei", **own_tables)


def test_a_missing_download_is_named(tmp_path):
    (tmp_path / "events.csv").write_text("ra,dec,energy_eev\n10,-20,60\n50,-40,45\n")
    command = "fit --events events.csv --observatory auger2022 --catalogue starbursts44 --out fit"
    done = cli(
        *command.split(),
        "--model",
        "nuclei",
        cwd=tmp_path,
        env={"UHECRFIT_MIRROR": "."},
        check=False,
    )
    assert_refused(done, "talys_eps.txt")

"""Whole fits with nuclei, on invented cross-sections: the gate, the files and bad input."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import uhecrfit
from nuclei_model_support import (
    AUGER,
    SHARES,
    TA,
    TRUTH,
    WITH_TABLES,
    composition_of,
    data_of,
    model_of,
    posterior_of,
    predictor_of,
    simulation_of,
)
from nuclei_support import invented_response
from support import FOUR_SOURCES, assert_refused, cli
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.inference.fitting import sample_posterior
from uhecrfit.inference.gate import disagreements
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.models.interface import MAX_TABLE_ERROR
from uhecrfit.models.nuclei import inputs
from uhecrfit.models.nuclei import settings as nuclei_settings
from uhecrfit.models.nuclei.datasets.moments import moment_arrays
from uhecrfit.models.nuclei.datasets.spectrum import Bins
from uhecrfit.models.nuclei.tables import bases
from uhecrfit.pipeline.command_line import as_flags, parsed_fixed, parsed_priors
from uhecrfit.products.text import summary_text
from uhecrfit.studies.nuclei.field_integrals import evidence_by_field

pytestmark = pytest.mark.slow

EMISSION = {"alpha": 0.8, "log10_cutoff": 18.7, "shares": SHARES}
SAMPLER = SamplerSettings()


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
    spectrum, masses = found["spectrum"].fitted, found["masses"]
    bins = [spectrum.low_eev, spectrum.low_eev * 1.44, spectrum.intensity, spectrum.error]
    rows = [masses.energy_eev, *np.swapaxes(moment_arrays(masses), 0, 1).reshape(6, -1)]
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


def test_a_fit_recovers_its_inputs_and_writes_everything(data, own_tables, tmp_path, caplog):
    caplog.set_level("INFO")
    # There is no CmdStan here, and none is needed.
    sampler = {"backend": "cmdstan", "chains": 3, "warmup": 200}
    result = uhecrfit.fit(
        data, FOUR_SOURCES, model="nuclei", sampler=sampler, out=tmp_path / "fit", **own_tables
    )
    summary, about = result.summary, result.summary["sampler"]
    assert sum("Stan's backend and warmup are not used" in one for one in caplog.messages) == 1
    assert result.draws["f"].shape == (3, 650)
    for found in summary["parameters"].values():
        assert 1000 < found["ess_bulk"] < 1 / (1 / about["effective_size"] + 1 / 1950) + 1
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
        posterior = posterior_of(model_of(**settings), [data_of(events)], files)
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
    posterior = posterior_of(model, [data_of(data.events[:5])], files)
    draws = {name: np.array([TRUTH[name]]) for name in ("f", "total_flux")}
    assert ("times the angular resolution" in " ".join(posterior.warnings(draws))) == warned


def test_a_spectrum_that_the_model_cannot_follow_fails_its_check(data, files):
    composition = composition_of(model_of(), files)
    bins = composition["spectrum"].fitted
    bent = Bins(replace(bins, intensity=bins.intensity * [1, 1.25, 1]))
    draws = {name: np.full(500, value) for name, value in TRUTH.items()}
    p_values = []
    for one in (composition, composition | {"spectrum": bent}):
        predictor = predictor_of(posterior_of(model_of(**WITH_TABLES), [data], files, one))
        p_values += [c.p_value for c in predictor.other_checks(draws, np.random.default_rng(0))]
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
        {"fixed": EMISSION | {"f": 0.4, "blur": 12}},
        {"fixed": EMISSION | {"f": 1}},
    ],
    ids=["no sources", "every option", "nothing free", "no background"],
)
def test_the_draws_pass_the_gate(settings, data, files):
    model = model_of(**settings, **WITH_TABLES)
    second = data_of(simulation_of(model_of(), files, array=TA).events, TA)
    posterior = posterior_of(model, [data, second], files, composition_of(model_of(), files))
    chains = sample_posterior(posterior, None, SAMPLER, 1)
    assert not chains.faults
    assert len(np.unique(chains.draws["total_flux"])) == 2600


def test_draws_from_a_few_parameters_have_the_moments_of_a_grid(data, files):
    posterior = posterior_of(model_of(fixed=EMISSION), [data], files)
    chains, grid = sample_posterior(posterior, None, SAMPLER, 1), integrated(posterior)
    assert grid.method == "grid"
    assert not list(disagreements(chains.draws, chains.summary["parameters"], grid))
    assert chains.summary["log_evidence"] == pytest.approx(grid.integral.log_value, abs=0.04)
    assert len(np.unique(chains.draws["f"])) > 2000


def test_several_fields_are_averaged_with_their_evidence(files, monkeypatch):
    monkeypatch.setattr(nuclei_settings, "fields_in", lambda _: ("jf12", "uf23_base"))
    fixed, wide = {"fixed": EMISSION}, TRUTH | {"blur": 40.0}
    data = data_of(simulation_of(model_of(galactic_field="jf12"), files, point=wide).events[:60])
    alone = {}
    for field, lens in (("jf12", "lens_0"), ("uf23_base", "lens_1")):
        own = files | {"lens_0": files[lens]}
        posterior = posterior_of(model_of(galactic_field=field, **fixed), [data], own)
        alone[field] = integrated(posterior)
    model = model_of(galactic_field="uf23", **fixed)
    posterior = posterior_of(model, [data], files)
    chains = sample_posterior(posterior, None, SAMPLER, 1)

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
    posterior = posterior_of(model_of(fixed=EMISSION), [data], files)
    posterior.tables[0].components["sources"][0].count[:] *= 1.01
    assert posterior.table_error(integrated(posterior).completed) > 0.5
    chains = sample_posterior(posterior, None, SAMPLER, 1)
    assert not chains.faults
    assert posterior.refined().refined().refined() is None


def test_finer_tables_also_have_more_exact_spectra(data, files, monkeypatch):
    monkeypatch.setattr(bases, "_TOTAL_TOLERANCE", 0.02)
    monkeypatch.setattr(bases, "_CLASS_TOLERANCE", 0.1)
    posterior = posterior_of(model_of(), [data], files)
    draws = integrated(posterior).completed
    error = posterior.table_error(draws)
    assert error > MAX_TABLE_ERROR
    assert posterior.refined().refined().table_error(draws) < error / 4


def test_a_table_whose_error_rises_is_refused_without_refining_it_again(data, files, monkeypatch):
    posterior, seen = posterior_of(model_of(fixed=EMISSION), [data_of(data.events[:5])], files), []

    def rising(self, draws):
        seen.append(self.tables[0].refinement)
        return float(seen[-1])

    monkeypatch.setattr(type(posterior), "table_error", rising)
    (fault,) = sample_posterior(posterior, None, SAMPLER, 1).faults
    assert (seen, fault.cause.startswith("the likelihood table errs by 2")) == ([1, 2], True)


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
        (
            {
                "fixed": {"shares": {"H": 0}},
                "change_priors": {
                    "shares": {"distribution": "dirichlet", "concentration": {"H": 2}}
                },
            },
            "the share of H is fixed",
        ),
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
        posterior_of(model_of(), [low], files)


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

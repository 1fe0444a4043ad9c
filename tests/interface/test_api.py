import doctest
import inspect
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import uhecrfit
from support import FOUR_SOURCES, STANLI, posterior_of, simulated
from uhecrfit.inference.direct import integrated
from uhecrfit.io.readers.options import CatalogueOptions, EventOptions
from uhecrfit.io.samples import as_table
from uhecrfit.io.stamp import to_json
from uhecrfit.models.protons.simulation_inputs import SimulationInputs
from uhecrfit.models.registry import MODELS, model_class

INPUTS = {"f": 0.3, "alpha": 4, "B": 10}


def at_another_latitude(data):
    return replace(data, observatory=replace(data.observatory, latitude_deg=-30))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: uhecrfit.fit(simulated(), FOUR_SOURCES[:0]), "no sources"),
        (lambda: uhecrfit.fit("auger2014", FOUR_SOURCES), "read_events"),
        (lambda: uhecrfit.fit(simulated(), FOUR_SOURCES, seed=1.5), "seed"),
        (lambda: uhecrfit.fit(simulated(), FOUR_SOURCES, cores=0), "cores"),
        (
            lambda: uhecrfit.fit(simulated(), FOUR_SOURCES, energy_scale=[{"auger": 0.1}]),
            "energy_scale",
        ),
        (
            lambda: uhecrfit.fit([simulated(), at_another_latitude(simulated())], FOUR_SOURCES),
            "own `site`",
        ),
        (
            lambda: uhecrfit.fit(
                [simulated(), simulated("ta2014")], FOUR_SOURCES, model="directions"
            ),
            "same threshold",
        ),
        (lambda: uhecrfit.simulate("sbg", "auger2014", events=9, **INPUTS), "read_catalogue"),
        (lambda: uhecrfit.simulate(FOUR_SOURCES, "auger2014", **INPUTS), "events or total_flux"),
        (lambda: uhecrfit.read_events("auger2014", threshold_eev="high"), "threshold_eev"),
        (
            lambda: uhecrfit.read_catalogue("starbursts44", units={"distance": "kpc"}),
            "named data set",
        ),
    ],
)
def test_bad_arguments_raise_our_error(call, words):
    with pytest.raises(uhecrfit.UhecrfitError, match=words):
        call()


def test_a_file_does_not_pass_for_a_named_catalogue_and_a_subset_is_declared(tmp_path):
    as_table(FOUR_SOURCES).write(tmp_path / "sbg.near.csv")
    subset = uhecrfit.read_catalogue(tmp_path / "sbg.near.csv")[:3]
    summary = uhecrfit.fit(simulated(), subset, likelihood="printed", sampler=STANLI).summary
    assert summary["settings"]["catalogue"] == "file sbg.near.csv"
    assert summary["settings"]["options"] == {"catalogue_cuts": {"picked_from_sources": 4}}
    assert summary["log_bayes_factor"] is None


def test_observatories_simulated_under_one_flux_give_it_back_with_their_nuisances():
    shared = INPUTS | {"total_flux": 0.1, "background_alpha": 5}
    lists = [
        uhecrfit.simulate(FOUR_SOURCES, "auger2014", **shared),
        uhecrfit.simulate(FOUR_SOURCES, "ta2014", exposure=3, **shared),
    ]
    posterior = posterior_of(lists, exposure={"ta": 1.0}, background_index=True)
    direct = integrated(posterior)
    for name, truth in (INPUTS | {"background_alpha": 5, "exposure_ta": 3}).items():
        mean, sd = direct.moments(name)[:2]
        assert abs(mean - truth) < 4 * sd < truth, name


def test_a_list_of_one_event_has_a_table():
    data = simulated("ta2014", events=20)
    for row in range(3):
        posterior = posterior_of([replace(data, events=data.events[[row]])], energy_scale=["ta"])
        assert integrated(posterior).moments("f").sd > 0.2


def test_everything_public_has_explicit_arguments_and_documents_each():
    public = [getattr(uhecrfit, name) for name in uhecrfit.__all__]
    public += [one for name, one in vars(uhecrfit.Fit).items() if not name.startswith("_")]
    for function in filter(inspect.isfunction, public):
        text = inspect.getdoc(function)
        assert "Examples\n--------\n>>> " in text, function
        for name, parameter in inspect.signature(function).parameters.items():
            assert parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL), function
            assert name == "self" or re.search(
                rf"^(\w+, )*{name}(, \w+)* : ", text, re.MULTILINE
            ), name


def test_every_key_of_the_config_is_an_argument():
    owners = [
        (one, model_class(name)) for one in (uhecrfit.fit, uhecrfit.likelihood) for name in MODELS
    ]
    owners += [(uhecrfit.read_events, EventOptions), (uhecrfit.read_catalogue, CatalogueOptions)]
    for function, settings in [*owners, (uhecrfit.simulate, SimulationInputs)]:
        assert set(settings.model_fields) <= set(inspect.signature(function).parameters)


@pytest.mark.slow
def test_the_docstrings_examples_run(mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, runner = {"uhecrfit": uhecrfit}, doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    # In this order, since later examples go on from the names of earlier ones.
    for name in (
        "UhecrfitError",
        "read_events",
        "read_catalogue",
        "simulate",
        "Fit",
        "load",
        "fit",
        "likelihood",
    ):
        for example in doctest.DocTestFinder().find(getattr(uhecrfit, name), globs={}):
            example.globs = names
            runner.run(example, clear_globs=False)
    assert runner.tries > 15
    assert runner.failures == 0


def test_a_loaded_fit_is_the_saved_one(tmp_path):
    saved = uhecrfit.fit(simulated(), FOUR_SOURCES, fixed={"B": 12}, sampler=STANLI, out=tmp_path)
    loaded = uhecrfit.load(tmp_path)
    assert loaded.summary == json.loads(to_json(saved.summary))
    assert all(np.array_equal(loaded.draws[name], saved.draws[name]) for name in saved.draws)
    assert loaded.predictive_checks() == saved.predictive_checks()
    assert (str(loaded), repr(loaded)) == (str(saved), repr(saved))
    assert loaded._repr_html_().count("<tr>") == 1 + len(saved.draws)
    assert loaded.to_arviz().sample_stats["diverging"].dtype == bool
    (tmp_path / "associations.ecsv").unlink()
    recomputed = uhecrfit.load(tmp_path).associations()
    assert np.allclose(recomputed["probability"], saved.associations()["probability"])
    with pytest.raises(uhecrfit.UhecrfitError, match="holds no finished fit"):
        uhecrfit.load(tmp_path / "absent")


def test_data_show_briefly_and_as_tables_whose_names_stay_text():
    catalogue, data = replace(FOUR_SOURCES, names=np.array(["<b>", "a", "b", "c"])), simulated()
    assert repr(catalogue) == "<Catalogue catalogue: 4 sources at 3.6 to 60 Mpc>"
    assert repr(catalogue[:0]) == "<Catalogue catalogue: 0 sources>"
    assert "<td>&lt;b&gt;</td>" in catalogue._repr_html_()
    assert repr(data).startswith(f"<Data set auger2014: {len(data.events)} simulated events at 52")
    assert data._repr_html_().count("<tr>") == 11
    assert f"{len(data.events) - 10} more rows" in data._repr_html_()

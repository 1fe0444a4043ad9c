"""Artefacts of schema version 1, from simulated data. They must always open: never remake them."""

import json

import numpy as np
import pytest
from PIL import Image

import uhecrfit
from support import DATA
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.io import artefacts, samples
from uhecrfit.io.verification import verify
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.models.registry import builder_of
from uhecrfit.pipeline.tables import load_table
from uhecrfit.products.stored import StoredFit
from uhecrfit.studies.crpropa.storage import load_shards

OLD = DATA / "schema_1"


def test_the_files_are_as_they_were_written():
    assert verify(OLD) == (len(list(OLD.iterdir())) - 1, {})


def test_a_stored_fit_opens_whole():
    fit, events = StoredFit(OLD), samples.load_events(OLD / "events.ecsv")[0]
    assert fit.summary["data"]["events"] == [len(events)]
    assert {name: len(values) for name, values in fit.draws.items()} == dict.fromkeys(
        ["f", "f_detected", "alpha", "B", "L", "F0"], 40
    )
    assert np.bincount(
        fit.associations["event"] - 1, fit.associations["probability"]
    ) == pytest.approx(np.ones(len(events)))
    assert set(fit.sources["source"]) == set(samples.load_catalogue(OLD / "catalogue.ecsv").names)
    assert np.all(fit.flux_maps["TOTAL_1"] > fit.flux_maps["SOURCES_1"])
    assert len(fit.replicas["1"]["ra_deg"]) == fit.replicas["1"]["count"].sum()
    assert [check["check"] for check in fit.checks["checks"]] == ["count", "spectrum", "clustering"]
    assert uhecrfit.read_events(OLD / "events.ecsv", "auger2014").events.simulated


def test_a_stored_likelihood_table_still_gives_its_bayes_factor():
    data = uhecrfit.read_events(OLD / "events.ecsv", "auger2014")
    catalogue = samples.load_catalogue(OLD / "catalogue.ecsv")
    posterior = builder_of(ProtonModel()).posterior(
        [data], catalogue, {}, [load_table(OLD / "likelihood_table.h5")]
    )
    assert log_bayes_factor(integrated(posterior))[0] == pytest.approx(
        StoredFit(OLD).summary["log_bayes_factor"], abs=0.01
    )


def test_stored_physics_opens():
    assert samples.load_arrival_energies(OLD / "arrival_energies.h5")(52, 10) == pytest.approx(
        51.2, rel=0.01
    )
    assert len(load_shards([OLD / "crpropa_shard.h5"]).hits) == 12


@pytest.mark.parametrize(
    ("name", "kind", "part"),
    [
        ("loss_lengths.ecsv", "loss_lengths", "total_mpc"),
        ("table.ecsv", "result_table", "f_high"),
        ("threshold_scan.ecsv", "threshold_scan", "log_bayes_factor"),
        ("trials.ecsv", "trials", "cdf"),
        ("horizon_curves.h5", "horizon_curves", "within"),
        ("origins.h5", "origins", "detection"),
        ("horizon.json", "horizon", "beyond_250_mpc"),
        ("crpropa_comparison.json", "crpropa_comparison", "deflection_ratio"),
        ("validation.json", "validation", "failures"),
        ("passed.json", "validation_passed", "passed"),
        ("table.tex", "result_table", "simulated"),
        ("table.md", "result_table", "simulated"),
        ("table.html", "result_table", "simulated"),
        ("report.html", "report", "simulated"),
    ],
)
def test_every_other_kind_opens(name, kind, part):
    readers = {"ecsv": artefacts.read_table, "h5": artefacts.read_grid, "json": artefacts.read_json}
    content = readers.get(name.partition(".")[2], artefacts.read_text)(OLD / name, kind)
    assert part in getattr(content, "colnames", content)


def test_figures_carry_their_stamp():
    assert (
        json.loads(Image.open(OLD / "figure.png").text["Description"])["uhecrfit"]["seed"] == 2019
    )
    assert b'"schema_version": 1' in (OLD / "figure.pdf").read_bytes()

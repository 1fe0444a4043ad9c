"""Follows the recipes of docs/architecture.md, each in a copy of the project."""

import json
import shutil
import sys

import pytest
from scipy import stats

from support import ROOT, assert_refused, cli, configure, copy_of_project, run, summary_in
from uhecrfit.io.artefacts import read_table

EXAMPLES = ROOT / "docs" / "examples"
FIT_A_DIPOLE = """
import json
import numpy as np
import uhecrfit
from uhecrfit.data.samples import DataSet
from uhecrfit.io.observatories import load_observatory
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.physics.detector import Detector

sources, auger = uhecrfit.read_catalogue("starbursts44")[:3], load_observatory("auger2014")
truth = {"f": 0.3, "alpha": 4, "B": 10, "dipole": 0.7, "total_flux": 0.1}
simulate = builder_of(ProtonModel()).simulator(sources, {})
events = simulate(truth, Detector(auger, 52), np.random.default_rng(1)).events
common = {"fixed": {"B": 10}, "sampler": {"backend": "stanli"}}
uhecrfit.fit(DataSet("many", events, auger, 52), sources, out="tabulated", **common)
latent = uhecrfit.fit(DataSet("few", events[:12], auger, 52), sources, method="latent", **common)
print(json.dumps(latent.summary["parameters"]))
"""


def test_adding_a_parameter(tmp_path):
    env = copy_of_project(tmp_path)
    run("git", "apply", EXAMPLES / "dipole.patch", cwd=tmp_path, env={"GIT_DIR": "none"})
    done = run(sys.executable, "-c", FIT_A_DIPOLE, cwd=tmp_path, env=env)
    dipole = summary_in(tmp_path / "tabulated")["parameters"]["dipole"]
    assert abs(dipole["mean"] - 0.7) < 4 * dipole["sd"] < 0.5
    assert "dipole" in json.loads(done.stdout)
    assert "dipole" in (tmp_path / "tabulated" / "report.html").read_text()


def test_a_parameter_that_only_stan_has_is_named_with_the_recipe(tmp_path):
    env, program = copy_of_project(tmp_path), tmp_path / "stan" / "latent.stan"
    declared = "  vector[N] emitted_raw;\n"
    program.write_text(program.read_text().replace(declared, f"{declared}  real tilt;\n"))
    (tmp_path / "events.csv").write_text("ra,dec,energy_eev\n10,-20,53\n200,-40,60\n")
    fit = "fit --events events.csv --observatory auger2014 --catalogue starbursts44 --out fit"
    done = cli(*fit.split(), "--method", "latent", cwd=tmp_path, env=env, check=False)
    assert_refused(done, "stan/latent.stan", "no start for tilt", "Adding a parameter")


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_adding_a_model(tmp_path):
    project, home = tmp_path / "project", tmp_path / "home"
    options = {"cwd": home, "env": copy_of_project(project)}
    package = project / "src" / "uhecrfit"
    shutil.copytree(EXAMPLES / "spots", package / "models" / "spots")
    shutil.copy(EXAMPLES / "spots.stan", project / "stan")
    line = '    "spots": "uhecrfit.models.spots.model:SpotsModel",\n'
    scenario = '    "spots": Scenario("Spots", "each_option", {"model": "spots"}),\n'
    manual = (ROOT / "docs" / "architecture.md").read_text()
    assert line.strip() in manual
    assert scenario.strip() in manual
    replace_in(package / "models" / "registry.py", "MODELS = {\n", "MODELS = {\n" + line)
    design = package / "studies" / "validation" / "design.py"
    replace_in(design, "SCENARIOS = {\n", "SCENARIOS = {\n" + scenario)

    configure(
        home, fits={"mine": {"events": "demo", "catalogue": "starbursts44", "model": "spots"}}
    )
    trials = "results/validation/trials/spots.0-40.ecsv"
    cli("run", "--cores", 1, "fits", trials, **options)
    inputs = "--events results/events/demo.ecsv --observatory auger2014 --catalogue starbursts44"
    cli("fit", *inputs.split(), "--model", "spots", "--out", "alone", **options)
    in_workflow, alone = summary_in(home / "results" / "fits" / "mine"), summary_in(home / "alone")
    assert in_workflow["parameters"] == alone["parameters"]
    assert alone["parameters"]["count"]["mean"] == pytest.approx(
        alone["data"]["events"][0], rel=0.02
    )
    assert alone["log_bayes_factor_sky"] > 1
    assert (home / "results" / "fits" / "mine" / "report.html").exists()
    rows = read_table(home / trials, "trials")
    for name in ("f", "count"):
        assert stats.kstest(rows["cdf"][rows["parameter"] == name], "uniform").pvalue > 1e-3

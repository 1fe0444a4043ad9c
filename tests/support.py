"""Small simulated problems, the reference posteriors, and ways to run the product."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
import yaml

import uhecrfit
from uhecrfit.data.samples import Catalogue
from uhecrfit.inference.direct import integrated
from uhecrfit.models.registry import builder_of, checked_model

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
STANLI = {"backend": "stanli"}


def catalogue_of(*sources):
    """From (RA, Dec, distance)."""
    ra, dec, distance = np.array(sources, dtype=float).T
    return Catalogue(ra, dec, distance, np.array([f"source {n}" for n in range(len(ra))]))


FOUR_SOURCES = catalogue_of((200, -43, 4), (12, -25, 6), (149, 70, 3.6), (80, 5, 60))


@cache
def simulated(observatory="auger2014", events=120, f=0.4, alpha=4.0, B=12.0):
    return uhecrfit.simulate(FOUR_SOURCES, observatory, f=f, alpha=alpha, B=B, events=events)


def posterior_of(data_sets, catalogue=FOUR_SOURCES, **settings):
    model = checked_model(settings, [data.observatory for data in data_sets], "The test")
    return builder_of(model).posterior(data_sets, catalogue, {})


def stan_model_of(posterior, draws=None):
    return builder_of(posterior.model).stan_model(posterior, draws)


def log_density(posterior, point):
    """Of a proton model at one point, given the number of events."""
    points = {name: np.array([value], dtype=float) for name, value in point.items()}
    return posterior.likelihood.log_density(points, points["f"][None]).item()


def points_of(posterior, count, seed):
    """Draws of every parameter from the direct integral, one mapping for each."""
    sample = integrated(posterior).sample(count, np.random.default_rng(seed))
    return [{name: values[row] for name, values in sample.items()} for row in range(count)]


def copy_of_project(directory):
    """A copy that may be edited, and the environment in which it is the one that runs."""
    for part in ("src", "workflow", "stan", "resources", "config", "profiles"):
        shutil.copytree(ROOT / part, directory / part)
    for part in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / part, directory)
    return {"PYTHONPATH": str(directory / "src"), "UHECRFIT_MIRROR": None}


def reference_rows(*events):
    lines = (DATA / "reference_posteriors.csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    keys = ("events", "catalogue", "model", "likelihood", "priors")
    return [
        pytest.param(row, id="-".join(row[key] for key in keys))
        for row in rows
        if row["events"] in events
    ]


def assert_agrees(summary, row):
    """Means within 0.15 sd, sds within 20%, and the ln Bayes factor within 0.2."""
    assert summary["converged"]
    for name in ("f", "f_detected", "alpha", "B"):
        if row[f"{name}_mean"]:
            mean, sd = float(row[f"{name}_mean"]), float(row[f"{name}_sd"])
            assert summary["parameters"][name]["mean"] == pytest.approx(mean, abs=0.15 * sd), name
            assert summary["parameters"][name]["sd"] == pytest.approx(sd, rel=0.2), name
    if row["log_bayes_factor"]:
        assert summary["log_bayes_factor"] == pytest.approx(float(row["log_bayes_factor"]), abs=0.2)
    else:
        assert summary["log_bayes_factor"] is None


def summary_in(directory):
    return json.loads((Path(directory) / "summary.json").read_text())


def linked_files(page):
    """The files that a report links to. Each must exist, as must the target of each anchor."""
    text, files = page.read_text(), set()
    for address in re.findall('<a href="([^"]*)"', text):
        if address.startswith("#"):
            assert f'id="{address[1:]}"' in text, address
        else:
            files.add(path := (page.parent / unquote(address)).resolve())
            assert path.is_file(), address
    return files


def run(*command, cwd, env=None, check=True, **options):
    """`output` has both streams. A variable of `env` that is None is unset."""
    environment = {
        key: value for key, value in (os.environ | (env or {})).items() if value is not None
    }
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
        timeout=1500,
        **options,
    )
    done.output = done.stdout + done.stderr
    assert not check or done.returncode == 0, done.output[-6000:]
    return done


def cli(*arguments, **options):
    return run(sys.executable, "-m", "uhecrfit", *arguments, **options)


def configure(directory, **config):
    (directory / "config").mkdir(exist_ok=True, parents=True)
    (directory / "config" / "config.yaml").write_text(yaml.safe_dump({"sampler": STANLI} | config))


def planned_jobs(*arguments, **options):
    """The log files of the jobs that a run would start, which name each job."""
    dry_run = cli("run", "--dry-run", "--cores", 1, "--", *arguments, **options)
    return set(re.findall(r"^ +log: .*?/logs/(.*)\.log$", dry_run.output, re.MULTILINE))


def assert_refused(done, *words):
    assert done.returncode != 0
    assert "Traceback" not in done.output, done.output
    for word in words:
        assert word in done.output, done.output[-3000:]


def tutorial_parts():
    """The part that needs no download, and the rest."""
    return (ROOT / "docs" / "tutorial.md").read_text().split("## 6. ")


def run_blocks(text, directory, mirror=None):
    """Run each block of some of the manual, in order."""
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    env = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "UHECRFIT_MIRROR": mirror and str(mirror),
    }
    for language, code in blocks:
        interpreter = {"sh": ["bash", "-e"], "python": [sys.executable]}[language]
        run(*interpreter, "-c", code, cwd=directory, env=env)

"""The two promises, held against the release's own code, from the repository's history."""

import io
import json
import re
import shutil
import subprocess
import sys
import tarfile

import numpy as np
import pytest
import yaml

import uhecrfit
from support import (
    ROOT,
    cli,
    configure,
    copy_of_project,
    linked_files,
    planned_jobs,
    run,
    run_blocks,
    summary_in,
)

RELEASE = "de00e64"
# Every name and keyword that the release's manual gives for Python.
PROGRAM = """
import uhecrfit

sources = uhecrfit.read_catalogue(
    "starbursts44", min_distance_mpc=1, max_distance_mpc=30, min_flux=0.1, skip_no_distance=True,
    columns={}, units={}, encoding=None, decimal=None,
)
sources = sources[sources.flux > 1]
data = uhecrfit.simulate(
    sources, "auger2014", seed=3, f=0.5, alpha=4, B=10, total_flux=0.02, weights="flux",
    background_alpha=4, energy_scale=1.0, exposure=1.0,
)
assert set(data.notes["truth"]) == {"source_row", "emitted_eev", "arrival_eev"}
assert data.notes["inputs"]["F0"] == 0.01
fit = uhecrfit.fit(
    [data], sources, out="saved", seed=1, cores=2, weights="flux", model="joint",
    likelihood="exact", priors="weak",
    method="tabulated", change_priors={"B": {"distribution": "uniform", "max": 30}},
    fixed={"alpha": 4}, background_index=False, background_distance_mpc=None, energy_scale=[],
    exposure={"auger": 0.1},
    sampler={"backend": "stanli", "chains": 4, "warmup": 300, "draws": 1000, "attempts": 3},
)
again = uhecrfit.read_events(
    "saved/events_1.ecsv", "auger2014", threshold_eev=55, columns={}, units={}, encoding=None,
    decimal=None, per_event_errors=False,
)
assert again.threshold_eev == 55 <= again.events.energy_eev.min()
assert isinstance(fit, uhecrfit.Fit) and fit.draws["f"].shape[0] == 4
assert fit.associations().colnames[-1] == "probability"
assert len(fit.leading_sources()) == len(sources)
assert fit.predictive_checks()["checks"] and fit.plot("corner").axes
assert uhecrfit.SNAKEFILE.endswith("Snakefile") and uhecrfit.__version__
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    directory = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the repository's history, back to {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(directory, filter="data")
    return directory


def in_release(release):
    return {"PYTHONPATH": str(release / "src")}


def key_paths(content, path=()):
    items = content.items() if isinstance(content, dict) else ()
    return {path}.union(*(key_paths(value, (*path, key)) for key, value in items))


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    """What the release stored: a fit from Python, and a results directory."""
    home = tmp_path_factory.mktemp("stored")
    run(sys.executable, "-c", PROGRAM, cwd=home, env=in_release(release))
    configure(home, simulations={"demo": {"events": 60}})
    target = "results/fits/demo_directions/summary.json"
    cli("run", "--cores", 1, target, cwd=home, env=in_release(release))
    return home


def test_a_program_for_the_release_runs_and_finds_every_key_of_the_summary(stored, tmp_path):
    run(sys.executable, "-c", PROGRAM, cwd=tmp_path)
    before, now = (summary_in(home / "saved") for home in (stored, tmp_path))
    assert {path for path in key_paths(before) - key_paths(now) if "inputs" not in path} == set()
    assert now["settings"] == before["settings"]
    names = [{path.name for path in (home / "saved").iterdir()} for home in (stored, tmp_path)]
    assert names[0] <= names[1]


def test_the_releases_tutorial_runs(release, tmp_path):
    run_blocks((release / "docs" / "tutorial.md").read_text(), tmp_path)
    assert summary_in(tmp_path / "my_fit")["converged"]


def test_the_releases_flags_targets_and_config_keys_remain(release, tmp_path):
    for command in ("fit", "check", "verify"):
        before, now = (
            set(re.findall(r"--[\w-]+", cli(command, "--help", cwd=tmp_path, env=env).stdout))
            for env in (in_release(release), None)
        )
        assert before <= now
    before, now = (
        set(cli("run", "--list-target-rules", cwd=tmp_path, env=env).stdout.split())
        for env in (in_release(release), None)
    )
    assert "demo" in before <= now

    def keys(root):
        schema = yaml.safe_load((root / "workflow" / "schemas" / "config.schema.yaml").read_text())
        return {key for part in [schema, *schema["$defs"].values()] for key in part["properties"]}

    assert keys(release) <= keys(ROOT)
    shutil.copytree(release / "config", tmp_path / "config")
    assert "fits/sbg_joint_exact" in planned_jobs(cwd=tmp_path)


@pytest.mark.parametrize("directory", ["saved", "results/fits/demo_directions"])
def test_the_releases_fits_open_whole(stored, directory, tmp_path):
    fit = uhecrfit.load(stored / directory)
    before = json.loads((stored / directory / "summary.json").read_text())
    for name, found in fit.summary["parameters"].items():
        assert before["parameters"][name].items() <= found.items()
        assert found["median"] == np.median(fit.draws[name])
    assert len(np.unique(fit.associations()["event"])) == before["data"]["events"][0]
    assert fit.predictive_checks()["checks"]
    assert fit.plot("sky").axes
    assert f"{before['log_bayes_factor']:.2f}" in str(fit)
    fit.save(tmp_path / "again")
    assert tmp_path / "again" / "residuals.pdf" in linked_files(tmp_path / "again" / "report.html")


def test_the_releases_results_verify_after_an_upgrade_in_place(release, stored, tmp_path):
    # The release's records name the Stan programs and the resources in its clone, which now change.
    kept = release.rename(tmp_path / "kept")
    release.mkdir()
    try:
        env = copy_of_project(release)
        for directory in ("saved", "results"):
            assert "match the manifest" in cli("verify", directory, cwd=stored, env=env).stdout
    finally:
        shutil.rmtree(release)
        kept.rename(release)

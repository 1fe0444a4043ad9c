"""The two promises, held against the releases' own code, from the repository's history."""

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
from uhecrfit.models.nuclei.tables.table import ListTable
from uhecrfit.pipeline.tables import load_table

pytestmark = pytest.mark.slow

RELEASE, LATER_RELEASE = "de00e64", "309fc94"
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


# A fit with nuclei, on invented cross-sections, and its table as the workflow stores it.
WITH_NUCLEI = """
import sys
import uhecrfit
from nuclei_model_support import SHARES, data_of, model_of, simulation_of
from nuclei_support import invented_response
from support import FOUR_SOURCES
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.nuclei import inputs
from uhecrfit.pipeline.tables import make_table, save_table

inputs.cached_response = invented_response
data = data_of(simulation_of(model_of(), {}).events[:40])
if len(sys.argv) > 1:
    data = uhecrfit.read_events(sys.argv[1], "auger2022")
fixed = {"log10_cutoff": 18.7, "shares": {"H": 0.1, "He": 0.2, "Fe": 0.05}}
sampler = {"backend": "stanli", "warmup": 120}
uhecrfit.fit(
    data, FOUR_SOURCES, model="nuclei", masses="../masses.csv", fixed=fixed, sampler=sampler,
    out="saved",
)
spec = model_of(fixed=fixed).table_spec("auger")
save_table("table.h5", make_table(spec, data, FOUR_SOURCES, {}), Provenance())
"""
MASSES = (
    "energy_eev,mean_ln_a,mean_ln_a_error,mean_ln_a_systematic,"
    "var_ln_a,var_ln_a_error,var_ln_a_systematic\n15,1.5,0.2,0.3,0.9,0.4,0.3\n"
)


def checked_out(commit, directory):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the repository's history, back to {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(directory, filter="data")
    return directory


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return checked_out(RELEASE, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def later_release(tmp_path_factory):
    return checked_out(LATER_RELEASE, tmp_path_factory.mktemp("later_release"))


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


def test_the_releases_flags_targets_and_config_keys_remain(later_release, tmp_path):
    """The later release has all of the earlier one's, by this same test."""
    release = later_release
    for command in ("fit", "check", "verify", "search", "backtrack"):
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


def test_the_first_releases_config_still_plans_the_paper(release, tmp_path):
    shutil.copytree(release / "config", tmp_path / "config")
    assert "fits/sbg_joint_exact" in planned_jobs(cwd=tmp_path)


@pytest.fixture(scope="module")
def with_nuclei(later_release, tmp_path_factory):
    """The directories in which the later release, and then this code, fitted the same events."""
    home = tmp_path_factory.mktemp("with_nuclei")
    (home / "masses.csv").write_text(MASSES)
    for name, root, events in (
        ("then", later_release, []),
        ("now", ROOT, ["../then/saved/events_1.ecsv"]),
    ):
        (home / name).mkdir()
        env = {"PYTHONPATH": f"{root / 'src'}:{root / 'tests'}"}
        run(sys.executable, "-c", WITH_NUCLEI, *events, cwd=home / name, env=env)
    return home / "then", home / "now"


def test_a_fit_with_nuclei_keeps_its_files_keys_shapes_and_numbers(with_nuclei):
    then, now = (uhecrfit.load(home / "saved") for home in with_nuclei)
    missing = key_paths(summary_in(with_nuclei[0] / "saved")) - key_paths(
        summary_in(with_nuclei[1] / "saved")
    )
    # A limit is given only where the draws happen to pile up on a bound.
    assert {path for path in missing if not {"inputs", "upper95", "lower95"} & set(path)} == set()
    names = [{path.name for path in (home / "saved").iterdir()} for home in with_nuclei]
    assert names[0] <= names[1]
    assert set(then.to_arviz().sample_stats) == set(now.to_arviz().sample_stats)
    assert {name: one.shape for name, one in then.draws.items()} == {
        name: one.shape for name, one in now.draws.items()
    }
    for name, before in then.summary["parameters"].items():
        after = now.summary["parameters"][name]
        error = before["sd"] * np.sqrt(1 / before["ess_bulk"] + 1 / after["ess_bulk"])
        assert abs(after["mean"] - before["mean"]) < 4 * error, name
    for key in ("log_bayes_factor", "log_bayes_factor_sky"):
        error = np.hypot(then.summary[f"{key}_error"], now.summary[f"{key}_error"])
        assert abs(then.summary[key] - now.summary[key]) < 4 * error


def test_the_later_releases_fit_with_nuclei_opens_whole(with_nuclei, tmp_path):
    directory = with_nuclei[0] / "saved"
    fit, before = uhecrfit.load(directory), summary_in(directory)
    for name, found in fit.summary["parameters"].items():
        assert before["parameters"][name].items() <= found.items()
        assert found["median"] == pytest.approx(np.median(fit.draws[name]))
    assert fit.summary["sampler"]["backend"] == "stanli"
    assert fit.summary["log_evidence"] == before["direct_integration"]["log_integral"]
    assert len(np.unique(fit.associations()["event"])) == 40
    assert len(fit.leading_sources()) == 4
    assert fit.predictive_checks()["checks"][-1]["check"] == "mass_moments"
    for kind in ("corner", "sky", "flux_map", "predictive", "spectrum", "masses", "injection"):
        assert fit.plot(kind).axes
    assert f"{before['log_bayes_factor']:.2f}" in str(fit)
    assert "match the manifest" in cli("verify", directory, cwd=tmp_path).stdout


def test_the_later_releases_table_with_nuclei_is_todays(with_nuclei):
    then, now = (ListTable.from_arrays(load_table(home / "table.h5")) for home in with_nuclei)
    assert list(then.components) == list(now.components)
    for (before,), (after,) in zip(then.components.values(), now.components.values(), strict=True):
        assert before.count == pytest.approx(after.count, rel=1e-3, abs=1e-6 * after.count.max())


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

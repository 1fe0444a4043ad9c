"""Reruns, faults and a cluster, all on the demo, from a copy of the project that may be edited."""

import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

from support import (
    STANLI,
    assert_refused,
    cli,
    configure,
    copy_of_project,
    linked_files,
    planned_jobs,
    run,
    summary_in,
)
from uhecrfit.inference.cmdstan import choose_backend
from uhecrfit.io.artefacts import read_json
from uhecrfit.io.files import sha256_of
from uhecrfit.io.manifest import record_outputs

pytestmark = pytest.mark.slow

FITS = {"fits/demo_joint", "fits/demo_directions"}
AFTER_JOINT = {
    "associations/demo_joint",
    "figures/demo",
    "tables/demo",
    "reports/demo",
}
EDIT = b"EDITED = 1\n"
JOINT_FIT = "results/fits/demo_joint/summary.json"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    project, home = tmp_path_factory.mktemp("project"), tmp_path_factory.mktemp("the demo")
    options = {"cwd": home, "env": copy_of_project(project)}
    configure(home)
    done = cli("run", "--cores", 2, "demo", **options)
    return SimpleNamespace(output=done.output, project=project, home=home, options=options)


def numbers_in(home):
    """The hashes of the artefacts that hold numbers alone, and each fit's summary."""
    artefacts = read_json(home / "results" / "manifest.json", "manifest")["artefacts"]
    fits = {
        path.name: summary_in(path)["parameters"] for path in (home / "results" / "fits").iterdir()
    }
    return fits | {name: one["sha256"] for name, one in artefacts.items() if name.endswith(".csv")}


def artefacts_in(home):
    """The SHA-256 of every file of the results but the logs."""
    results = home / "results"
    files = (path for path in results.rglob("*") if path.is_file() and "logs" not in path.parts)
    return {str(path.relative_to(results)): sha256_of(path) for path in files}


@contextmanager
def edited(path, addition):
    content, times = path.read_bytes(), path.stat()
    path.write_bytes(content + addition)
    yield
    path.write_bytes(content)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def test_the_demo_recovers_its_inputs_and_says_that_they_are_simulated(demo):
    summary = summary_in(demo.home / "results" / "fits" / "demo_joint")
    for name, truth in {"f": 0.5, "alpha": 3, "B": 20}.items():
        assert (
            abs(summary["parameters"][name]["mean"] - truth) < 4 * summary["parameters"][name]["sd"]
        )
    assert summary["data"]["simulated"]
    assert (
        "Every event on this page is simulated"
        in (demo.home / "results" / "demo" / "report.html").read_text()
    )
    results = demo.home / "results"
    assert results / "figures" / "demo_corner.pdf" in linked_files(results / "demo" / "report.html")
    assert not (results / "downloads").exists()


def test_changing_a_prior_reruns_that_fit_and_what_follows_it(demo):
    change = {"change_priors": {"B": {"distribution": "loguniform"}}}
    configure(demo.home, fits={"demo_joint": change})
    jobs = planned_jobs("demo", **demo.options)
    configure(demo.home)
    assert jobs == {"fits/demo_joint"} | AFTER_JOINT


@pytest.mark.parametrize(
    ("file", "addition", "expected"),
    [
        ("stan/include/shared_priors.stan", b"target += 1;\n", FITS | AFTER_JOINT),
        ("src/uhecrfit/plots/style.py", EDIT, {"figures/demo", "reports/demo"}),
        ("workflow/report/base.html.j2", b"<p>edited</p>\n", {"reports/demo"}),
        ("workflow/scripts/fit.py", EDIT, FITS | AFTER_JOINT),
    ],
)
def test_an_edit_reruns_what_depends_on_it_and_nothing_else(demo, file, addition, expected):
    with edited(demo.project / file, addition):
        assert planned_jobs("demo", **demo.options) == expected


def test_editing_comments_or_code_that_the_demo_does_not_use_reruns_nothing(demo):
    additions = {
        "stan/latent.stan": b"edited\n",
        "src/uhecrfit/studies/horizon/origins.py": EDIT,
        "stan/tabulated.stan": b"// edited\n/* and again */\n",
        "stan/include/functions.stan": b"\n// edited\n",
        "src/uhecrfit/physics/deflection.py": b"\n# edited\n",
        "workflow/scripts/fit.py": b"# edited\n",
        "workflow/rules/fits.smk": b"# edited\n",
    }
    with ExitStack() as stack:
        for file, addition in additions.items():
            stack.enter_context(edited(demo.project / file, addition))
        assert planned_jobs("demo", **demo.options) == set()


def test_editing_the_physics_reruns_tables_and_fits(demo):
    with edited(demo.project / "src/uhecrfit/physics/deflection.py", EDIT):
        jobs = planned_jobs("demo", **demo.options)
    assert jobs >= FITS | {"events/demo"}
    assert sum(job.startswith("likelihoods/") for job in jobs) == 2


def test_a_cluster_running_another_clone_gives_the_same_bytes(demo, tmp_path, tmp_path_factory):
    env = copy_of_project(tmp_path_factory.mktemp("another clone"))
    configure(tmp_path)
    submit = tmp_path / "submit"
    submit.write_text('#!/bin/sh\necho "$1" >> submitted\nbash "$1" >> jobs.log 2>&1 &\necho $!\n')
    submit.chmod(0o755)
    cluster = [
        "--executor",
        "cluster-generic",
        "--cluster-generic-submit-cmd",
        "./submit",
        "--jobs",
        2,
    ]
    cli(
        "run",
        "demo",
        *cluster,
        "--seconds-between-status-checks",
        1,
        cwd=tmp_path,
        env=env,
    )
    assert "snakejob.fit." in (tmp_path / "submitted").read_text()
    assert artefacts_in(tmp_path) == artefacts_in(demo.home)


def test_a_run_that_is_killed_again_and_again_ends_with_the_same_numbers(demo, tmp_path):
    configure(tmp_path)
    targets = ["results/fits/demo_joint/sources.ecsv", "results/fits/demo_directions/summary.json"]
    # As a job starts, in the middle of sampling, and between a job's two outputs.
    for sign, delay_s in (
        ("logs/events/demo.log", 0),
        ("logs/fits/demo_joint.log", 0.7),
        ("fits/demo_joint/posterior.nc", 0),
    ):
        # Only the last run leaves a lock, since each unlocking starts Snakemake once more.
        lock = [] if sign.endswith(".nc") else ["--nolock"]
        command = [sys.executable, "-m", "uhecrfit", "run", *lock, "--cores", "1", *targets]
        env = os.environ | {"PYTHONPATH": demo.options["env"]["PYTHONPATH"]}
        with subprocess.Popen(
            command, cwd=tmp_path, env=env, start_new_session=True, stderr=subprocess.DEVNULL
        ) as process:
            while not (tmp_path / "results" / sign).exists():
                assert process.poll() is None
                time.sleep(0.002)
            time.sleep(delay_s)
            os.killpg(process.pid, signal.SIGKILL)
    cli("run", "--unlock", cwd=tmp_path, env=demo.options["env"])
    cli("run", "--cores", 1, *targets, cwd=tmp_path, env=demo.options["env"])
    assert numbers_in(tmp_path) == numbers_in(demo.home)
    cli("verify", cwd=tmp_path)


@pytest.fixture
def copy(demo, tmp_path):
    shutil.copytree(demo.home, tmp_path, dirs_exist_ok=True)
    return {"cwd": tmp_path, "env": demo.options["env"], "check": False}


def test_a_truncated_artefact_is_named_and_can_be_remade(demo, copy):
    (table,) = (copy["cwd"] / "results" / "likelihoods").glob("*.joint.*")
    with edited(table, b""):
        stat = table.stat()
        table.write_bytes(table.read_bytes()[:5000])
        os.utime(table, ns=(stat.st_atime_ns, stat.st_mtime_ns))
        assert_refused(
            cli("verify", **copy),
            f"changed: likelihoods/{table.name}",
            "stale: fits/demo_joint/summary.json",
        )
        assert_refused(
            cli("run", "--cores", 1, "--force", JOINT_FIT, **copy),
            table.name,
            "truncated",
            "Delete it",
        )
    table.unlink()
    assert cli("run", "--cores", 1, JOINT_FIT, **copy).returncode == 0
    assert numbers_in(copy["cwd"]) == numbers_in(demo.home)


def test_a_deleted_table_is_remade_by_the_same_command(demo, copy):
    (table,) = (copy["cwd"] / "results" / "likelihoods").glob("*.directions.*")
    table.unlink()
    assert_refused(cli("verify", **copy), f"missing: likelihoods/{table.name}")
    assert cli("run", "--cores", 2, "demo", **copy).returncode == 0
    assert cli("verify", **copy).returncode == 0
    assert artefacts_in(copy["cwd"]) == artefacts_in(demo.home)


def follow_the_advice(copy):
    """Do what `verify` says, word for word, once."""
    done = cli("verify", **copy)
    assert_refused(done, "delete each file named")
    for name in re.findall(r"^(?:missing|changed|stale): (\S+)", done.output, re.MULTILINE):
        (copy["cwd"] / "results" / name).unlink(missing_ok=True)
    command = re.search(r"`uhecrfit (.*?)`", done.output)[1]
    assert cli(*command.split(), **copy).returncode == 0


def test_following_verify_leads_back_to_a_whole_directory(demo, copy):
    results = copy["cwd"] / "results"
    (results / "tables" / "demo_sources.md").write_text("edited")
    (results / ".records" / "demo" / "report.html.json").write_text("{")
    # What an entry leaves behind once it is gone from the config: no rule makes it.
    (results / "events" / "gone.ecsv").write_text("once made")
    record_outputs(results, [results / "events" / "gone.ecsv"], {})
    (results / "events" / "gone.ecsv").unlink()
    follow_the_advice(copy)
    assert artefacts_in(copy["cwd"]) == artefacts_in(demo.home)
    (results / "manifest.json").write_text("{")
    follow_the_advice(copy)
    assert cli("verify", **copy).returncode == 0


def test_a_full_disk_and_an_unconverged_fit_lose_no_other_result(copy):
    fit = {"events": "demo", "catalogue": "starbursts44"}
    configure(copy["cwd"], fits={"new": fit})
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))}
    assert_refused(
        cli("run", "--cores", 1, "fits", **copy, **limit), "new/posterior.nc", "free some space"
    )
    configure(copy["cwd"], fits={"new": fit}, sampler=STANLI | {"draws": 40, "attempts": 1})
    assert_refused(cli("run", "--cores", 1, "fits", **copy), "did not converge", "new/failed")
    assert [path.name for path in (copy["cwd"] / "results" / "fits" / "new").iterdir()] == [
        "failed"
    ]
    assert cli("verify", **copy).returncode == 0


def test_without_a_network_all_that_needs_no_download_is_built(copy):
    # The tests' proxy is a closed port on loopback, so no request leaves this machine.
    done = cli(
        "run",
        "--cores",
        2,
        "results/events/auger2014.ecsv",
        "results/losses/loss_lengths.ecsv",
        **copy,
    )
    assert_refused(done, "https://raw.githubusercontent.com/", "UHECRFIT_MIRROR", "demo")
    assert (copy["cwd"] / "results" / "losses" / "loss_lengths.ecsv").exists()
    assert not list((copy["cwd"] / "results").glob("downloads/*"))


def test_another_workflow_can_import_ours_as_a_module(demo, tmp_path):
    # Ours would refuse a repeated key, but this file is the parent's.
    (tmp_path / "parent.yaml").write_text("colour: red\ncolour: blue\n")
    (tmp_path / "Snakefile").write_text(
        """
configfile: "parent.yaml"

from uhecrfit import SNAKEFILE

module uhecr:
    snakefile: SNAKEFILE
    config: {"results": "out/uhecr", "sampler": {"backend": "stanli"}}

use rule * from uhecr as uhecr_*

rule mine:
    input: "out/uhecr/fits/demo_directions/summary.json"
    output: "summary.json"
    default_target: True
    shell: "cp {input} {output}"
"""
    )
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"  # noqa: PTH120
    run(sys.executable, "-m", "snakemake", "--cores", 2, cwd=tmp_path, env={"PATH": path})
    assert summary_in(tmp_path)["parameters"] == numbers_in(demo.home)["demo_directions"]


def test_a_run_ends_by_naming_its_report(demo):
    assert "Report: results/demo/report.html" in demo.output.splitlines()[-4:]


def test_with_conda_the_jobs_use_the_environments_cmdstan():
    assert choose_backend("auto", cmdstan_elsewhere=True) == "cmdstan"
    assert choose_backend("stanli", cmdstan_elsewhere=True) == "stanli"

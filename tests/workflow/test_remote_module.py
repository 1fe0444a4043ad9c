"""The workflow as a module from a git repository, which is how the workflow catalog deploys it."""

import shutil
import sys

import pytest

from support import ROOT, configure, run
from uhecrfit.io.artefacts import read_json

SNAKEFILE = """
configfile: "config/config.yaml"

module uhecr:
    snakefile: gitfile({repository!r}, path="workflow/Snakefile", tag={tag!r})
    config: config

use rule * from uhecr
"""
# It takes two jobs.
SUMMARY = "results/horizon/summary.json"


@pytest.mark.slow
def test_jobs_run_from_a_remote_module_and_rerun_when_its_script_changes(tmp_path):
    repository, home = tmp_path / "repository", tmp_path / "home"
    shutil.copytree(ROOT / "workflow", repository / "workflow")
    configure(home)

    def deploy(tag):
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in (["init"], ["add", "."], ["commit", "-m", tag], ["tag", tag]):
            run(*git, *command, cwd=repository)
        (home / "Snakefile").write_text(SNAKEFILE.format(repository=str(repository), tag=tag))

    def snakemake(*arguments):
        return run(sys.executable, "-m", "snakemake", "--cores", 1, *arguments, cwd=home).output

    deploy("v1")
    snakemake(SUMMARY)
    inputs = read_json(home / SUMMARY, "horizon")["provenance"]["inputs"]
    assert list(inputs) == ["losses/arrival_energies.h5"]

    with (repository / "workflow" / "scripts" / "horizon.py").open("a") as script:
        script.write("EDITED = 1\n")
    deploy("v2")
    planned = snakemake(SUMMARY, "--dry-run")
    assert "Params have changed" in planned
    assert "rule horizon:" in planned and "rule arrival_energies:" not in planned

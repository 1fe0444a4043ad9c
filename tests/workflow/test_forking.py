"""Local jobs start as forks, and in all else behave like jobs that Snakemake starts itself."""

import importlib.util
import json
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

FORKING = ROOT / "workflow" / "scripts" / "_forking.py"
SNAKEFILE = f"""
import runpy

onstart:
    runpy.run_path({str(FORKING)!r})["fork_local_jobs"]()

rule probe:
    output: "{{name}}.json"
    threads: lambda wildcards: 2 if wildcards.name == "wide" else 1
    resources: tmpdir=lambda wildcards: f"tmp_{{wildcards.name}}", turn=1
    script: "probe.py"
"""
PROBE = """
import atexit, json, os, signal, sys, tempfile
from pathlib import Path

name = snakemake.wildcards.name
if name == "exits":
    sys.exit(3)
if name == "killed":
    os.kill(os.getpid(), signal.SIGKILL)
found = {
    "preloaded": "healpy" in sys.modules,
    "marked": hasattr(sys, "mark"),
    "parent": os.getppid(),
    "parent_threads": len(os.listdir(f"/proc/{os.getppid()}/task")),
    "tmpdir": Path(tempfile.gettempdir()).name,
    "ignores_ctrl_c": signal.getsignal(signal.SIGINT) == signal.SIG_IGN,
}
sys.mark = True
atexit.register(Path(snakemake.output[0]).write_text, json.dumps(found))
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")


@pytest.fixture(scope="module")
def probed(tmp_path_factory):
    """Snakemake's messages, and what each job that finished found. They run one at a time."""
    home = tmp_path_factory.mktemp("forked jobs")
    (home / "Snakefile").write_text(SNAKEFILE)
    (home / "probe.py").write_text(PROBE)
    names = ("first", "exits", "killed", "second", "wide")
    for name in names:
        (home / f"tmp_{name}").mkdir()
    done = subprocess.run(
        [
            *(sys.executable, "-m", "snakemake", "--resources", "turn=1", "--cores", "2"),
            *("--keep-going", *(f"{name}.json" for name in names)),
        ],
        cwd=home,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    return done, {path.stem: json.loads(path.read_text()) for path in home.glob("*.json")}


def test_jobs_share_their_imports_and_nothing_else(probed):
    _, found = probed
    assert found["first"]["parent"] == found["second"]["parent"]
    for name in ("first", "second"):
        assert found[name] | {"parent": None} == {
            "preloaded": True,
            "marked": False,
            "parent": None,
            "parent_threads": 1,
            "tmpdir": f"tmp_{name}",
            "ignores_ctrl_c": False,
        }


def test_a_job_with_several_threads_starts_afresh(probed):
    assert not probed[1]["wide"]["preloaded"]


def test_a_job_that_fails_or_is_killed_fails_alone(probed):
    done, found = probed
    assert (done.returncode, set(found)) == (1, {"first", "second", "wide"})
    assert "exit status 3" in done.stderr and "SIGKILL" in done.stderr


def test_no_process_outlives_the_run(probed):
    assert not Path(f"/proc/{probed[1]['first']['parent']}").exists()


def test_every_preloaded_module_exists(monkeypatch):
    monkeypatch.syspath_prepend(FORKING.parent)
    for name in runpy.run_path(str(FORKING))["PRELOADED"]:
        assert importlib.util.find_spec(name), name

"""Local jobs start as forks, and in all else behave like jobs that Snakemake starts itself."""

import importlib.util
import json
import runpy
import shutil
import signal
import subprocess
import sys
from multiprocessing import Pipe
from pathlib import Path
from queue import SimpleQueue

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


def allow_ctrl_c():
    """A shell starts its background jobs with the signal ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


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
        preexec_fn=allow_ctrl_c,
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


def test_ctrl_c_during_the_imports_stops_the_job_that_waits_for_them(tmp_path):
    forking = shutil.copy(FORKING, tmp_path)
    (tmp_path / "_job.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    (tmp_path / "job.py").write_text("open('ran', 'w')")
    ours, theirs = Pipe()
    ours.send(("job.py", None))
    ours.close()
    done = subprocess.run(
        [sys.executable, forking, str(theirs.fileno())],
        pass_fds=[theirs.fileno()],
        cwd=tmp_path,
        capture_output=True,
        preexec_fn=allow_ctrl_c,
    )
    assert (done.stderr, (tmp_path / "ran").exists()) == (b"", False)


def test_a_server_that_died_while_idle_is_passed_over():
    (dead, its_end), (alive, _other_end), idle = Pipe(), Pipe(), SimpleQueue()
    its_end.close()
    idle.put(dead)
    idle.put(alive)
    assert runpy.run_path(str(FORKING))["_free_server"](idle) is alive


def test_every_preloaded_module_exists(monkeypatch):
    monkeypatch.syspath_prepend(FORKING.parent)
    for name in runpy.run_path(str(FORKING))["PRELOADED"]:
        assert importlib.util.find_spec(name), name

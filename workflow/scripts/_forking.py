"""Start local jobs as forks of a Python that has already imported the scientific stack.

Those imports take as long as a small fit does. Each job is still a process of its own, and runs the
script that Snakemake wrote for it. multiprocessing's fork server would skip a job's exit handlers,
which remove its temporary files.
"""

import atexit
import importlib
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import Empty, SimpleQueue
from typing import Any

# `_job` is first, since it tells Matplotlib where its cache is.
PRELOADED = (
    "_job",
    "_inputs",
    "astropy.io.misc.yaml",
    "h5netcdf",
    "h5py",
    "healpy",
    "scipy.interpolate",
    "snakemake.iocontainers",
    "snakemake.logging",
    "stanli",
    "uhecrfit.models.protons.posterior",
    "uhecrfit.pipeline.fits",
)
# As Snakemake sets them for a job with one thread. A process with more threads is unsafe to fork.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}


def serve(connection: Connection) -> None:
    """Run one script at a time, and answer with its exit code, until Snakemake hangs up."""
    try:
        for name in PRELOADED:
            # A job that needs the module will import it again, and report the failure.
            with suppress(Exception):
                importlib.import_module(name)
    except KeyboardInterrupt:
        return
    # From here on, Ctrl-C is for the running job and for Snakemake.
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    while True:
        try:
            script, tmpdir = connection.recv()
        except (EOFError, ConnectionError):
            return
        if (pid := os.fork()) == 0:
            break
        with suppress(ConnectionError):
            connection.send(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))

    # The job keeps the connection open, so Snakemake waits for it even if the server is killed.
    signal.signal(signal.SIGINT, on_interrupt)
    if tmpdir:
        os.environ["TMPDIR"], tempfile.tempdir = tmpdir, None
    sys.argv = [script]
    runpy.run_path(script, run_name="__main__")


def _new_server() -> Connection:
    ours, theirs = Pipe()
    with theirs:
        command = [sys.executable, __file__, str(theirs.fileno())]
        process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=os.environ | ONE_THREAD)
    # These run in the reverse order.
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


def _free_server(idle: SimpleQueue[Connection]) -> Connection:
    with suppress(Empty):
        while True:
            # An idle server has something to read only if it has died.
            if not (server := idle.get_nowait()).poll():
                return server
    return _new_server()


def _can_fork(job: Any) -> bool:
    """Snakemake starts any job that has an environment, a directory or threads of its own."""
    own = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")
    return job.threads == 1 and not any(getattr(job, name, True) for name in own)


def fork_local_jobs() -> None:
    """Take over the step in which Snakemake starts Python, with one server for each busy core."""
    from snakemake.script import PythonScript

    start_afresh = PythonScript.execute_script
    idle: SimpleQueue[Connection] = SimpleQueue()

    def execute_script(job: Any, script: str, edit: bool = False) -> None:
        if not _can_fork(job):
            return start_afresh(job, script, edit)
        server = _free_server(idle)
        try:
            server.send((script, job.resources.get("tmpdir")))
            code = server.recv()
        except (EOFError, ConnectionError):
            raise RuntimeError("The job was interrupted or killed. Run again.") from None
        idle.put(server)
        if code:
            raise subprocess.CalledProcessError(code, f"{sys.executable} {script}")
        return None

    # macOS's system libraries do not survive a fork.
    if sys.platform == "linux":
        PythonScript.execute_script = execute_script


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))

"""What a crash leaves behind is cleared: partial files, and damaged compiled code."""

import errno
import fcntl
import os
import signal
import subprocess
import sys

import numba
import pytest
from filelock import FileLock

from uhecrfit.io.cache import cache_directory
from uhecrfit.io.code_cache import code_cache
from uhecrfit.io.files import write_atomically

WRITER = """
import os, sys
from uhecrfit.io.files import write_atomically
os.fsync = lambda _: (print(flush=True), input())
write_atomically(sys.argv[1], b"whole")
"""


def paused_writer(path):
    """A process that has written its partial file, and renames it after a line of input."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", WRITER, path], **pipes)
    process.stdout.readline()
    return process


def test_a_killed_writers_file_is_cleared_and_a_live_ones_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    directory = cache_directory("nuclei")
    with paused_writer(directory / "live") as live, paused_writer(directory / "dead") as dead:
        dead.send_signal(signal.SIGKILL)
        dead.wait()
        for path in directory.glob(".live.*"):
            os.utime(path, (0, 0))
        assert len(list(directory.glob(".*.partial"))) == 2
        cache_directory("nuclei")
        assert [path.name[:5] for path in directory.iterdir()] == [".live"]
        live.communicate(b"\n")
    assert [path.read_bytes() for path in directory.iterdir()] == [b"whole"]


@pytest.mark.parametrize("name", [".a.h5.0123abcd.partial", ".a.h5.00000000-0123abcd.partial"])
def test_without_a_lock_to_go_by_only_an_old_file_is_cleared(tmp_path, name):
    """Such are the files of an earlier version, and those of another host."""
    left, users = tmp_path / name, tmp_path / "notes.partial"
    for path in (left, users):
        path.write_bytes(b"half")
    write_atomically(tmp_path / "other", b"")
    assert left.exists()
    for path in (left, users):
        os.utime(path, (0, 0))
    write_atomically(tmp_path / "other", b"")
    assert (left.exists(), users.exists()) == (False, True)


@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_file_system_without_flock(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with FileLock(tmp_path / "lock"):
        write_atomically(tmp_path / "file", b"whole")
    assert (tmp_path / "file").read_bytes() == b"whole"


def double(number):
    return 2 * number


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_truncated_compiled_code_is_compiled_again(tmp_path, monkeypatch, caplog, suffix):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def compiled():
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(code_cache("test")))
        return numba.njit("i8(i8)", cache=True)(double)

    compiled()
    assert compiled().stats.cache_hits
    assert not caplog.text
    (path,) = tmp_path.rglob(f"*.{suffix}")
    whole = path.read_bytes()
    for size in (0, whole.index(b".\x80") + 1 if suffix == "nbi" else 99, len(whole) - 1):
        path.write_bytes(whole[:size])
        caplog.clear()
        assert compiled()(21) == 42
        assert "compiled again" in caplog.text
    assert compiled().stats.cache_hits

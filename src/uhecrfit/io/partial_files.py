"""The files that are written before they get their names, and those that a killed writer left."""

import fcntl
import os
import re
import socket
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_NAME = re.compile(r"\..+\.(?:(?P<host>[0-9a-f]{8})-)?[0-9a-f]{8}\.partial", re.S)
# A write takes seconds, so no writer is still at a file that has not changed for this long.
_ABANDONED_AFTER_S = 3600


def _host() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


@contextmanager
def partial_file(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file beside the target, locked while it is open, and removed unless it is renamed."""
    path = target.with_name(f".{target.name}.{_host()}-{uuid.uuid4().hex[:8]}.partial")
    try:
        with path.open("wb") as stream:
            # The system releases the lock of a killed process. Some file systems have no locks.
            with suppress(OSError):
                fcntl.flock(stream, fcntl.LOCK_EX)
            yield path, stream
    finally:
        path.unlink(missing_ok=True)


def clear_abandoned(directory: Path) -> None:
    """Remove the partial files whose writers are gone."""
    with suppress(OSError):
        for name in os.listdir(directory):  # noqa: PTH208 (quicker, and this runs for every write)
            if name.endswith(".partial") and (match := _NAME.fullmatch(name)):
                with suppress(OSError):
                    if _is_abandoned(directory / name, match["host"]):
                        (directory / name).unlink()


def _is_abandoned(path: Path, host: str | None) -> bool:
    with path.open("r+b") as stream:
        status = os.fstat(stream.fileno())
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            host = None
    # Another host's lock may not be seen here, and an empty file may be about to get its lock.
    lock_tells = host == _host() and status.st_size > 0
    return lock_tells or time.time() - status.st_mtime > _ABANDONED_AFTER_S

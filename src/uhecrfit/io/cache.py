"""The user's cache, for what commands outside the workflow keep between runs."""

import atexit
import logging
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from uhecrfit.io.partial_files import clear_abandoned

log = logging.getLogger(__name__)


def cache_directory(part: str) -> Path:
    """A writable folder of the cache. If the cache is unusable, a temporary one, with a warning."""
    base = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    wanted = base / "uhecrfit" / part
    try:
        wanted.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=wanted).close()
    except OSError as error:
        wanted = _temporary_cache(base, error.strerror) / part
        wanted.mkdir(parents=True, exist_ok=True)
    clear_abandoned(wanted)
    return wanted


@cache
def _temporary_cache(base: Path, cause: str) -> Path:
    log.warning(
        "The cache directory %s is unusable (%s), so nothing is kept for the next run. "
        "Set XDG_CACHE_HOME to a directory that you may write to.",
        base,
        cause,
    )
    directory = tempfile.mkdtemp(prefix="uhecrfit-cache-")
    atexit.register(shutil.rmtree, directory, ignore_errors=True)
    return Path(directory)

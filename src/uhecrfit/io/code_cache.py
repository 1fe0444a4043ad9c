"""The directories in which numba keeps compiled code between runs."""

import logging
import os
import pickletools
import tempfile
from contextlib import suppress
from pathlib import Path

from uhecrfit.io.cache import cache_directory
from uhecrfit.io.files import write_failure

log = logging.getLogger(__name__)

# The number of pickles in numba's index, and in its file of code.
_PICKLES = {".nbi": 2, ".nbc": 1}


def code_cache(folder: str) -> Path:
    """A writable directory without damaged files. Hold its file `lock` while numba uses it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        directory = Path(chosen, folder).absolute()
    else:
        directory = cache_directory(f"numba/{folder}")
    try:
        directory.mkdir(parents=True, exist_ok=True)
        # Given a directory that it cannot write to, numba would fall back on the package's own.
        tempfile.TemporaryFile(dir=directory).close()
        _discard_damaged(directory)
    except OSError as error:
        place = f"{directory} (from NUMBA_CACHE_DIR)" if chosen else directory
        raise write_failure(place, error) from None
    return directory


def _is_damaged(path: Path) -> bool:
    """Follow the pickles to their ends, without running them. numba fails on one that is cut."""
    try:
        with suppress(FileNotFoundError), path.open("rb") as stream:
            for _ in range(_PICKLES[path.suffix]):
                for _ in pickletools.genops(stream):
                    pass
    except ValueError:
        return True
    return False


def _discard_damaged(directory: Path) -> None:
    if not any(map(_is_damaged, directory.rglob("*.nb[ic]"))):
        return
    from filelock import FileLock

    with FileLock(directory / "lock"):
        # Another process may have compiled them again in the meantime.
        files = list(directory.rglob("*.nb[ic]"))
        if damaged := next(filter(_is_damaged, files), None):
            log.warning("The cached %s is damaged, so the code is compiled again.", damaged)
            for path in files:
                path.unlink(missing_ok=True)

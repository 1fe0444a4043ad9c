"""Files that appear whole or not at all, and their hashes."""

import errno
import hashlib
import os
from pathlib import Path

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.partial_files import clear_abandoned, partial_file

PathLike = str | os.PathLike[str]
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteFailure(UhecrfitError):
    """A file of ours could not be written."""


def sha256_of(path: PathLike) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_failure(path: PathLike, error: OSError) -> WriteFailure:
    if error.errno in DISK_FULL:
        fix = "The disk or your quota is full: free some space and run the same command again."
    else:
        fix = "Choose a directory that you may write to."
    return WriteFailure(f"Could not write {path}: {error.strerror}. {fix}")


def write_atomically(path: PathLike, content: bytes, executable: bool = False) -> None:
    """Write beside the target and rename, so that a crash leaves the old file or the new one."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        clear_abandoned(target.parent)
        with partial_file(target) as (partial, stream):
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
            if executable:
                partial.chmod(0o755)
            partial.replace(target)
    except OSError as error:
        raise write_failure(target, error) from None

"""The directory of a fit made outside the workflow: ours alone, and never half old and half new."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import write_failure
from uhecrfit.io.manifest import RECORDS

_MARKER = ".uhecrfit-fit"
_STAGE_PREFIX = ".staging-"


def claim(directory: Path) -> None:
    """Take a new or empty directory, or one that an earlier fit took."""
    try:
        unclaimed = directory.exists() and not (directory / _MARKER).exists()
        if unclaimed and (not directory.is_dir() or any(directory.iterdir())):
            raise UhecrfitError(
                f"{directory} exists, and no earlier fit wrote it, so it is left as it is. "
                "Give --out a new or empty directory."
            )
        directory.mkdir(parents=True, exist_ok=True)
        (directory / _MARKER).touch()
    except OSError as error:
        raise write_failure(directory, error) from None


@contextmanager
def staged(directory: Path) -> Iterator[Path]:
    """A place to write, whose files replace the earlier fit's once all of them are whole."""
    claim(directory)
    try:
        for abandoned in directory.glob(f"{_STAGE_PREFIX}*"):
            shutil.rmtree(abandoned)
        with tempfile.TemporaryDirectory(prefix=_STAGE_PREFIX, dir=directory) as name:
            yield Path(name)
            # The summary goes first and comes last, so that it vouches for the files beside it.
            (directory / "summary.json").unlink(missing_ok=True)
            for record in (directory / RECORDS).glob("*.json"):
                (directory / record.stem).unlink(missing_ok=True)
            shutil.rmtree(directory / RECORDS, ignore_errors=True)
            for path in sorted(Path(name).iterdir(), key=lambda path: path.name == "summary.json"):
                path.replace(directory / path.name)
    except OSError as error:
        raise write_failure(directory, error) from None

"""What every script does around its work: the log, thread limits, provenance and the manifest."""

import logging
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import DISK_FULL, write_failure
from uhecrfit.io.manifest import input_hashes, record_outputs
from uhecrfit.io.stamp import Provenance

# Inputs that ship with the package, for which its version stands in the stamp.
_SHIPPED = ("code", "template", "templates")


def _as_list(paths: Any) -> list[str]:
    return [paths] if isinstance(paths, str) else list(paths)


def _provenance(snakemake: Any, results: Path) -> Provenance:
    code = {path for key in _SHIPPED for path in _as_list(snakemake.input.get(key, []))}
    parameters = dict(snakemake.params.items())
    seed = parameters.pop("seed", None)
    data = [path for path in snakemake.input if path not in code]
    return Provenance(parameters, seed, input_hashes(data, results))


@contextmanager
def job(snakemake: Any) -> Iterator[Provenance]:
    """Run a script's body. Its params and inputs make the provenance."""
    results = Path(snakemake.log[0].rpartition("/logs/")[0])
    console = os.fdopen(os.dup(2), "w")
    log = os.open(snakemake.log[0], os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    # At the level of file descriptors, so that compiled code logs there too.
    os.dup2(log, 1)
    os.dup2(log, 2)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("uhecrfit").setLevel(logging.INFO)
    try:
        provenance = _provenance(snakemake, results)
        # One BLAS thread keeps the numbers the same for any --cores.
        with threadpool_limits(1):
            yield provenance
        record_outputs(results, snakemake.output, provenance.inputs)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in DISK_FULL:
            error = write_failure(error.filename or snakemake.output[0], error)
        message = f"error: {error}" if isinstance(error, UhecrfitError) else traceback.format_exc()
        for stream in (console, sys.stderr):
            print(message, file=stream, flush=True)
        sys.exit(1)

"""What every script does around its work: the log, thread limits, provenance and the manifest."""

import logging
import os
import resource
import sys
import time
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

# Matplotlib would otherwise keep its font list in the home directory, and take a style from it.
os.environ.setdefault("MPLCONFIGDIR", str(Path(".snakemake/matplotlib").absolute()))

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


def _usage(snakemake: Any, cpu_s: float, wall_s: float) -> str:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
    return (
        f"Used {peak_mb:.0f} of {snakemake.resources.get('mem_mb')} MB, and "
        f"{cpu_s / wall_s:.2f} of {snakemake.threads} threads for {wall_s:.1f} s."
    )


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
    cpu_s, wall_s = time.process_time(), time.monotonic()
    try:
        provenance = _provenance(snakemake, results)
        # One BLAS thread keeps the numbers the same for any --cores.
        with threadpool_limits(1):
            yield provenance
        record_outputs(results, snakemake.output, provenance.inputs)
        print(_usage(snakemake, time.process_time() - cpu_s, time.monotonic() - wall_s))
    except Exception as error:
        if isinstance(error, OSError) and error.errno in DISK_FULL:
            error = write_failure(error.filename or snakemake.output[0], error)
        message = f"error: {error}" if isinstance(error, UhecrfitError) else traceback.format_exc()
        for stream in (console, sys.stderr):
            print(message, file=stream, flush=True)
        sys.exit(1)

"""What every script does around its work: the log, thread limits, provenance and the manifest.

Only the workflow's scripts import this module, and before any other of ours, because it sets up
the process for the imports that follow. `snakemake` is the object that Snakemake gives a script.
"""

import logging
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from threadpoolctl import threadpool_limits

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import DISK_FULL, write_failure
from uhecrfit.io.manifest import input_hashes, record_outputs
from uhecrfit.io.stamp import Provenance
from uhecrfit.startup import collect_garbage_rarely

collect_garbage_rarely()

# Otherwise these two keep their caches in the home directory, and Matplotlib takes a style there.
os.environ.setdefault("MPLCONFIGDIR", str(Path(".snakemake/matplotlib").absolute()))
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(".snakemake/numba").absolute()))

_CONSOLE = logging.StreamHandler()


def results_of(snakemake: Any) -> Path:
    return Path(snakemake.log[0].rpartition("/logs/")[0])


def _provenance(snakemake: Any) -> Provenance:
    """The package's version stands for the code and the templates."""
    parameters = {key: value for key, value in snakemake.params.items() if key != "code"}
    seed = parameters.pop("seed", None)
    return Provenance(parameters, seed, input_hashes(snakemake.input, results_of(snakemake)))


def label_warnings(label: str) -> None:
    """Say what the warnings on Snakemake's console are about, from here on."""
    _CONSOLE.setFormatter(logging.Formatter(f"warning: {label}: %(message)s"))


def _show_warnings(console: TextIO, snakemake: Any) -> None:
    """Repeat our warnings on Snakemake's console, under the name of the job's log."""
    _CONSOLE.setStream(console)
    _CONSOLE.setLevel(logging.WARNING)
    label_warnings(snakemake.log[0].rpartition("/logs/")[2].removesuffix(".log"))
    logging.getLogger("uhecrfit").addHandler(_CONSOLE)


def _usage(snakemake: Any, cpu_s: float, wall_s: float) -> str:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
    return (
        f"Used {peak_mb:.0f} of {snakemake.resources.get('mem_mb')} MB, and "
        f"{cpu_s / wall_s:.2f} of {snakemake.threads} threads for {wall_s:.1f} s."
    )


@contextmanager
def job(snakemake: Any, tools: Mapping[str, str | None] | None = None) -> Iterator[Provenance]:
    """Run a script's body. Its params and inputs make the provenance.

    `tools` has the versions of programs that the job runs, for the manifest.
    """
    console = os.fdopen(os.dup(2), "w")
    log = os.open(snakemake.log[0], os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    # At the level of file descriptors, so that compiled code logs there too.
    os.dup2(log, 1)
    os.dup2(log, 2)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("uhecrfit").setLevel(logging.INFO)
    _show_warnings(console, snakemake)
    if not any(path.endswith(".png") for path in snakemake.output):
        # This job draws nothing, and healpy imports Matplotlib, slowly, unless it seems absent.
        sys.modules.setdefault("matplotlib", None)  # type: ignore[arg-type]
    cpu_s, wall_s = time.process_time(), time.monotonic()
    try:
        provenance = _provenance(snakemake)
        # One BLAS thread keeps the numbers the same for any --cores.
        with threadpool_limits(1):
            yield provenance
        record_outputs(results_of(snakemake), snakemake.output, provenance.inputs, tools)
        print(_usage(snakemake, time.process_time() - cpu_s, time.monotonic() - wall_s))
    except Exception as error:
        if isinstance(error, OSError) and error.errno in DISK_FULL:
            error = write_failure(error.filename or snakemake.output[0], error)
        message = f"error: {error}" if isinstance(error, UhecrfitError) else traceback.format_exc()
        for stream in (console, sys.stderr):
            print(message, file=stream, flush=True)
        sys.exit(1)

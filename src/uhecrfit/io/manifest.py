"""`manifest.json`: each artefact of a results directory, with its hash and its inputs.

Each job leaves a record of what it wrote, and the manifest is the sum of the records. So a file
that is changed afterwards is never taken for right, and jobs on many nodes need no lock.
"""

import json
import os
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from uhecrfit.io.artefacts import write_json
from uhecrfit.io.files import PathLike, sha256_of, write_atomically
from uhecrfit.io.stamp import Provenance, to_json

MANIFEST = "manifest.json"
RECORDS = ".records"
_PACKAGES = (
    "uhecrfit",
    "snakemake",
    "numpy",
    "scipy",
    "astropy",
    "matplotlib",
    "stanli",
    "cmdstanpy",
)


def manifest_name(path: PathLike, results: Path) -> str:
    """Relative to the results directory for a file inside it, so that the directory can move."""
    absolute, root = Path(os.path.abspath(path)), os.path.abspath(results)  # noqa: PTH100
    return absolute.relative_to(root).as_posix() if absolute.is_relative_to(root) else str(absolute)


def input_hashes(paths: Iterable[PathLike], results: Path) -> dict[str, str]:
    return {manifest_name(path, results): sha256_of(path) for path in paths}


@cache
def package_versions() -> dict[str, str]:
    return {"python": python_version()} | {name: version(name) for name in _PACKAGES}


def _read_records(results: Path) -> dict[str, Any]:
    records = (json.loads(path.read_bytes()) for path in (results / RECORDS).rglob("*.json"))
    return dict(sorted((record.pop("path"), record) for record in records))


def record_outputs(results: Path, outputs: Iterable[PathLike], inputs: Mapping[str, str]) -> None:
    """Note these new artefacts, and bring the manifest up to date."""
    for output in outputs:
        name = manifest_name(output, results)
        record = {"sha256": sha256_of(output), "inputs": inputs, "packages": package_versions()}
        write_atomically(
            results / RECORDS / f"{name}.json", to_json({"path": name} | record).encode()
        )
    written = None
    # Another job may write between our reading and our writing, so go on until nothing changes.
    while (records := _read_records(results)) != written:
        content = {"packages": package_versions(), "artefacts": records}
        write_json(results / MANIFEST, content, "manifest", Provenance())
        written = records

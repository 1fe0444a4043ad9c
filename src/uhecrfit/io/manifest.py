"""`manifest.json`: each artefact of a results directory, with its hash and its inputs.

Each job leaves a record of what it wrote, and the manifest is the sum of the records. So a file
that is changed afterwards is never taken for right, and jobs on many nodes need no lock.
"""

import json
import os
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Any

from uhecrfit.io.artefacts import write_json
from uhecrfit.io.files import PathLike, sha256_of, write_atomically
from uhecrfit.io.stamp import Provenance, to_json
from uhecrfit.paths import RESOURCES, ROOT, STAN

MANIFEST = "manifest.json"
RECORDS = ".records"
# The names of inputs that have the same content on every machine start with one of these.
SHIPPED, DOWNLOAD = "uhecrfit:", "download:"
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

Records = dict[str, dict[str, Any]]


def manifest_name(path: PathLike, results: Path) -> str:
    """Name a file relative to the results directory, or to the package if it ships with that."""
    if str(path).startswith((SHIPPED, DOWNLOAD)):
        return str(path)
    absolute, root = Path(os.path.abspath(path)), os.path.abspath(results)  # noqa: PTH100
    if absolute.is_relative_to(root):
        return absolute.relative_to(root).as_posix()
    if absolute.is_relative_to(RESOURCES) or absolute.is_relative_to(STAN):
        return SHIPPED + absolute.relative_to(ROOT).as_posix()
    return os.path.relpath(absolute.resolve(), results.resolve())


def input_hashes(paths: Iterable[PathLike], results: Path) -> dict[str, str]:
    return {manifest_name(path, results): sha256_of(path) for path in paths}


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            # One of the two back ends is enough.
            continue
    return versions


def _record_files(results: Path) -> dict[str, bytes]:
    """Return the content of each record by its artefact's name. Every job reads them all."""
    root, files = str(results / RECORDS), {}
    for folder, _, names in os.walk(root):
        for path in (f"{folder}/{name}" for name in names if name.endswith(".json")):
            with open(path, "rb", buffering=0) as stream:  # noqa: PTH123
                files[path[len(root) + 1 :].removesuffix(".json")] = stream.read()
    return files


def _parsed(files: Mapping[str, bytes]) -> Records:
    records = {}
    for name, content in sorted(files.items()):
        try:
            record = json.loads(content)
            records[name] = {key: record[key] for key in ("sha256", "inputs", "packages")}
        except (ValueError, KeyError, TypeError):
            records[name] = {"sha256": "unknown", "inputs": {}, "packages": {}}
    return records


def read_records(results: Path) -> Records:
    """Return each artefact's record by its name. A damaged record matches no file."""
    return _parsed(_record_files(results))


def write_manifest(results: Path) -> None:
    written = None
    # Another job may write between our reading and our writing, so go on until nothing changes.
    while (files := _record_files(results)) != written:
        content = {"packages": package_versions(), "artefacts": _parsed(files)}
        write_json(results / MANIFEST, content, "manifest", Provenance())
        written = files


def record_outputs(
    results: Path,
    outputs: Iterable[PathLike],
    inputs: Mapping[str, str],
    tools: Mapping[str, str | None] | None = None,
) -> None:
    """Note these new artefacts, and bring the manifest up to date.

    `tools` has the versions of any programs that made them and are no Python packages.
    """
    packages = {**package_versions(), **(tools or {})}
    for output in outputs:
        name = manifest_name(output, results)
        record = {"path": name, "sha256": sha256_of(output), "inputs": inputs, "packages": packages}
        write_atomically(results / RECORDS / f"{name}.json", to_json(record).encode())
    write_manifest(results)


def missing_ancestors(results: Path, artefacts: Iterable[PathLike]) -> list[str]:
    """Return the deleted files that these artefacts were made from, however indirectly."""
    records = read_records(results)
    seen: set[str] = set()
    waiting = {manifest_name(path, results) for path in artefacts} & records.keys()
    while waiting:
        seen |= waiting
        waiting = {name for one in waiting for name in records[one]["inputs"]}
        waiting = (waiting & records.keys()) - seen
    return [str(results / name) for name in sorted(seen) if not (results / name).exists()]


def forget_missing(results: Path) -> list[str]:
    """Take the artefacts that no longer exist out of the manifest, and return their names."""
    missing = [name for name in read_records(results) if not (results / name).exists()]
    for name in missing:
        (results / RECORDS / f"{name}.json").unlink()
    write_manifest(results)
    return missing

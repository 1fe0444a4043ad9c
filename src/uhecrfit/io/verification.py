"""A results directory held against its manifest."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.artefacts import read_json
from uhecrfit.io.files import sha256_of
from uhecrfit.io.manifest import MANIFEST


@dataclass(frozen=True)
class Fault:
    state: Literal["missing", "changed", "stale"]
    reason: str = ""


def verify(results: Path) -> tuple[int, dict[str, Fault]]:
    """The number of artefacts, and the fault of each that has one."""
    if not (results / MANIFEST).is_file():
        raise UhecrfitError(
            f"{results} has no {MANIFEST}. Name a directory that a run or a fit wrote."
        )
    artefacts = read_json(results / MANIFEST, "manifest")["artefacts"]

    @cache
    def current_hash(name: str) -> str | None:
        return sha256_of(results / name) if (results / name).is_file() else None

    @cache
    def fault_of(name: str) -> Fault | None:
        if current_hash(name) != artefacts[name]["sha256"]:
            return Fault("changed" if current_hash(name) else "missing")
        for source, digest in artefacts[name]["inputs"].items():
            # A missing input is reported once if it is ours, and spoils nothing made from it.
            recorded = artefacts[source]["sha256"] if source in artefacts else digest
            if (current_hash(source) or recorded) != digest:
                return Fault("stale", f" (its input {source} has changed)")
            if source in artefacts and (fault := fault_of(source)) and fault.state == "stale":
                return Fault("stale", f" (its input {source} is stale)")
        return None

    return len(artefacts), {name: fault for name in artefacts if (fault := fault_of(name))}

"""What the planner of jobs asks of a model: the files that it reads, and its memory and time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from uhecrfit.models.interface import Model


class JobSize(NamedTuple):
    """What a job asks a cluster for: about twice the memory and ten times the time it needs."""

    mem_mb: int
    minutes: int


@dataclass(frozen=True)
class Needs(ABC):
    """Fits share their tables, so the methods for a table take its `Model.table_spec` alone."""

    model: Model

    @property
    @abstractmethod
    def program(self) -> str:
        """The name of the Stan program, in `stan/`."""

    @classmethod
    def artefacts(cls, spec: Mapping[str, Any]) -> dict[str, str]:
        """Name the files under `results/` that the model reads in the workflow."""
        return {}

    def downloads(self) -> dict[str, str]:
        """Name the downloads that its posterior reads. In the workflow, they join its `Files`."""
        return {}

    def own_files(self) -> dict[str, Path]:
        """Likewise for the user's files that its settings name. A missing one is an error."""
        return {}

    def credits(self) -> list[str]:
        """Return what a user should cite for the model and for the data that it brings."""
        return []

    @classmethod
    def table_job_size(cls, spec: Mapping[str, Any], events: int, sources: int) -> JobSize:
        minutes = 5 + events * sources // 30_000_000 + events // 3000 + sources // 20_000
        return JobSize(800 + events // 15 + sources // 500, minutes)

    def fit_job_size(self, events: int, sources: int) -> JobSize:
        """Leave room for the further attempts, each of which takes several times as long."""
        return JobSize(1000 + events // 15 + sources // 500, 15 + events // 200)

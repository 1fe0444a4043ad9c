"""The files, memory and time that the protons' jobs need."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from uhecrfit.models.needs import JobSize, Needs
from uhecrfit.models.protons.model import ProtonModel

# About how many times larger an uncertain energy scale makes a table.
_SCALE_NODES = 20


@dataclass(frozen=True)
class ProtonNeeds(Needs):
    model: ProtonModel

    @property
    def program(self) -> str:
        return self.model.method

    @classmethod
    def artefacts(cls, spec: Mapping[str, Any]) -> dict[str, str]:
        return {"losses": "losses/arrival_energies.h5"}

    @classmethod
    def table_job_size(cls, spec: Mapping[str, Any], events: int, sources: int) -> JobSize:
        low, high = spec["energy_scale"]
        more = 0 if low == high else events * _SCALE_NODES
        mem_mb, minutes = super().table_job_size(spec, events, sources)
        return JobSize(mem_mb + more // 15, minutes + more // 3000)

    def fit_job_size(self, events: int, sources: int) -> JobSize:
        mem_mb, minutes = super().fit_job_size(events, sources)
        if self.model.method == "latent":
            pairs = events * sources
            return JobSize(mem_mb + 2 * events + pairs // 500, 30 + pairs // 50)
        nodes = _SCALE_NODES * len(self.model.energy_scale)
        return JobSize(mem_mb + 30 * nodes, minutes + 2 * nodes)

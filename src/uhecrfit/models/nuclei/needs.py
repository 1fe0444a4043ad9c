"""The files, memory and time that the jobs of the model with nuclei need."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uhecrfit.data.nuclear import NUCLEAR_FILES
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.downloads import download_named
from uhecrfit.io.field_names import field_names, field_path
from uhecrfit.models.needs import JobSize, Needs
from uhecrfit.models.nuclei.settings import ENSEMBLES, NAMED_TABLES, NucleiSettings, is_named
from uhecrfit.strict import load_yaml

_METHOD = "The model of the sources: Pierre Auger Collaboration, JCAP 04 (2017) 038"
# About how many times larger an uncertain energy scale makes a table.
_SCALE_NODES = 20


@dataclass(frozen=True)
class NucleiNeeds(Needs):
    model: NucleiSettings

    @property
    def program(self) -> str:
        return "nuclei"

    @classmethod
    def artefacts(cls, spec: Mapping[str, Any]) -> dict[str, str]:
        lenses = {f"lens_{index}": f"lenses/{name}.h5" for index, name in enumerate(spec["fields"])}
        return {"response": "nuclei/response.h5", **lenses}

    def downloads(self) -> dict[str, str]:
        return {
            key: known[getattr(self.model, key)].files[0]
            for key, known in NAMED_TABLES.items()
            if getattr(self.model, key) in known
        }

    def own_files(self) -> dict[str, Path]:
        files = {}
        for key, known in NAMED_TABLES.items():
            if (choice := getattr(self.model, key)) and choice not in known:
                if not Path(choice).is_file():
                    raise UhecrfitError(
                        f"{key}: {choice!r} is neither a file nor one of {', '.join(known)}. "
                        "Check the path, or give one of those."
                    )
                files[key] = Path(choice)
        if (choice := self.model.galactic_field) and choice not in (*field_names(), *ENSEMBLES):
            files["galactic_field"] = field_path(choice)
        return files

    def credits(self) -> list[str]:
        files = (*self.downloads().values(), *NUCLEAR_FILES)
        credits = [_METHOD, *(download_named(name).credit for name in files)]
        for name in filter(is_named, self.model.field_choices):
            source = load_yaml(field_path(name))["source"].partition(", model ")[0]
            credits.append(f"The Galactic field: {source}")
        return credits

    @classmethod
    def table_job_size(cls, spec: Mapping[str, Any], events: int, sources: int) -> JobSize:
        low, high = spec["energy_scale"]
        rows = events * max(1, len(spec["fields"])) * (1 if low == high else _SCALE_NODES)
        pairs = events * sources * max(1, 20 * len(spec["fields"]))
        minutes = 5 + 5 * len(spec["fields"]) + rows // 5000 + (sources > 1000) * 10
        minutes += pairs // 20_000_000 if spec["law"] == "B" else 0
        # With a field, a large catalogue's maps cover the whole sky.
        maps_mb = min(sources, 40_000) // 20 if spec["fields"] else 0
        return JobSize(1800 + rows // 25 + sources // 50 + maps_mb, minutes)

    def fit_job_size(self, events: int, sources: int) -> JobSize:
        mem_mb, minutes = self.table_job_size(self.model.table_spec(""), events, sources)
        rows = events * max(1, len(self.model.field_choices))
        nodes = _SCALE_NODES * bool(self.model.energy_scale)
        # With a field, the fit may have to make finer tables.
        mem_mb += 1000 * bool(self.model.field_choices)
        return JobSize(mem_mb + 500 + rows * nodes // 40, minutes + 20 + nodes + rows // 200)

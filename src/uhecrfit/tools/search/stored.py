"""A finished search, and the files that hold it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from uhecrfit.arrays import Floats
from uhecrfit.io.artefacts import (
    read_grid,
    read_json,
    read_sky_map,
    write_grid,
    write_json,
    write_sky_map,
)
from uhecrfit.io.stamp import Provenance
from uhecrfit.tools.search.surface import Surface


@dataclass(frozen=True, eq=False)
class FinishedSearch:
    """`surface` and the maps of `significance` are at the best threshold."""

    summary: dict[str, Any]
    surface: Surface
    significance: dict[str, Floats]
    sky_ts: Floats

    def save(self, directory: Path, provenance: Provenance) -> None:
        grids = {"surface": asdict(self.surface), "sky_ts": self.sky_ts}
        write_grid(directory / "ts.h5", grids, "search_ts", provenance)
        write_sky_map(directory / "significance.fits", self.significance, "", "li_ma", provenance)
        write_json(directory / "search.json", self.summary, "search", provenance)

    @classmethod
    def load(cls, directory: Path) -> Self:
        grids = read_grid(directory / "ts.h5", "search_ts")
        return cls(
            read_json(directory / "search.json", "search"),
            Surface(**grids["surface"]),
            read_sky_map(directory / "significance.fits", "li_ma"),
            grids["sky_ts"],
        )

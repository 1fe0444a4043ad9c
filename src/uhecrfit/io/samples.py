"""Event lists, catalogues and arrival energies as artefacts, with the plain column names."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from uhecrfit.data.samples import Catalogue, Events
from uhecrfit.io.artefacts import read_grid, read_table, write_grid, write_table
from uhecrfit.io.files import PathLike, sha256_of
from uhecrfit.io.stamp import STAMP_KEY, Provenance, portable_names
from uhecrfit.physics.losses import ArrivalEnergies

if TYPE_CHECKING:
    from astropy.table import Table

# Column name -> (attribute, unit).
_POSITION = {"ra": ("ra_deg", "deg"), "dec": ("dec_deg", "deg")}
_EVENT_COLUMNS = _POSITION | {
    "energy_eev": ("energy_eev", "EeV"),
    "energy_resolution": ("energy_resolution", ""),
    "angular_resolution_deg": ("angular_resolution_deg", "deg"),
    "ln_a": ("ln_a", ""),
    "ln_a_error": ("ln_a_error", ""),
}
_CATALOGUE_COLUMNS = (
    {"name": ("names", "")}
    | _POSITION
    | {"distance_mpc": ("distance_mpc", "Mpc"), "flux": ("flux", "")}
)


def as_table(sample: Events | Catalogue) -> "Table":
    from astropy.table import Column, Table

    columns = _EVENT_COLUMNS if isinstance(sample, Events) else _CATALOGUE_COLUMNS
    return Table(
        [
            Column(getattr(sample, attribute), name=name, unit=unit or None)
            for name, (attribute, unit) in columns.items()
            if getattr(sample, attribute) is not None
        ]
    )


def _attributes(table: "Table", columns: Mapping[str, tuple[str, str]]) -> dict[str, Any]:
    return {
        attribute: np.array(table[name])
        for name, (attribute, _) in columns.items()
        if name in table.colnames
    }


def _portable(notes: Mapping[str, Any] | None) -> dict[str, Any]:
    """The notes name the files that were read by their paths, which must not be stored."""
    items = (notes or {}).items()
    return {key: portable_names(value) if key == "files" else value for key, value in items}


def save_events(
    path: PathLike,
    events: Events,
    provenance: Provenance,
    notes: Mapping[str, Any] | None = None,
    truth: Mapping[str, Any] | None = None,
) -> None:
    """`notes` go into the header; `truth` adds a simulation's columns."""
    table = as_table(events)
    for name, column in (truth or {}).items():
        table[name] = column
    table.meta = {"simulated": events.simulated, **_portable(notes)}
    write_table(path, table, "events", provenance)


def load_events(path: PathLike) -> tuple[Events, dict[str, Any]]:
    """Return the events, and the notes in their header."""
    table = read_table(path, "events")
    return Events(
        **_attributes(table, _EVENT_COLUMNS), simulated=table.meta["simulated"]
    ), table.meta


def save_catalogue(
    path: PathLike,
    catalogue: Catalogue,
    provenance: Provenance,
    notes: Mapping[str, Any] | None = None,
) -> None:
    table = as_table(catalogue)
    table.meta = _portable(notes)
    write_table(path, table, "catalogue", provenance)


def load_catalogue(path: PathLike) -> Catalogue:
    table = read_table(path, "catalogue")
    notes = {key: value for key, value in table.meta.items() if key != STAMP_KEY}
    return Catalogue(**_attributes(table, _CATALOGUE_COLUMNS), label=Path(path).stem, notes=notes)


def save_arrival_energies(path: PathLike, losses: ArrivalEnergies, provenance: Provenance) -> None:
    write_grid(path, asdict(losses), "arrival_energies", provenance)


def load_arrival_energies(path: PathLike) -> ArrivalEnergies:
    """A job asks for this with every table and simulation, so an unchanged file is read once."""
    return _arrival_energies(Path(path), sha256_of(path) if Path(path).is_file() else None)


@lru_cache(maxsize=1)
def _arrival_energies(path: Path, sha256: str | None) -> ArrivalEnergies:
    return ArrivalEnergies(**read_grid(path, "arrival_energies"))

"""From a user's file, or a name that the project knows, to a data set or a catalogue."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS, label_of
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.downloads import download_directory, download_named
from uhecrfit.io.files import PathLike, sha256_of
from uhecrfit.io.manifest import DOWNLOAD
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.published import named_catalogue, named_events, notes_on, rows_left_out
from uhecrfit.io.readers.catalogues import read_catalogue
from uhecrfit.io.readers.cuts import select_sources
from uhecrfit.io.readers.events import read_events
from uhecrfit.io.readers.options import CatalogueOptions, EventOptions
from uhecrfit.io.readers.reading import Reading
from uhecrfit.io.readers.selection import select_events
from uhecrfit.models.interface import Model
from uhecrfit.models.registry import needs_of
from uhecrfit.pipeline.data_sets import account_of

log = logging.getLogger(__name__)


def _require_file(source: PathLike, known: dict[str, Any]) -> None:
    if not Path(source).exists():
        raise UhecrfitError(
            f"{source} is neither a file nor one of {', '.join(known)}. Check the path."
        )


def _name_of(source: PathLike, named: object, options: EventOptions | CatalogueOptions) -> str:
    if named and (options.columns or options.units or options.table is not None):
        raise UhecrfitError(
            f"{source} is a named data set, whose columns and units are known. "
            "Leave those options out."
        )
    stem = Path(source).name.split(".")[0]
    # A user's file must not pass for a data set of ours in titles and summaries.
    return stem if named or (stem and label_of(stem) == stem) else f"file {Path(source).name}"


def _hash_of(path: PathLike) -> dict[str, Any]:
    return {"files": {str(Path(path).absolute()): sha256_of(path)}}


def _download_hashes(files: tuple[str, ...]) -> dict[str, Any]:
    return {"files": {DOWNLOAD + file: download_named(file).sha256 for file in files}}


def model_notes(model: Model) -> list[dict[str, Any]]:
    """Return the hashes of the files that a model's settings name, as notes like a data set's."""
    needs = needs_of(model)
    downloads = _download_hashes(tuple(needs.downloads().values()))
    return [downloads, *map(_hash_of, needs.own_files().values())]


def _read_as(
    kind: str, source: PathLike, named: bool, options: EventOptions | CatalogueOptions, rows: int
) -> dict[str, Any]:
    """Note what it takes to read the same rows again."""
    given = options.model_dump(mode="json", exclude_defaults=True)
    return {kind: Path(source).name, "named": named, "options": given, "rows": rows}


def data_set_from(
    source: PathLike,
    observatory: PathLike | None,
    threshold_eev: float | None,
    options: EventOptions,
) -> DataSet:
    named = NAMED_EVENTS.get(source) if isinstance(source, str) else None
    if named is None:
        _require_file(source, NAMED_EVENTS)
    if observatory is None and named is None:
        raise UhecrfitError(
            f"{source} needs its observatory, whose exposure and resolutions the fit depends on. "
            "Give --observatory with auger2014, auger2022, ta2014 or a YAML file of your own."
        )
    array = load_observatory(observatory or NAMED_EVENTS[str(source)].observatory)
    name = _name_of(source, named, options)
    if named is None:
        reading = read_events(source, options, array, threshold_eev)
        notes = _hash_of(source)
    else:
        directory = download_directory(named.files)
        reading = select_events(named_events(name, directory), array, threshold_eev, name)
        notes = notes_on(name) | _download_hashes(named.files)
    threshold = float(threshold_eev or array.threshold_eev)
    notes["read_as"] = _read_as("events", source, bool(named), options, len(reading.sample))
    if observatory and Path(observatory).suffix:
        notes["read_as"]["observatory"] = Path(observatory).name
    return DataSet(
        name, reading.sample, array, threshold, notes | account_of(reading, name, source)
    )


def catalogue_from(source: PathLike, options: CatalogueOptions, need_flux: bool) -> Catalogue:
    named = NAMED_CATALOGUES.get(source) if isinstance(source, str) else None
    name = _name_of(source, named, options)
    reading: Reading[Catalogue]
    if named is None:
        _require_file(source, NAMED_CATALOGUES)
        reading, notes = read_catalogue(source, options, need_flux), _hash_of(source)
    else:
        directory = download_directory(named.files)
        reading = select_sources(named_catalogue(name, directory), options, name)
        notes = notes_on(name) | _download_hashes(named.files)
        notes["rows_left_out"] = rows_left_out(name, directory)
    cuts = options.model_dump(
        exclude_defaults=True, exclude={"columns", "units", "encoding", "decimal", "table"}
    )
    notes |= account_of(reading, name, source) | {"cuts": cuts}
    notes["read_as"] = _read_as("catalogue", source, bool(named), options, len(reading.sample))
    return replace(reading.sample, label=name, notes=notes)

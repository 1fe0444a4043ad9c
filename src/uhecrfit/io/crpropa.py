"""CRPropa's text and HDF5 output, read by column name and in the units that its header gives."""

import codecs
import gzip
import io
import logging
import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.artefacts import read_grid, write_grid
from uhecrfit.io.files import PathLike
from uhecrfit.io.samples import save_events
from uhecrfit.io.stamp import Provenance
from uhecrfit.physics.hits import NEUTRON, PROTON, DetectedSample, Hits, join_hits
from uhecrfit.physics.losses import KM_PER_MPC

logger = logging.getLogger(__name__)

# Attribute of Hits -> CRPropa's columns.
_COLUMNS = {
    "particle": ("ID",),
    "arrival_eev": ("E",),
    "weight": ("W",),
    "emitted_particle": ("ID0",),
    "emitted_eev": ("E0",),
    "path_mpc": ("D",),
    "position_mpc": ("X", "Y", "Z"),
    "heading": ("Px", "Py", "Pz"),
    "source_mpc": ("X0", "Y0", "Z0"),
    "emitted_heading": ("P0x", "P0y", "P0z"),
}
_USED = {column for columns in _COLUMNS.values() for column in columns}
_NEEDED_FOR_ANALYSIS = ("emitted_eev", "position_mpc", "heading", "source_mpc")
_UNIT_LINES = {
    "eev": re.compile(r"Energy\s+\[(.*)\]"),
    "mpc": re.compile(r"(?:Position|Trajectory\s+length)\s+\[(.*)\]"),
}
_UNIT_NAMES = {"eev": "EeV", "mpc": "Mpc"}
# HDF5 output gives its units in joules and metres. CRPropa's electron-volt is CODATA 2006's.
_HDF5_UNITS = {"eev": ("EnergyScale", 0.1602176487), "mpc": ("LengthScale", 1e3 * KM_PER_MPC)}
_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_GZIP_MAGIC = b"\x1f\x8b"
# Text output keeps six digits.
_UNIT_VECTOR_TOLERANCE = 1e-3
_PARTICLE_NAMES = {
    PROTON: "protons",
    NEUTRON: "neutrons",
    22: "photons",
    11: "electrons",
    -11: "positrons",
}
_RECOPY = "Copy it again as CRPropa wrote it, or repeat the run and close its output."


@dataclass(frozen=True)
class CrpropaOutput:
    """Hits, with the file or files that they came from and what a user should know about them."""

    hits: Hits
    origin: str
    version: str | None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class _RawTable:
    """Columns as written. `scales` turn them into EeV and Mpc; `place` names a row for a user."""

    columns: dict[str, np.ndarray]
    scales: dict[str, float]
    version: str | None
    place: Callable[[int], str]


def _text_scales(comments: Sequence[str], path: PathLike) -> dict[str, float]:
    scales: dict[str, float] = {}
    for comment in comments:
        for unit, pattern in _UNIT_LINES.items():
            if not (match := pattern.search(comment)):
                continue
            stated = re.fullmatch(rf"(\d+\.?\d*(?:[eE][-+]?\d+)?)\s+{_UNIT_NAMES[unit]}", match[1])
            if not stated:
                raise UhecrfitError(
                    f"{path} gives the unit [{match[1]}], where CRPropa writes one such as "
                    f"[1 {_UNIT_NAMES[unit]}]. {_RECOPY}"
                )
            if scales.setdefault(unit, float(stated[1])) != float(stated[1]):
                raise UhecrfitError(
                    f"{path} gives two different multiples of {_UNIT_NAMES[unit]} as its unit. "
                    "Join only the output of runs with the same units."
                )
    return scales


def _numbers(cells: Sequence[str], name: str, place: Callable[[int], str]) -> np.ndarray:
    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            numbers[row] = float(cell)
        except ValueError:
            raise UhecrfitError(
                f"{place(row)}: {name} is {cell!r}, not a number. {_RECOPY}"
            ) from None
    return numbers


def _parse_text(content: bytes, path: PathLike) -> _RawTable:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only tags and comments can hold more than ASCII, and neither is used.
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    names: list[str] = []
    comments, rows, line_numbers = [], [], []
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if line.startswith("#"):
            comments.append(line)
            words = line[1:].split()
            if {"ID", "E"} <= set(words):
                if names not in ([], words):
                    raise UhecrfitError(
                        f"{path}, line {number}: a second header names other columns. "
                        "Join only the output of runs with the same columns."
                    )
                names = words
        elif line:
            # Tabs first, since a tag may hold spaces.
            cells = line.split("\t")
            rows.append(cells if len(cells) == len(names) else line.split())
            line_numbers.append(number)
    if not names:
        raise UhecrfitError(
            f"{path} has no header line that names the columns ID and E, as in '# D ID E X Y Z'. "
            "Give the file as CRPropa 3 wrote it, with an output type such as Output.Event3D."
        )
    if len(set(names)) < len(names):
        raise UhecrfitError(f"{path} names a column twice in its header. {_RECOPY}")

    def place(row: int) -> str:
        return f"{path}, line {line_numbers[row]}"

    for row, cells in enumerate(rows):
        if len(cells) != len(names):
            raise UhecrfitError(
                f"{place(row)}: {len(cells)} values, where the header names {len(names)}. {_RECOPY}"
            )
    # A number cut short is still a number, so the last one is held against the one above it.
    if rows and names[-1] in _USED and not text[-1].isspace():
        last, above = (re.sub(r"\d", "0", cells[-1].lstrip(" -")) for cells in (rows[-1], rows[0]))
        if len(rows) == 1 or last.replace("-", "+") != above.replace("-", "+"):
            raise UhecrfitError(f"{place(-1)}: the file ends inside a number. {_RECOPY}")
    columns = {
        name: _numbers([cells[index] for cells in rows], name, place)
        for index, name in enumerate(names)
        if name in _USED
    }
    version = re.search(r"CRPropa version: (\S+)", "\n".join(comments))
    return _RawTable(columns, _text_scales(comments, path), version[1] if version else None, place)


def _parse_hdf5(content: bytes, path: PathLike) -> _RawTable:
    import h5py

    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            table = file.get("CRPROPA3")
            if not isinstance(table, h5py.Dataset) or not table.dtype.names:
                raise UhecrfitError(
                    f"{path} has no table named CRPROPA3. Give a file that HDF5Output wrote."
                )
            # Only these fields: CRPropa pads each row to more than a kilobyte.
            names = [name for name in table.dtype.names if name in _USED]
            rows = table.fields(names)[()] if names else {}
            scales = {
                unit: float(table.attrs[key]) / si
                for unit, (key, si) in _HDF5_UNITS.items()
                if key in table.attrs
            }
            version = table.attrs.get("Version")
            columns = {name: rows[name].astype(float) for name in names}
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise UhecrfitError(f"{path} is truncated or damaged ({error}). {_RECOPY}") from None
    version = version.decode(errors="replace") if isinstance(version, bytes) else version
    return _RawTable(columns, scales, version, lambda row: f"{path}, row {row + 1}")


def _check_values(attribute: str, values: np.ndarray, raw: _RawTable) -> None:
    """`values` has one column for each of the attribute's."""
    first = values[:, 0]
    valid, demand = np.isfinite(values).all(axis=1), "finite"
    if attribute.endswith("particle"):
        # A spreadsheet rounds the code of any nucleus to 1.00E+09, which is no particle's.
        valid = (np.abs(first) < 2**31) & (first == np.round(first)) & (first != 1e9)
        demand = "a particle's code"
    elif attribute.endswith("eev"):
        valid, demand = valid & (first > 0), "positive and finite"
    elif attribute in ("weight", "path_mpc"):
        valid, demand = valid & (first >= 0), "finite and not negative"
    elif attribute.endswith("heading"):
        valid = np.abs(np.linalg.norm(values, axis=1) - 1) < _UNIT_VECTOR_TOLERANCE
        demand = "a unit vector"
    if not valid.all():
        row = int(valid.argmin())
        found = ", ".join(f"{value:g}" for value in values[row])
        raise UhecrfitError(
            f"{raw.place(row)}: {', '.join(_COLUMNS[attribute])} must be {demand} "
            f"(found {found}). {_RECOPY}"
        )


def _as_hits(raw: _RawTable, path: PathLike) -> Hits:
    if not {"ID", "E"} <= raw.columns.keys():
        raise UhecrfitError(
            f"{path} lacks the column ID or E. Repeat the run with the output type Output.Event3D."
        )
    quantities: dict[str, Any] = {"weight": np.ones(len(raw.columns["E"]))}
    for attribute, names in _COLUMNS.items():
        # One-dimensional runs write X without Y and Z.
        if not all(name in raw.columns for name in names):
            continue
        values = np.column_stack([raw.columns[name] for name in names])
        _check_values(attribute, values, raw)
        if (unit := attribute.rpartition("_")[2]) in _UNIT_NAMES:
            if not 0 < raw.scales.get(unit, 0) < np.inf:
                raise UhecrfitError(
                    f"{path} does not give the unit of {names[0]}. Keep CRPropa's whole header."
                )
            values *= raw.scales[unit]
        elif attribute.endswith("heading"):
            values /= np.linalg.norm(values, axis=1, keepdims=True)
        elif attribute.endswith("particle"):
            values = values.astype(np.int64)
        quantities[attribute] = values if len(names) > 1 else values[:, 0]
    return Hits(**quantities)


def _particle_name(code: int) -> str:
    if code in _PARTICLE_NAMES:
        return _PARTICLE_NAMES[code]
    if code > 10**9:
        return f"nuclei with Z = {code // 10_000 % 1000} and A = {code // 10 % 1000}"
    return "neutrinos" if abs(code) in (12, 14, 16) else f"particles with ID {code}"


def particle_counts(codes: np.ndarray) -> dict[str, int]:
    counts: dict[str, int] = {}
    for code, count in zip(*np.unique(codes, return_counts=True), strict=True):
        name = _particle_name(int(code))
        counts[name] = counts.get(name, 0) + int(count)
    return counts


def _listed(codes: np.ndarray) -> str:
    return ", ".join(f"{name}: {count}" for name, count in particle_counts(codes).items())


def _remarks(hits: Hits) -> tuple[str, ...]:
    remarks = []
    if hits.heading is None:
        remarks.append("It has no directions (Px, Py, Pz), as after a one-dimensional run.")
    for codes, verb in ((hits.particle, "are"), (hits.emitted_particle, "were emitted as")):
        if codes is not None and len(others := codes[codes != PROTON]):
            remarks.append(
                f"{len(others)} of its {len(hits)} hits {verb} particles other than protons "
                f"({_listed(others)})."
            )
    if np.any(hits.weight != 1):
        remarks.append(f"Its weights run from {hits.weight.min():g} to {hits.weight.max():g}.")
    return tuple(remarks)


def read_crpropa(path: PathLike) -> CrpropaOutput:
    """Every hit of a text or HDF5 file, gzipped or not. The content tells the format."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise UhecrfitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if content.startswith(_GZIP_MAGIC):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise UhecrfitError(f"{path} is truncated or damaged ({error}). {_RECOPY}") from None
    if not content.strip():
        raise UhecrfitError(
            f"{path} is empty, as CRPropa leaves it when nothing hits the observer. "
            "Emit more particles, and close the output at the end of the run."
        )
    raw = (_parse_hdf5 if content.startswith(_HDF5_MAGIC) else _parse_text)(content, path)
    hits = _as_hits(raw, path)
    return CrpropaOutput(hits, str(path), raw.version, _remarks(hits))


def no_hits() -> Hits:
    """What a three-dimensional run records when nothing reaches the observer."""
    columns = {name: np.empty(0) for name in _USED}
    return _as_hits(_RawTable(columns, dict.fromkeys(_UNIT_NAMES, 1.0), None, str), "")


def save_shard(path: PathLike, output: CrpropaOutput, provenance: Provenance) -> None:
    content = {"hits": output.hits.columns(), "crpropa_version": output.version}
    write_grid(path, content, "crpropa_shard", provenance)


def load_shards(paths: Sequence[PathLike]) -> CrpropaOutput:
    shards = [read_grid(path, "crpropa_shard") for path in paths]
    hits = join_hits([Hits(**shard["hits"]) for shard in shards])
    version = ", ".join(sorted({shard["crpropa_version"] for shard in shards}))
    return CrpropaOutput(hits, str(Path(paths[0]).parent), version, _remarks(hits))


def load_proton_hits(
    paths: Sequence[PathLike], shards: bool
) -> tuple[CrpropaOutput, dict[str, Any]]:
    """The hits that the model describes, from our shards or one file, and notes on the others."""
    output = load_shards(paths) if shards else read_crpropa(paths[0])
    hits, origin = output.hits, output.origin
    for remark in output.remarks:
        logger.warning("%s: %s", origin, remark)
    if missing := [name for name in _NEEDED_FOR_ANALYSIS if getattr(hits, name) is None]:
        columns = ", ".join(column for name in missing for column in _COLUMNS[name])
        fault = "has no directions: it lacks" if "heading" in missing else "lacks"
        raise UhecrfitError(
            f"{origin} {fault} the columns {columns}. "
            "Give the output of a three-dimensional run, of type Output.Event3D."
        )
    kept = hits.from_protons
    if not kept.any():
        raise UhecrfitError(
            f"{origin} has {len(hits)} hits, and none is a nucleon emitted as a proton. Emit "
            "protons, and more of them (crpropa.shards, crpropa.protons_per_shard)."
        )
    if not kept.all():
        logger.warning(
            "Left out, as not nucleons emitted as protons: %s.", _listed(hits.particle[~kept])
        )
    notes = {
        "crpropa_version": output.version,
        "hits_read": len(hits),
        "particles_used": particle_counts(hits.particle[kept]),
        "particles_left_out": particle_counts(hits.particle[~kept]),
        "remarks": list(output.remarks),
    }
    return CrpropaOutput(hits[kept], origin, output.version, output.remarks), notes


def save_sample(
    path: PathLike, sample: DetectedSample, provenance: Provenance, notes: Mapping[str, Any]
) -> None:
    """Events with their truth; `source` and `hit` are −1 for the background."""
    simulation, from_hits = sample.simulation, int(np.count_nonzero(sample.hit >= 0))
    measured = {
        "events_from_sources": from_hits,
        "events_from_background": len(sample.hit) - from_hits,
        "hits_left_out": sample.hits_left_out,
        "source_flux_per_km2_yr": sample.source_flux,
        "background_flux_per_km2_yr": sample.background_flux,
        "alpha_of_hits": sample.alpha_of_hits,
        "alpha_of_hits_error": sample.alpha_of_hits_error,
    }
    truth = {
        "source": simulation.source,
        "emitted_eev": simulation.emitted_eev,
        "arrival_eev": simulation.arrival_eev,
        "hit": sample.hit,
    }
    save_events(path, simulation.events, provenance, {**notes, **measured}, truth)


@contextmanager
def blaming(output: CrpropaOutput) -> Iterator[None]:
    """Turn what the physics finds wrong with these hits into a message that names their file."""
    try:
        yield
    except ValueError as error:
        raise UhecrfitError(
            f"{output.origin} cannot be used: {error}. The run must follow the paper's set-up "
            "(α = 3 from 20 EeV, the sbg sources on ICRS axes, an observer at the origin), "
            "with enough protons (crpropa.shards, crpropa.protons_per_shard); see docs/crpropa.md."
        ) from None

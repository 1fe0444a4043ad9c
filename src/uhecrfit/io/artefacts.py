"""Stamped files, one writer and one reader for each format.

Each format's library is imported on use, because every job pays for its imports.
"""

import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.delimited import delimited_rows, is_plain
from uhecrfit.io.files import PathLike, write_atomically
from uhecrfit.io.stamp import (
    REMAKE,
    STAMP_KEY,
    Provenance,
    check_stamp,
    make_stamp,
    short_stamp,
    to_json,
)

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure

_COMMENTS = {".tex": "% {}", ".bib": "% {}", ".md": "<!-- {} -->", ".html": "<!-- {} -->"}


class DamagedArtefact(UhecrfitError):
    """An artefact is absent, or cannot be read whole."""


@contextmanager
def _reading(path: PathLike) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise DamagedArtefact(f"{path} does not exist. Check the path, or make it first.") from None
    except (OSError, ValueError, KeyError, TypeError, EOFError) as error:
        detail = str(error).partition("\n")[0]
        raise DamagedArtefact(f"{path} is truncated or damaged ({detail}). {REMAKE}") from None


def write_table(path: PathLike, table: "Table", kind: str, provenance: Provenance) -> None:
    """ECSV. The table's `meta` must hold only what JSON can."""
    stamped = table.copy(copy_data=False)
    stamp = make_stamp(kind, provenance) | {"rows": len(table)}
    stamped.meta = json.loads(to_json(dict(table.meta))) | {STAMP_KEY: stamp}
    text = io.StringIO()
    if is_plain(table):
        stamped[:0].write(text, format="ascii.ecsv")
        text.write(delimited_rows(table, " ", lambda cell: cell.strip(" \t")))
    else:
        stamped.write(text, format="ascii.ecsv")
    write_atomically(path, text.getvalue().encode())


def read_table(path: PathLike, kind: str) -> "Table":
    from astropy.table import Table

    with _reading(path):
        text = Path(path).read_text(encoding="utf-8")
        if not text.endswith("\n"):
            raise ValueError("its last line is incomplete")
        table = Table.read(text.split("\n"), format="ascii.ecsv")
        rows = check_stamp(table.meta.get(STAMP_KEY), kind, path)["rows"]
        if len(table) != rows:
            raise ValueError(f"it has {len(table)} of its {rows} rows")
    return table


def write_grid(
    path: PathLike, content: Mapping[str, Any], kind: str, provenance: Provenance
) -> None:
    """HDF5. Arrays become data sets, mappings become groups, and the rest JSON attributes."""
    import h5py

    def fill(group: h5py.Group, items: Mapping[str, Any]) -> None:
        for name, value in items.items():
            if isinstance(value, np.ndarray):
                group.create_dataset(name, data=value, fletcher32=value.ndim > 0 and value.size > 0)
            elif isinstance(value, Mapping):
                fill(group.create_group(name, track_order=True), value)
            else:
                group.attrs[name] = to_json(value)

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        file.attrs[STAMP_KEY] = to_json(make_stamp(kind, provenance))
        fill(file, content)
    write_atomically(path, buffer.getvalue())


def read_grid(path: PathLike, kind: str) -> dict[str, Any]:
    """What `write_grid` was given."""
    import h5py

    def load(group: h5py.Group) -> dict[str, Any]:
        content = {name: json.loads(text) for name, text in group.attrs.items()}
        for name, item in group.items():
            content[name] = load(item) if isinstance(item, h5py.Group) else item[()]
        return content

    with _reading(path), h5py.File(path, "r", locking=False) as file:
        check_stamp(file.attrs.get(STAMP_KEY), kind, path)
        return {name: value for name, value in load(file).items() if name != STAMP_KEY}


def write_json(
    path: PathLike, content: Mapping[str, Any], kind: str, provenance: Provenance
) -> None:
    stamp = make_stamp(kind, provenance)
    document = {"schema_version": stamp.pop("schema_version"), **content, "provenance": stamp}
    write_atomically(path, (to_json(document, indent=2) + "\n").encode())


def read_json(path: PathLike, kind: str) -> dict[str, Any]:
    with _reading(path):
        document = dict(json.loads(Path(path).read_bytes()))
        stamp = document.get("provenance", {}) | {"schema_version": document.get("schema_version")}
        check_stamp(stamp, kind, path)
    return document


def write_text(path: PathLike, text: str, kind: str, provenance: Provenance) -> None:
    """LaTeX, BibTeX, Markdown or HTML, by the suffix. The stamp is a comment on the last line."""
    comment = _COMMENTS[Path(path).suffix].format(
        to_json({STAMP_KEY: short_stamp(kind, provenance)})
    )
    write_atomically(path, f"{text.rstrip()}\n\n{comment}\n".encode())


def read_text(path: PathLike, kind: str) -> str:
    with _reading(path):
        text, _, comment = Path(path).read_text(encoding="utf-8").rstrip().rpartition("\n")
        stamp = json.loads(comment[comment.index("{") : comment.rindex("}") + 1])
        check_stamp(stamp[STAMP_KEY], kind, path)
    return text


def write_figure(
    path: PathLike, figure: "Figure", provenance: Provenance, *, truetype: bool = True
) -> None:
    """PDF or PNG, by the suffix. Its metadata hold the stamp, and the figure's label as a title.

    Embedding TrueType fonts takes longer than drawing. Without `truetype`, a PDF follows
    Matplotlib's `pdf.fonttype`, whose default is Type 3 outlines.
    """
    import matplotlib

    stamp = to_json({STAMP_KEY: make_stamp("figure", provenance)})
    suffix = Path(path).suffix[1:]
    options: dict[str, Any] = {
        # Without a date, the same figure gives the same bytes.
        "pdf": {"metadata": {"Subject": stamp, "CreationDate": None}},
        "png": {"metadata": {"Description": stamp}, "pil_kwargs": {"compress_level": 3}},
    }
    if caption := figure.get_label():
        options[suffix]["metadata"]["Title"] = caption
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42} if truetype else {}):
        figure.savefig(buffer, format=suffix, **options[suffix])
    write_atomically(path, buffer.getvalue())


def write_draws(
    path: PathLike, groups: Mapping[str, Mapping[str, np.ndarray]], provenance: Provenance
) -> None:
    """NetCDF in ArviZ's layout: in each group, arrays of shape (chains, draws)."""
    import h5netcdf

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs[STAMP_KEY] = to_json(make_stamp("posterior", provenance))
        for group_name, variables in groups.items():
            group = file.create_group(group_name)
            sizes = dict(zip(("chain", "draw"), next(iter(variables.values())).shape, strict=True))
            group.dimensions = sizes
            for name, size in sizes.items():
                group.create_variable(name, (name,), data=np.arange(size))
            for name, values in variables.items():
                is_flag = values.dtype == bool
                data = values.astype("i1") if is_flag else values
                variable = group.create_variable(name, tuple(sizes), data=data)
                if is_flag:
                    variable.attrs["dtype"] = "bool"
    write_atomically(path, buffer.getvalue())


def read_draws(path: PathLike, group: str = "posterior") -> dict[str, np.ndarray]:
    import h5py

    with _reading(path), h5py.File(path, "r", locking=False) as file:
        check_stamp(file.attrs.get(STAMP_KEY), "posterior", path)
        return {name: item[()] for name, item in file[group].items() if item.ndim == 2}


def write_sky_map(
    path: PathLike, maps: Mapping[str, np.ndarray], unit: str, kind: str, provenance: Provenance
) -> None:
    """HEALPix FITS in Galactic coordinates and RING order, one column for each map."""
    from astropy.io import fits

    columns = [fits.Column(name, "D", unit, array=values) for name, values in maps.items()]
    table = fits.BinTableHDU.from_columns(columns)
    pixels = len(table.data)
    table.header.update(
        PIXTYPE="HEALPIX",
        ORDERING="RING",
        COORDSYS="G",
        NSIDE=round(np.sqrt(pixels / 12)),
        FIRSTPIX=0,
        LASTPIX=pixels - 1,
        INDXSCHM="IMPLICIT",
        OBJECT="FULLSKY",
    )
    # Escaped because FITS readers disagree on a quote inside a continued string.
    table.header[STAMP_KEY] = to_json(make_stamp(kind, provenance)).replace("'", "\\u0027")
    buffer = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(buffer)
    write_atomically(path, buffer.getvalue())


def read_sky_map(path: PathLike, kind: str) -> dict[str, np.ndarray]:
    from astropy.io import fits

    with _reading(path):
        content = Path(path).read_bytes()
        if len(content) % 2880:
            raise ValueError("it ends inside a FITS block")
        table = fits.HDUList.fromstring(content)[-1]
        check_stamp(table.header.get(STAMP_KEY), kind, path)
        return {name: np.array(table.data[name], dtype=float) for name in table.columns.names}


def save_figure(
    paths: Iterable[PathLike], figure: "Figure", provenance: Provenance, *, truetype: bool = True
) -> None:
    """Write one figure in several formats."""
    import matplotlib

    for path in paths:
        write_figure(path, figure, provenance, truetype=truetype)
        # The layout is settled now. With any engine, even "none", saving draws the figure twice.
        no_engine: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
        with matplotlib.rc_context(no_engine):
            figure.set_layout_engine(None)

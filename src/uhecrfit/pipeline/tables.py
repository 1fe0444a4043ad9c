"""Make and store the likelihood table of any model."""

from collections.abc import Mapping
from typing import Any

from uhecrfit.data.samples import Catalogue, DataSet, Weights
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.artefacts import read_grid, write_grid
from uhecrfit.io.files import PathLike
from uhecrfit.io.readers.selection import require_reachable
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.interface import Files, Table
from uhecrfit.models.registry import builder_class


def require_usable(catalogue: Catalogue, weights: Weights) -> None:
    if not len(catalogue):
        raise UhecrfitError(f"The catalogue {catalogue.label} has no sources. Keep at least one.")
    require_reachable(catalogue, f"The catalogue {catalogue.label}")
    if weights == "flux" and catalogue.flux is None:
        raise UhecrfitError(
            f"Flux weights need a flux for each source, which {catalogue.label} lacks. Use equal "
            "weights, or see why with `uhecrfit check catalogue FILE --weights flux`."
        )


def make_table(spec: Mapping[str, Any], data: DataSet, catalogue: Catalogue, files: Files) -> Table:
    require_usable(catalogue, spec["weights"])
    return builder_class(spec["model"]).tabulate(spec, data, catalogue, files)


def save_table(path: PathLike, table: Table, provenance: Provenance) -> None:
    write_grid(path, table, "likelihood_table", provenance)


def load_table(path: PathLike) -> Table:
    return read_grid(path, "likelihood_table")

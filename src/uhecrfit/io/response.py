"""The response of nuclei as an artefact, and its place in the user's cache."""

import hashlib
import logging
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import sparse

from uhecrfit.data.nuclear import ELEMENTS, NUCLEAR_FILES
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.artefacts import read_grid, write_grid
from uhecrfit.io.cache import cache_directory
from uhecrfit.io.downloads import download_directory, download_named, read_checked
from uhecrfit.io.files import PathLike
from uhecrfit.io.nuclear_tables import read_nuclear_tables
from uhecrfit.io.stamp import REMAKE, Provenance, to_json
from uhecrfit.paths import PACKAGE
from uhecrfit.physics.nuclei.grid import Grid
from uhecrfit.physics.nuclei.response import Response
from uhecrfit.physics.nuclei.solver import solve_response

logger = logging.getLogger(__name__)

KIND = "nuclei_response"
_AXES = ("distance_mpc", "charge", "mass_number", "energy_eev", "rigidity_ev")
# The code on which the response's numbers depend.
_SOLVER_SOURCES = (
    "data/nuclear.py",
    "io/nuclear_tables.py",
    "io/response.py",
    "physics/cosmology.py",
    "physics/losses.py",
    "physics/nuclei/adjoint.py",
    "physics/nuclei/deposit.py",
    "physics/nuclei/exponential.py",
    "physics/nuclei/grid.py",
    "physics/nuclei/network.py",
    "physics/nuclei/photons.py",
    "physics/nuclei/rates.py",
    "physics/splines.py",
    "physics/nuclei/solver.py",
    "physics/nuclei/steps.py",
    "physics/quadrature.py",
)


def write_response(path: PathLike, response: Response, provenance: Provenance) -> None:
    matrix = response.matrix
    narrowest = np.min_scalar_type(matrix.shape[1])
    content = {name: getattr(response, name) for name in _AXES} | {
        "elements": list(ELEMENTS),
        "row_lengths": np.diff(matrix.indptr).astype(narrowest),
        "columns": matrix.indices.astype(narrowest),
        "values": matrix.data.astype(np.float32),
    }
    write_grid(path, content, KIND, provenance)


def read_response(path: PathLike) -> Response:
    content = read_grid(path, KIND)
    try:
        axes = {name: content[name] for name in _AXES}
        starts = np.zeros(len(content["row_lengths"]) + 1, dtype=np.int32)
        np.cumsum(content["row_lengths"], out=starts[1:])
        rows = len(axes["distance_mpc"]) * len(axes["charge"]) * len(axes["energy_eev"])
        # In double precision, since every product with a spectrum would convert them otherwise.
        matrix = sparse.csr_array(
            (content["values"].astype(float), content["columns"].astype(np.int32), starts),
            shape=(rows, len(ELEMENTS) * len(axes["rigidity_ev"])),
        )
        matrix.check_format()
    except (KeyError, ValueError) as error:
        raise UhecrfitError(f"{path} is damaged ({error}). {REMAKE}") from None
    return Response(**axes, matrix=matrix)


def response_provenance() -> Provenance:
    """The grid, the solver's code and the downloads, which together determine the response."""
    code = hashlib.sha256()
    for source in _SOLVER_SOURCES:
        code.update((PACKAGE / source).read_bytes())
    return Provenance(
        parameters=asdict(Grid()) | {"solver_sha256": code.hexdigest()},
        inputs={name: download_named(name).sha256 for name in NUCLEAR_FILES},
    )


def make_response(downloads: PathLike, path: PathLike) -> None:
    """Solve for the response from the downloads in a directory, and write it to `path`."""
    write_response(path, solve_response(read_nuclear_tables(downloads)), response_provenance())


def cached_response(downloads: PathLike | None = None) -> Response:
    """The response, from the user's cache. The first call on a machine computes it.

    `downloads` is the directory of the nuclear tables: by default the mirror, or else the cache.
    """
    directory = Path(downloads or download_directory(NUCLEAR_FILES))
    # Also when the cache would serve, so that a faulty mirror fails alike on every machine.
    for name in NUCLEAR_FILES:
        read_checked(name, directory)
    key = hashlib.sha256(to_json(asdict(response_provenance())).encode()).hexdigest()
    return _read_or_make(directory, cache_directory("nuclei") / f"response-{key[:16]}.h5")


@lru_cache(maxsize=1)
def _read_or_make(downloads: Path, path: Path) -> Response:
    from filelock import FileLock

    # The file appears whole or not at all, so reading it needs no lock.
    with suppress(UhecrfitError):
        return read_response(path)
    # Of several processes that start together, one computes and the others wait for it.
    with FileLock(path.with_suffix(".lock")):
        if path.exists():
            try:
                return read_response(path)
            except UhecrfitError:
                logger.warning("The cached %s is damaged, so it is computed again.", path)
        logger.info("Propagating nuclei. This takes some seconds, and is kept in %s.", path.parent)
        make_response(downloads, path)
    return read_response(path)

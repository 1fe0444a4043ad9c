"""Follow cosmic rays from Earth back to the edge of the Galactic field.

numba is imported when the first path is asked for.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uhecrfit.arrays import Floats, blocks
from uhecrfit.data.sky import from_galactic_deg, unit_vectors
from uhecrfit.errors import UhecrfitError
from uhecrfit.physics.galactic_field.field import GalacticField

# The rows are the Galactic x, y and z axes in ICRS, so `icrs @ GALACTIC_AXES.T` is Galactic.
GALACTIC_AXES = unit_vectors(*from_galactic_deg([0, 90, 0], [0, 0, 90]))

# The bound on each step's error estimate, in radians. The true error is far smaller.
TOLERANCE = 5e-4
# A path that is still inside after this length counts as trapped.
LONGEST_PATH_KPC = 300.0
# No cosmic ray comes near this, and any rigidity in volts is far above it.
_HIGHEST_RIGIDITY_EV = 1e6

_compiling = threading.Lock()


class Paths(NamedTuple):
    """`outside` points to where each path entered the Galaxy, and is NaN where it is `trapped`."""

    outside: Floats
    trapped: NDArray[np.bool_]
    length_kpc: Floats


@cache
def _dispatcher(name: str, directory: Path | None) -> Any:
    import numba

    from uhecrfit.physics.galactic_field import integrator
    from uhecrfit.physics.galactic_field.elementary import OPTIONS

    function: Any = numba.njit(**OPTIONS)(getattr(integrator, name))
    if directory is not None:
        # numba reads this setting once, as caching is enabled. Its default is inside the package.
        config: Any = numba.config
        before, config.CACHE_DIR = config.CACHE_DIR, str(directory)
        try:
            function.enable_caching()
        finally:
            config.CACHE_DIR = before
    return function


def _compiled(name: str, field: GalacticField, *example: Any) -> Callable[..., None]:
    """A function of `integrator`, compiled or loaded for arguments like `example`."""
    import numba
    from filelock import FileLock

    signature = tuple(numba.typeof(argument) for argument in example)
    with _compiling:
        function = _dispatcher(name, field.code_cache)
        if signature not in function.signatures:
            # numba's index of cached code is not safe against two processes that write at once.
            with FileLock(field.code_cache / "lock") if field.code_cache else nullcontext():
                function.compile(signature)
    return function


def check_rigidities(rigidity_ev: Floats) -> None:
    if (wrong := rigidity_ev[~(rigidity_ev > 0)]).size:
        raise UhecrfitError(
            f"A rigidity must be positive, but one is {wrong[0]:g}. Give the energy in EeV "
            "divided by the charge number Z."
        )
    if (wrong := rigidity_ev[rigidity_ev > _HIGHEST_RIGIDITY_EV]).size:
        raise UhecrfitError(
            f"A rigidity of {wrong[0]:g} EV is beyond any cosmic ray. The unit is the exavolt "
            "(1 EV = 10¹⁸ V): divide a value in volts by 1e18, or the energy in EeV by Z."
        )


def track_galactic(
    field: GalacticField,
    directions: Floats,
    rigidity_ev: ArrayLike,
    threads: int = 1,
    tolerance: float = TOLERANCE,
) -> Paths:
    """As `track`, for unit vectors with Galactic axes."""
    rigidity = np.asarray(rigidity_ev, dtype=float)
    check_rigidities(rigidity)
    if not np.all(np.abs(np.linalg.norm(directions, axis=-1) - 1) < 1e-6):
        raise ValueError("directions must be unit vectors")
    shape = np.broadcast_shapes(directions.shape[:-1], rigidity.shape)
    starts = np.array(np.broadcast_to(directions, (*shape, 3)), float, order="C").reshape(-1, 3)
    rigidity = np.array(np.broadcast_to(rigidity, shape), order="C").reshape(-1)
    outside, length_kpc = np.empty_like(starts), np.empty_like(rigidity)

    settings = field.parameters, field.sun_x_kpc, field.edge_kpc, tolerance, LONGEST_PATH_KPC
    arrays = starts, rigidity, outside, length_kpc
    follow = _compiled("follow_paths", field, *settings, *arrays)

    def follow_block(rows: slice) -> None:
        follow(*settings, *(array[rows] for array in arrays))

    # The blocks do not depend on the number of threads, so neither does the result.
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(follow_block, blocks(len(starts), 4096)))
    outside = outside.reshape(*shape, 3)
    return Paths(outside, np.isnan(outside[..., 0]), length_kpc.reshape(shape))


def track(
    field: GalacticField,
    directions: Floats,
    rigidity_ev: ArrayLike,
    threads: int = 1,
    tolerance: float = TOLERANCE,
) -> Paths:
    """T(ω, R) for positive charges. `directions` (..., 3) and `rigidity_ev` (...) broadcast.

    Directions are ICRS unit vectors towards the place on the sky, so opposite to the momentum.
    The rigidity is E / Z in EV.
    """
    paths = track_galactic(field, directions @ GALACTIC_AXES.T, rigidity_ev, threads, tolerance)
    return paths._replace(outside=paths.outside @ GALACTIC_AXES)

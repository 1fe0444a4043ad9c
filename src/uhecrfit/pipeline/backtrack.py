"""Back-tracking for users: the public function, and the events that the command reads."""

import logging
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from uhecrfit.arrays import Floats
from uhecrfit.data.named import NAMED_EVENTS
from uhecrfit.data.samples import Events
from uhecrfit.data.sky import ra_dec_deg, unit_vectors
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.files import PathLike
from uhecrfit.io.galactic_fields import load_field
from uhecrfit.physics.galactic_field.tracking import (
    track_galactic,
)
from uhecrfit.products.backtracks import report_trapped

if TYPE_CHECKING:
    from uhecrfit.io.readers.options import EventOptions

log = logging.getLogger(__name__)


def _numbers(name: str, values: Any, unit: str) -> Floats:
    # NumPy would drop a unit or a mask in silence.
    if hasattr(values, "unit") and values.unit not in (None, unit):
        raise UhecrfitError(f"{name} has the unit {values.unit}. Give plain numbers in {unit}.")
    if np.ma.is_masked(values):
        raise UhecrfitError(f"{name} has masked entries. Leave those rows out.")
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise UhecrfitError(f"{name} must be a number or an array of numbers in {unit}.") from None


def check_cores(cores: Any) -> None:
    if not isinstance(cores, Integral) or int(cores) < 1:
        raise UhecrfitError(f"cores must be a whole number of 1 or more, not {cores!r}.")


def backtrack(
    l_deg: ArrayLike,
    b_deg: ArrayLike,
    rigidity_ev: ArrayLike,
    field: PathLike = "uf23_base",
    *,
    cores: int = 1,
) -> tuple[Floats, Floats]:
    """Follow cosmic rays from Earth back to where they entered the Galactic magnetic field.

    The charge is positive, as for nuclei. The first three arguments broadcast.

    Parameters
    ----------
    l_deg, b_deg : array_like
        Galactic longitude and latitude, in degrees, of the place on the sky where the cosmic ray
        is seen. That is opposite to its momentum.
    rigidity_ev : array_like
        Rigidity E / Z in **exavolts** (1 EV = 10¹⁸ V), so the energy in EeV divided by the charge
        number: 10 for nitrogen (Z = 7) of 70 EeV. Values in volts are refused.
    field : str or path, default "uf23_base"
        "uf23_base", "uf23_necl", "uf23_expx", "uf23_spur", "uf23_cre10", "uf23_syncg",
        "uf23_twistx", "uf23_nebcor", "jf12", or a YAML file with parameters of your own.
    cores : int, default 1
        The number of threads. The result does not depend on it.

    Returns
    -------
    l_deg, b_deg : ndarray
        The place on the sky outside the Galaxy that each cosmic ray came from, in degrees, with
        the longitude from 0 to 360. Both are NaN for a trapped path, which is still inside after
        300 kpc; a warning counts those.

    Raises
    ------
    UhecrfitError
        If the field is unknown, a rigidity is not positive or is above 10⁶ EV, or a direction is
        not on the sky.

    Notes
    -----
    Only the coherent field acts. Below about 2 EV many paths are chaotic, so that single
    directions mean little, although their distribution is right.

    Examples
    --------
    >>> import uhecrfit
    >>> l_deg, b_deg = uhecrfit.backtrack(22.5, 41.81, rigidity_ev=20, field="uf23_base")
    >>> print(f"{l_deg:.0f} {b_deg:.0f}")
    71 45
    """
    model = load_field(field)
    check_cores(cores)
    longitude, latitude = _numbers("l_deg", l_deg, "deg"), _numbers("b_deg", b_deg, "deg")
    rigidity = _numbers("rigidity_ev", rigidity_ev, "EV")
    try:
        np.broadcast_shapes(longitude.shape, latitude.shape, rigidity.shape)
    except ValueError:
        raise UhecrfitError(
            f"l_deg, b_deg and rigidity_ev have the shapes {longitude.shape}, {latitude.shape} and "
            f"{rigidity.shape}, which do not broadcast. Give each one value, or equally many."
        ) from None
    for name, values, limit in (("l_deg", longitude, 360), ("b_deg", latitude, 90)):
        if (wrong := values[~(np.abs(values) <= limit)]).size:
            raise UhecrfitError(
                f"{name} must lie between -{limit} and {limit} degrees, but one is {wrong[0]:g}. "
                "Give the Galactic longitude first, then the latitude."
            )
    paths = track_galactic(model, unit_vectors(longitude, latitude), rigidity, cores)
    report_trapped(model.name, paths, "Their directions are NaN.")
    with np.errstate(invalid="ignore"):
        return ra_dec_deg(paths.outside)


def events_to_track(source: str, options: "EventOptions", threshold_eev: float | None) -> Events:
    """A named list or a user's file. No observatory is needed, since no exposure enters."""
    from uhecrfit.io.readers.events import read_events
    from uhecrfit.pipeline.inputs import data_set_from

    if source in NAMED_EVENTS or not Path(source).exists():
        return data_set_from(source, None, threshold_eev, options).events
    reading = read_events(source, options, None, threshold_eev)
    for remark in reading.remarks:
        log.info("%s", remark)
    for reason, count in reading.left_out.items():
        log.info("Left out: %s %s.", f"{count:,}", reason)
    for warning in reading.warnings:
        log.warning("%s", warning)
    return reading.sample

"""The table of where each event of a list entered the Galactic field."""

import logging
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from uhecrfit.data.samples import Events
from uhecrfit.data.sky import ra_dec_deg, separation_deg, to_galactic_deg
from uhecrfit.physics.galactic_field.field import GalacticField
from uhecrfit.physics.galactic_field.tracking import LONGEST_PATH_KPC, TOLERANCE, Paths, track

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

# A path is called chaotic if halving its steps moves its end by more than this.
_CHAOTIC_DEG = 1.0


def report_trapped(case: str, paths: Paths, consequence: str) -> None:
    if count := int(paths.trapped.sum()):
        log.warning(
            "In %s, %d of %d paths are trapped: they do not leave the Galaxy within %g kpc. %s",
            *(case, count, paths.trapped.size, LONGEST_PATH_KPC, consequence),
        )


def backtrack_events(
    events: Events, charges: Sequence[int], fields: Sequence[GalacticField], cores: int = 1
) -> "pd.DataFrame":
    """One row for each charge number, field and event."""
    import pandas as pd

    l_deg, b_deg = to_galactic_deg(events.ra_deg, events.dec_deg)
    tables = []
    for charge, field in product(charges, fields):
        rigidity = events.energy_eev / charge
        case = field.name + f" with Z = {charge}" * (len(charges) > 1)
        rough = track(field, events.directions, rigidity, cores)
        # An eighth of the tolerance halves the steps.
        paths = track(field, events.directions, rigidity, cores, TOLERANCE / 8)
        with np.errstate(invalid="ignore"):
            ra_outside, dec_outside = ra_dec_deg(paths.outside)
            l_outside, b_outside = to_galactic_deg(ra_outside, dec_outside)
            deflection = separation_deg(events.directions, paths.outside)
            settled = separation_deg(rough.outside, paths.outside) <= _CHAOTIC_DEG
        status = np.select([paths.trapped, ~settled], ["trapped", "chaotic"], "ok")
        report_trapped(case, paths, "Their directions outside are left empty.")
        if chaotic := int(np.sum(status == "chaotic")):
            log.warning(
                "In %s, %d of %d paths are chaotic: halving the steps moves them by over %g°. "
                "Do not rely on their directions.",
                *(case, chaotic, len(events), _CHAOTIC_DEG),
            )
        columns = {
            "event": np.arange(1, len(events) + 1),
            "field": field.name,
            "energy_eev": events.energy_eev,
            "charge": charge,
            "rigidity_ev": rigidity,
            "ra": events.ra_deg,
            "dec": events.dec_deg,
            "l_deg": l_deg,
            "b_deg": b_deg,
            "l_outside_deg": l_outside,
            "b_outside_deg": b_outside,
            "ra_outside": ra_outside,
            "dec_outside": dec_outside,
            "deflection_deg": deflection,
            "path_kpc": paths.length_kpc,
            "status": status,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)

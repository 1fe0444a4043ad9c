"""The part of a table under a Galactic field that no catalogue changes."""

import numpy as np

from uhecrfit.data.samples import DataSet
from uhecrfit.models.nuclei.tables.blur import blur_kappa
from uhecrfit.models.nuclei.tables.exposures import exposure_image
from uhecrfit.models.nuclei.tables.sky import (
    deflection_axis,
    lensed_log_rigidities,
    tracked_events,
)
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.physics.deflection import concentration
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.galactic_field.view import View


def view_of(spec: TableSpec, data: DataSet, lens: Lens) -> View:
    """Return what a table needs, and what the check of its error needs at half the steps."""
    rigidities_ev = np.exp(lensed_log_rigidities(lens, refinement=2))
    image, blurs = exposure_image(lens, data.observatory), deflection_axis(spec).nodes
    detector_kappa = float(concentration(data.observatory.angular_resolution_deg))
    images = {
        node: image.resolving(node, blur_kappa(spec.law, blurs, rigidity_ev), detector_kappa)
        for node, rigidity_ev in enumerate(lens.rigidities_ev)
    }
    outside = tracked_events(lens, data.events.directions, rigidities_ev)
    return View(data.events.directions, rigidities_ev, outside, repr(data.observatory), images)

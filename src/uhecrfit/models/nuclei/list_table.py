"""Make the table of one event list, with each component's part of it."""

from dataclasses import asdict

import numpy as np

from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.models.nuclei.components.base import Component
from uhecrfit.models.nuclei.inputs import Physics
from uhecrfit.models.nuclei.model import COMPONENTS
from uhecrfit.models.nuclei.tables.grids import LogAxis
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.table import ListTable


def components_of(spec: TableSpec, catalogue: Catalogue, physics: Physics) -> list[Component]:
    return [one for kind in COMPONENTS for one in kind.of(spec, catalogue, physics.response)]


def _require_covered(spec: TableSpec, data: DataSet, physics: Physics) -> None:
    response, lens = physics.response, physics.lens(0)
    reach = spec.energy_scale[1] * (1 + 3 * data.observatory.energy_resolution)
    lowest_eev = lens.rigidities_ev[0] * response.charge.max() if lens else 0
    if data.threshold_eev < (needed := max(lowest_eev, reach * response.lowest_energy_eev)):
        raise UhecrfitError(
            f"The threshold of {data.name} is {data.threshold_eev:g} EeV, but the propagation "
            f"of nuclei{' and the lens' * bool(lens)} can serve it only from "
            f"{needed:.3g} EeV. Raise the threshold."
        )


def tabulate(
    spec: TableSpec, data: DataSet, catalogue: Catalogue, physics: Physics, refinement: int = 1
) -> ListTable:
    _require_covered(spec, data, physics)
    lenses = [physics.lens(field) for field in range(len(physics.fields) or 1)]
    step = float(np.clip(1.15 * np.median(data.energy_resolutions), 0.05, 0.12))
    scale, tables = LogAxis.over(spec.energy_scale, step), {}
    for one in components_of(spec, catalogue, physics):
        by_field = [one.event_sums(data, lens, refinement) for lens in lenses]
        tables[one.name] = one.tabulate(spec, by_field, scale.nodes)
    return ListTable(asdict(spec), scale, tables, refinement)

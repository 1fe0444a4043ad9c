"""The isotropic background: sources spread evenly from z = 0 to 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.data.sky import isotropic_directions
from uhecrfit.models.interface import BACKGROUND_ROW, MAP_NSIDE, Point, Points
from uhecrfit.models.nuclei.components.base import Component, Thrown, all_sky_response
from uhecrfit.models.nuclei.tables.arrivals import from_shells
from uhecrfit.models.nuclei.tables.event_sums import EventSums
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.table import RateTable
from uhecrfit.models.nuclei.tables.tabulation import isotropic_table
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.nuclei.response import Response


@dataclass(frozen=True)
class IsotropicBackground(Component):
    """Its comoving rate goes as (1 + z)^evolution. No static field changes an isotropic flux."""

    evolution: float

    name, is_source, is_isotropic = "background", False, True

    @classmethod
    def of(cls, spec: TableSpec, catalogue: Catalogue, response: Response) -> list[Self]:
        return [cls(response, spec.evolution)]

    def fraction(self, values: Points) -> Floats:
        return 1 - values["f"]

    def origins(self) -> Floats:
        weights = self.response.background_weights(self.evolution)
        return weights[None] / weights.sum()

    def event_sums(
        self, data: DataSet, lens: Lens | None, refinement: int, source_refinement: int = 1
    ) -> EventSums:
        arrivals = from_shells(all_sky_response(self), data.events.ln_a is not None)
        return EventSums(data, self.response, arrivals, None, refinement)

    def tabulate(
        self, spec: TableSpec, by_field: Sequence[EventSums], scales: Floats
    ) -> list[RateTable]:
        return [isotropic_table(spec, by_field[0], scales)]

    def sky_map(self, sums: EventSums, numbers: Floats, values: Points) -> Floats:
        return np.full(12 * MAP_NSIDE**2, numbers.sum() / (4 * np.pi))

    def throw(
        self,
        point: Point,
        origin: Ints,
        rigidity_ev: Floats,
        lens: Lens | None,
        rng: np.random.Generator,
    ) -> Thrown:
        count = len(origin)
        source = np.full(count, BACKGROUND_ROW)
        return Thrown(np.arange(count), source, isotropic_directions(count, rng))

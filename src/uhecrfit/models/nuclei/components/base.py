"""What the engine asks of a component: a population of sources that all emit the same spectrum."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.models.interface import Point, Points
from uhecrfit.models.nuclei.settings import NucleiSettings
from uhecrfit.models.nuclei.tables.event_sums import EventSums
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.table import RateTable
from uhecrfit.models.parameters import Parameter
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.nuclei.response import Response


class Thrown(NamedTuple):
    """Which of some simulated nuclei reach Earth, with their `source` and ICRS unit vectors."""

    rows: Ints
    source: Ints
    directions: Floats


@dataclass(frozen=True)
class Component(ABC):
    """Components with equal fields are equal, so that all fits in a process share their sums."""

    response: Response

    # Its key in a stored table.
    name: ClassVar[str]
    # Whether its flux is part of f. Otherwise it is background.
    is_source: ClassVar[bool]
    is_isotropic: ClassVar[bool] = False

    @classmethod
    def fraction_parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        """Declare the parameters of its share of the flux."""
        return []

    @classmethod
    def parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        """Declare its other parameters."""
        return []

    @classmethod
    @abstractmethod
    def of(cls, spec: TableSpec, catalogue: Catalogue, response: Response) -> list[Self]:
        """Return the components of this kind that a fit has, if any."""

    @abstractmethod
    def fraction(self, values: Points) -> Floats:
        """Return its share of the all-sky dN/dE at the reference energy. The shares sum to 1."""

    def deflection(self, values: Points) -> Floats:
        """Return the parameter along its table's axis of deflection."""
        return np.ones(len(values["alpha"]))

    @abstractmethod
    def origins(self) -> Floats:
        """Return weights on the response's distance nodes, as (origins, nodes), that sum to 1.

        Their sum gives its all-sky flux. A simulation draws each nucleus from one of the origins.
        """

    @abstractmethod
    def event_sums(
        self, data: DataSet, lens: Lens | None, refinement: int, source_refinement: int = 1
    ) -> EventSums:
        """Return what one list's rates are summed from. See `Sky` for the refinements."""

    @abstractmethod
    def tabulate(
        self, spec: TableSpec, by_field: Sequence[EventSums], scales: Floats
    ) -> list[RateTable]:
        """Return a list's table under each Galactic field, or one if the field changes nothing."""

    @abstractmethod
    def sky_map(self, sums: EventSums, numbers: Floats, values: Points) -> Floats:
        """Return the flux per steradian at Earth, summed over points, for `Arrivals.numbers`."""

    def oversampling(self, lens: Lens | None) -> float:
        """Return how many times too many nuclei `throw` must be given."""
        return 1.0

    @abstractmethod
    def throw(
        self,
        point: Point,
        origin: Ints,
        rigidity_ev: Floats,
        lens: Lens | None,
        rng: np.random.Generator,
    ) -> Thrown:
        """Draw the directions at Earth of nuclei from these `origins`, sharing no sum above."""


@lru_cache(maxsize=4)
def all_sky_response(component: Component) -> Response:
    """Return what arrives from the whole of a component."""
    return component.response.summed_over_distance(component.origins().sum(axis=0))

"""A catalogue of point sources, each blurred, and seen through any Galactic field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import sparse

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.samples import Catalogue, DataSet, Weights
from uhecrfit.models.interface import Point, Points
from uhecrfit.models.nuclei.components.base import Component, Thrown
from uhecrfit.models.nuclei.components.lensed_arrivals import OVERSAMPLING, lensed_arrivals
from uhecrfit.models.nuclei.settings import REFERENCE_EEV, NucleiSettings
from uhecrfit.models.nuclei.tables.arrivals import Arrivals, from_sources
from uhecrfit.models.nuclei.tables.blur import blur_kappa, kappa_factors
from uhecrfit.models.nuclei.tables.event_sums import EventSums
from uhecrfit.models.nuclei.tables.sky import Sky
from uhecrfit.models.nuclei.tables.source_map import source_map
from uhecrfit.models.nuclei.tables.spec import Law, TableSpec
from uhecrfit.models.nuclei.tables.table import RateTable
from uhecrfit.models.nuclei.tables.tabulation import directional_tables
from uhecrfit.models.parameters import FRACTION, Parameter
from uhecrfit.physics.deflection import draw_vmf
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.nuclei.response import Response

_DEFLECTIONS = {
    "blur": Parameter("blur", "blur", "deg", sources_only=True, remark="at 10 EV"),
    "B": Parameter("B", "$B$", "nG", sources_only=True),
}


@lru_cache(maxsize=10)
def _sky(
    arrivals: Arrivals,
    catalogue: Catalogue,
    law: Law,
    lens: Lens | None,
    refinement: int,
    source_refinement: int,
) -> Sky:
    plain = None
    if lens or refinement != source_refinement:
        # The maps of a large catalogue are the same behind every lens.
        plain = _sky(arrivals, catalogue, law, None, source_refinement, source_refinement)
    return Sky(catalogue, arrivals.loadings, law, lens, refinement, source_refinement, plain)


@dataclass(frozen=True)
class CatalogueSources(Component):
    """`law` names the parameter of the deflection."""

    catalogue: Catalogue
    weights: Weights
    law: Law

    name, is_source = "sources", True

    @classmethod
    def fraction_parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        prior, remark = settings.change_priors.f, f"of dN/dE at {REFERENCE_EEV:g} EeV"
        return [
            replace(FRACTION, prior=prior or FRACTION.prior, fixed=settings.fixed.f, remark=remark)
        ]

    @classmethod
    def parameters(cls, settings: NucleiSettings) -> list[Parameter]:
        law = settings.deflection
        prior, fixed = settings.change_priors.bounded(law), getattr(settings.fixed, law)
        return [replace(_DEFLECTIONS[law], prior=prior, fixed=fixed)] * settings.has_sources

    @classmethod
    def of(cls, spec: TableSpec, catalogue: Catalogue, response: Response) -> list[Self]:
        return [cls(response, catalogue, spec.weights, spec.law)] if spec.deflection else []

    def fraction(self, values: Points) -> Floats:
        return values["f"]

    def deflection(self, values: Points) -> Floats:
        return values[self.law]

    @cached_property
    def _by_node(self) -> sparse.csc_array:
        """Each source's share of the flux, on the distance nodes: (sources, nodes)."""
        shares = self.catalogue.flux_shares(self.weights)[:, None]
        return sparse.csc_array(self.response.source_weights(self.catalogue.distance_mpc) * shares)

    @cached_property
    def _nodes(self) -> Ints:
        return np.flatnonzero(self._by_node.sum(axis=0))

    def origins(self) -> Floats:
        """Each distance node in use is one origin."""
        return np.diag(self._by_node.sum(axis=0))[self._nodes]

    def event_sums(
        self, data: DataSet, lens: Lens | None, refinement: int, source_refinement: int = 1
    ) -> EventSums:
        by_mass, catalogue = data.events.ln_a is not None, self.catalogue
        arrivals = from_sources(self.response, catalogue, self.weights, by_mass, source_refinement)
        sky = _sky(arrivals, catalogue, self.law, lens, refinement, source_refinement)
        return EventSums(data, self.response, arrivals, sky, refinement)

    def tabulate(
        self, spec: TableSpec, by_field: Sequence[EventSums], scales: Floats
    ) -> list[RateTable]:
        return directional_tables(spec, by_field, scales)

    def sky_map(self, sums: EventSums, numbers: Floats, values: Points) -> Floats:
        # Far from sharp sources the series rings about zero, at 10⁻⁴ of the peak.
        return np.maximum(source_map(sums, numbers, self.deflection(values)), 0)

    def oversampling(self, lens: Lens | None) -> float:
        return OVERSAMPLING if lens else 1

    def _draw_sources(self, origin: Ints, rng: np.random.Generator) -> Ints:
        """Draw one of the sources that have a part in each of these origins."""
        by_node = self._by_node
        cumulative = np.append(0, np.cumsum(by_node.data))
        first, end = (by_node.indptr[self._nodes[origin] + step] for step in (0, 1))
        place = rng.uniform(cumulative[first], cumulative[end])
        return by_node.indices[np.clip(np.searchsorted(cumulative, place) - 1, first, end - 1)]

    def throw(
        self,
        point: Point,
        origin: Ints,
        rigidity_ev: Floats,
        lens: Lens | None,
        rng: np.random.Generator,
    ) -> Thrown:
        source = self._draw_sources(origin, rng)
        kappa = blur_kappa(self.law, np.array(point[self.law]), rigidity_ev)
        kappa *= kappa_factors(self.law, self.catalogue.distance_mpc[source])
        outside = draw_vmf(self.catalogue.directions[source], kappa, rng)
        if lens is None:
            return Thrown(np.arange(len(source)), source, outside)
        rows, at_earth = lensed_arrivals(lens).arrive(outside, rigidity_ev, rng)
        return Thrown(rows, source[rows], at_earth)

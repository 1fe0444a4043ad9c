"""A fit's components together, and the flux that they give over the whole sky."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.models.interface import Points
from uhecrfit.models.nuclei.components.base import Component, all_sky_response
from uhecrfit.models.nuclei.emission import Emission
from uhecrfit.models.nuclei.settings import ALL_SKY_SITE, REFERENCE_EEV
from uhecrfit.models.nuclei.tables.grids import LogAxis, lagrange_weights
from uhecrfit.physics.nuclei.response import Response


@dataclass(frozen=True)
class State:
    """What all data sets share at some points in the parameters.

    Each component emits `emission` times its row of `factors` (components, points). Together they
    then give a total flux of 1. A data set leaves out its directions unless `with_directions`, and
    avoids its tables unless `tabulated`.
    """

    values: Points
    emission: Emission
    factors: Floats
    with_directions: bool = True
    tabulated: bool = True

    def __len__(self) -> int:
        return len(self.emission)

    def __getitem__(self, points: np.ndarray) -> "State":
        values = {name: column[points] for name, column in self.values.items()}
        emission, factors = self.emission[points], self.factors[:, points]
        return replace(self, values=values, emission=emission, factors=factors)

    def nuisance(self, name: str) -> Floats:
        """Return a factor such as an energy scale, which is 1 if the model has none."""
        return self.values.get(name, np.ones(len(self)))


@lru_cache(maxsize=4)
def _ln_a_sums(component: Component) -> Floats:
    response = all_sky_response(component)
    rows = response.operator(None, response.ln_a ** np.arange(3)[:, None]).toarray()
    return rows.reshape(3, len(response.energy_eev), len(ELEMENTS), -1)


@dataclass(frozen=True, eq=False)
class Universe:
    """`scale_bounds` are those of the energy scale that all-sky measurements are on."""

    response: Response
    components: Sequence[Component]
    scale_bounds: tuple[float, float] = (1.0, 1.0)

    @cached_property
    def ln_a_sums(self) -> Floats:
        """The sums of 1, ln A and ln² A over all that arrives at each of the response's energies.

        The axes are (component, power of ln A, energy, element, emitted rigidity).
        """
        return np.array(list(map(_ln_a_sums, self.components)))

    def density_rows(self, measured_eev: Floats, scale: float = 1.0) -> Floats:
        """Return `ln_a_sums` per EeV at these measured energies, which replace that axis."""
        nodes = np.log(self.response.energy_eev)
        weights = lagrange_weights(nodes, np.log(measured_eev / scale))
        weights /= measured_eev[:, None] * self.response.log_step
        sums = self.ln_a_sums
        rows = weights @ sums.reshape(*sums.shape[:3], -1)
        return rows.reshape(*rows.shape[:3], *sums.shape[3:])

    @cached_property
    def reference(self) -> Floats:
        """The rows of dN/dE at the reference energy, as (components, elements, rigidities)."""
        return self.density_rows(np.array([REFERENCE_EEV]))[:, 0, 0]

    def fractions(self, values: Points) -> Floats:
        return np.array([one.fraction(values) for one in self.components])

    def state(self, values: Points) -> State:
        """`values` must have the fixed parameters too, and every element's share."""
        emission = Emission.at(self.response.rigidity_ev, values)
        at_reference = np.maximum(emission.fold(self.reference).T, 1e-200)
        return State(values, emission, self.fractions(values) / at_reference)


class AllSkyRows:
    """The all-sky dN/dE at some measured energies, weighted by ln A to the powers 0, 1, ..."""

    def __init__(self, universe: Universe, measured_eev: Floats, powers: int = 1) -> None:
        self.universe, self.measured_eev, self.powers = universe, measured_eev, powers
        self._scale = LogAxis.over(universe.scale_bounds, universe.response.log_step)
        self._at_nodes = list(map(self.rows, self._scale.nodes))

    def rows(self, scale: float = 1.0) -> Floats:
        """Return them as (components, powers, energies, elements, rigidities)."""
        return self.universe.density_rows(self.measured_eev, scale)[:, : self.powers].copy()

    def at(self, state: State) -> Floats:
        """Return the prediction for a total flux of 1, as (points, powers, energies)."""
        scales = state.nuisance(f"energy_scale_{ALL_SKY_SITE}")
        at_nodes, weights = self._at_nodes, self._scale.weights(scales)
        if not state.tabulated:
            at_nodes, weights = list(map(self.rows, scales)), np.eye(len(state))
        total = np.zeros((len(state), self.powers, len(self.measured_eev)))
        for rows, own in zip(at_nodes, weights.T, strict=True):
            if own.any():
                points = slice(None) if own.all() else np.flatnonzero(own)
                folded = state.emission[points].fold(rows)
                total[points] += np.einsum(
                    "pc...,cp->p...", folded, (state.factors * own)[:, points]
                )
        return total

"""The all-sky flux outside the Galaxy at some points, by plain sums over what each isotope gives.

The figures and the simulated measurements come from here. It shares no row with the likelihood.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.nuclei.components.base import all_sky_response
from uhecrfit.models.nuclei.settings import ALL_SKY_SITE, REFERENCE_EEV
from uhecrfit.models.nuclei.universe import State, Universe

# The Auger Collaboration's groups, each by its lowest mass number.
MASS_GROUPS = {"$A = 1$": 1, "$A$ = 2–4": 2, "$A$ = 5–22": 5, "$A$ = 23–38": 23, r"$A \geq 39$": 39}


@dataclass(frozen=True)
class ArrivingFlux:
    """`state` must have the total flux. Measured energies are on the scale of the all-sky data."""

    universe: Universe
    state: State

    @cached_property
    def _sums(self) -> Floats:
        """At the response's energies, as (points, components, sums, e): the groups, ln A, ln² A."""
        response, emission = self.universe.response, self.state.emission
        group = np.searchsorted(list(MASS_GROUPS.values()), response.mass_number, "right") - 1
        weights = np.vstack([np.eye(len(MASS_GROUPS))[group].T, response.ln_a, response.ln_a**2])
        emitted = (emission.amounts[:, :, None] * emission.shape[:, None]).reshape(
            len(emission), -1
        )
        by_component = [
            all_sky_response(one).operator(None, weights) @ emitted.T
            for one in self.universe.components
        ]
        sums = np.transpose(by_component, (2, 0, 1)).reshape(
            len(emitted), -1, len(weights), response.shape[2]
        )
        at_reference = sums[:, :, :-2].sum(axis=2) @ response.density_weights(REFERENCE_EEV)[0]
        fluxes = self.universe.fractions(self.state.values) * self.state.values["total_flux"]
        return sums * (fluxes.T / np.maximum(at_reference, 1e-200))[:, :, None, None]

    @property
    def numbers(self) -> Floats:
        """The flux at the response's energies in km⁻² yr⁻¹, as (points, components, energies)."""
        return self._sums[:, :, :-2].sum(axis=2)

    def _per_eev(self, measured_eev: Floats) -> Floats:
        response, found = self.universe.response, []
        scales = self.state.nuisance(f"energy_scale_{ALL_SKY_SITE}")
        weights = {
            scale: response.density_weights(
                np.maximum(measured_eev / scale, response.lowest_energy_eev)
            )
            for scale in np.unique(scales)
        }
        for sums, scale in zip(self._sums, scales, strict=True):
            found.append(sums @ weights[scale].T / scale)
        return np.array(found)

    def intensity(self, measured_eev: Floats) -> Floats:
        """Return J per EeV km² sr yr, as (points, components, mass groups, energies)."""
        return self._per_eev(measured_eev)[:, :, :-2] / (4 * np.pi)

    def ln_a_moments(self, measured_eev: Floats) -> Floats:
        """Return the mean and the variance of ln A, as (points, 2, energies)."""
        sums = self._per_eev(measured_eev).sum(axis=1)
        mean, square = sums[:, -2:].swapaxes(0, 1) / (sums[:, :-2].sum(axis=1) + 1e-300)
        return np.stack([mean, square - mean**2], axis=1)

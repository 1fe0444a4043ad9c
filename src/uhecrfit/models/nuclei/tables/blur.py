"""The spread of nuclei about their source, and the density that it gives a measured direction."""

from typing import NamedTuple

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import Events
from uhecrfit.models.nuclei.tables.spec import Law
from uhecrfit.physics.deflection import deflection_kappa, measured_direction_density, sinh_remainder

BLUR_RIGIDITY_EV = 10.0
# For a resolution coarser than 3°, the blur and the error do not merge into one vMF distribution.
_COARSE_KAPPA = 800.0


def blur_kappa(law: Law, deflection: Floats, rigidity_ev: Floats) -> Floats:
    """Return κ for a blur in degrees at 10 EV, or for B in nG and a distance of 1 Mpc."""
    if law == "B":
        return deflection_kappa(rigidity_ev, deflection, 1.0)
    return (rigidity_ev / (BLUR_RIGIDITY_EV * np.radians(deflection))) ** 2


def kappa_factors(law: Law, distance_mpc: Floats) -> Floats:
    """Return the factor on `blur_kappa` for each source, or one for all."""
    return 1 / distance_mpc if law == "B" else np.ones(1)


def merged_kappa(kappa: Floats, detector_kappa: Floats) -> Floats:
    """Return κ of the vMF distribution that has the mean cosine of the two, when convolved."""
    bounded = np.clip(kappa, 1e-2, 20)
    mean_cosine = 1 / np.tanh(bounded) - 1 / bounded
    slope = bounded**-2 - np.sinh(bounded) ** -2
    weight = mean_cosine / (bounded * slope) + np.maximum(kappa - bounded, 0)
    return kappa * detector_kappa / (detector_kappa + weight)


def direction_density(versine: Floats, kappa: Floats, detector_kappa: Floats) -> Floats:
    """Return the density per steradian, in single precision. The arguments broadcast."""
    if detector_kappa.min() < _COARSE_KAPPA:
        density = measured_direction_density(versine, kappa, detector_kappa)
        return np.maximum(density, 1e-20).astype(np.float32)
    merged = merged_kappa(kappa, detector_kappa)
    density = versine.astype(np.float32) * -merged.astype(np.float32)
    # The floor keeps clear of subnormal numbers, which are slow.
    np.exp(np.maximum(density, np.float32(-40), out=density), out=density)
    density *= (merged / (2 * np.pi * sinh_remainder(merged))).astype(np.float32)
    return density


class OutsideDirections(NamedTuple):
    """One direction outside the Galaxy for each event, and the values of κ that it is needed at.

    `outside` is (i, 3), and NaN for a trapped path. `detector_kappa` is (i,), or (1,) for all.
    `columns` places `kappa` among all the events' values. Without a field, the directions are
    `among` those of a list of events.
    """

    outside: Floats
    kappa: Floats
    detector_kappa: Floats
    columns: slice
    among: Events | None = None

    @property
    def trapped(self) -> np.ndarray:
        return np.isnan(self.outside[:, 0])

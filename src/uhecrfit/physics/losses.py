"""Continuous energy losses of protons on the CMB, and the energy with which they arrive.

Photomeson production follows Anchordoqui et al. (1997), and pair production Chodorowski et al.
(1992). Energies are in EeV and distances in Mpc.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import KM_PER_MPC
from uhecrfit.physics.cosmology import (
    HUBBLE_DISTANCE_MPC,
    LIGHT_SPEED_KM_S,
    SECONDS_PER_YEAR,
    expansion_rate,
)
from uhecrfit.physics.quadrature import gauss_legendre
from uhecrfit.physics.splines import BicubicSpline

_MPC_PER_LIGHT_YEAR = LIGHT_SPEED_KM_S * SECONDS_PER_YEAR / KM_PER_MPC

MAX_EMITTED_EEV = 1e4
MIN_EMITTED_EEV = 0.5
# Interpolation stencils around the farthest source reach this far.
_TABLE_DISTANCE_MPC = 2000.0
# In ln E.
_LOSS_PER_STEP = 0.1


def _photomeson_per_mpc(energy_eev: Floats, redshift: Floats | float) -> Floats:
    below_plateau = energy_eev <= 686 * np.exp(-0.807 * redshift)
    rising = 3.66e-8 * np.exp(-287 / ((1 + redshift) * energy_eev))
    return (1 + redshift) ** 3 * np.where(below_plateau, rising, 2.42e-8) / _MPC_PER_LIGHT_YEAR


def pair_phi(xi: Floats) -> Floats:
    t, log_xi = xi - 2, np.log(xi)
    low = np.pi / 12 * t**4 / np.polyval([-3.879e-6, 1.137e-3, 0.1459, 0.8048, 1], t)
    high = xi * np.polyval([8 / 3, -14.45, 50.96, -86.07], log_xi)
    return np.where(xi < 25, low, high / np.polyval([-1837, -78.35, -2.910, 1], 1 / xi))


@cache
def _pair_rate_today() -> tuple[Floats, Floats]:
    """ln E and ln(rate per Mpc) at z = 0."""
    log_energy = np.linspace(np.log(0.1), np.log(1e6), 1600)
    energy = np.exp(log_energy)
    integral = np.zeros_like(energy)
    # The formula for φ changes at ξ = 25, so no panel spans that point.
    for low, high in np.log([(2, 25), (25, 1e4), (1e4, 1e8)]):
        log_xi, weights = gauss_legendre(low, high, 64)
        xi = np.exp(log_xi)
        exponent = 1.02 * xi / energy[:, None]
        occupation = np.exp(-exponent) / -np.expm1(-exponent)
        integral += occupation @ (pair_phi(xi) * xi * weights)
    return log_energy, np.log(3.44e-18 * integral / energy**3 * KM_PER_MPC / LIGHT_SPEED_KM_S)


def _pair_per_mpc(energy_eev: Floats, redshift: Floats | float) -> Floats:
    log_rate = np.interp(np.log((1 + redshift) * energy_eev), *_pair_rate_today())
    return (1 + redshift) ** 3 * np.exp(log_rate)


def loss_rates_per_mpc(energy_eev: ArrayLike, redshift: Floats | float = 0.0) -> dict[str, Floats]:
    """β / c of each process."""
    energy = np.asarray(energy_eev, dtype=float)
    return {
        "photomeson": _photomeson_per_mpc(energy, redshift),
        "pair": _pair_per_mpc(energy, redshift),
        "adiabatic": np.full_like(energy, expansion_rate(redshift) / HUBBLE_DISTANCE_MPC),
    }


def loss_lengths_mpc(energy_eev: ArrayLike, redshift: float = 0.0) -> dict[str, Floats]:
    """c / β of each process, and of all together under "total"."""
    rates = loss_rates_per_mpc(energy_eev, redshift)
    rates["total"] = np.sum(list(rates.values()), axis=0)
    with np.errstate(divide="ignore", over="ignore"):
        return {process: 1 / rate for process, rate in rates.items()}


def _log_energy_slope(log_energy: Floats, distance_mpc: Floats) -> Floats:
    """d ln E / dD for a proton that still has `distance_mpc` to go."""
    redshift = distance_mpc / HUBBLE_DISTANCE_MPC
    total = sum(loss_rates_per_mpc(np.exp(log_energy), redshift).values())
    return total / ((1 + redshift) * expansion_rate(redshift))


def _propagate(log_energy: Floats, distance_mpc: Floats) -> Floats:
    """Return ln E at Earth. Each proton takes Runge-Kutta steps that suit its own loss length."""
    log_energy, distance_mpc = log_energy.copy(), distance_mpc.copy()
    while (moving := distance_mpc > 0).any():
        start, here = log_energy[moving], distance_mpc[moving]
        k1 = _log_energy_slope(start, here)
        step = -np.minimum(_LOSS_PER_STEP / k1, here)
        k2 = _log_energy_slope(start + step / 2 * k1, here + step / 2)
        k3 = _log_energy_slope(start + step / 2 * k2, here + step / 2)
        k4 = _log_energy_slope(start + step * k3, here + step)
        log_energy[moving] += step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        distance_mpc[moving] += step
    return log_energy


@dataclass(frozen=True)
class ArrivalEnergies:
    """Arrival energy on a grid of (emitted energy, distance), interpolated only inside it."""

    emitted_eev: Floats
    distance_mpc: Floats
    arrival_eev: Floats

    @cached_property
    def _spline(self) -> BicubicSpline:
        return BicubicSpline(np.log(self.emitted_eev), self.distance_mpc, np.log(self.arrival_eev))

    def _require_inside(self, emitted_eev: Floats, distance_mpc: Floats) -> None:
        for values, nodes, unit in (
            (emitted_eev, self.emitted_eev, "EeV"),
            (distance_mpc, self.distance_mpc, "Mpc"),
        ):
            if not np.all((values >= nodes[0] * (1 - 1e-9)) & (values <= nodes[-1] * (1 + 1e-9))):
                raise ValueError(f"arrival energies cover {nodes[0]:g} to {nodes[-1]:g} {unit}")

    def __call__(self, emitted_eev: ArrayLike, distance_mpc: ArrayLike) -> Floats:
        """Arrival energies; the arguments broadcast."""
        emitted, distance = np.broadcast_arrays(emitted_eev, distance_mpc)
        self._require_inside(emitted, distance)
        return np.exp(self._spline(np.log(emitted), distance))

    def outer(self, emitted_eev: Floats, distance_mpc: Floats) -> Floats:
        """Arrival energies of shape (distances, energies)."""
        self._require_inside(emitted_eev, distance_mpc)
        return np.exp(self._spline.outer(np.log(emitted_eev), distance_mpc))

    def emitted(self, arrival_eev: ArrayLike, distance_mpc: ArrayLike) -> Floats:
        """The emitted energy that arrives with `arrival_eev`; infinite where none does."""
        arrival, distance = np.broadcast_arrays(arrival_eev, distance_mpc)
        low = np.log(arrival)
        high = np.full(arrival.shape, np.log(self.emitted_eev[-1]))
        for _ in range(36):
            middle = (low + high) / 2
            too_low = self(np.exp(middle), distance) < arrival
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return np.where(self(self.emitted_eev[-1], distance) >= arrival, np.exp(high), np.inf)


@cache
def tabulate_arrival_energies() -> ArrivalEnergies:
    emitted = np.geomspace(MIN_EMITTED_EEV, MAX_EMITTED_EEV, 200)
    distance = 30 * np.expm1(np.linspace(0, np.log1p(_TABLE_DISTANCE_MPC / 30), 85))
    log_arrival = _propagate(*np.meshgrid(np.log(emitted), distance, indexing="ij"))
    return ArrivalEnergies(emitted, distance, np.exp(log_arrival))

"""Where detected protons come from: the distribution P(x, z) of origins.

Equal sources fill space evenly and emit p(Ẽ) ∝ Ẽ^(−α). A proton emitted with Ẽ at distance D
arrives with E(Ẽ, D), at an angle θ from its source that follows a von Mises-Fisher distribution
of concentration κ = Ẽ² / (θ₀² D).

Let the proton arrive along z, so that D² = x² + z² and cos θ = z / D. The sources in
a volume dV send protons to Earth at a rate, per emitted energy and solid angle, proportional to

    dV · D⁻² · Ẽ^(−α) · κ exp(κ cos θ) / sinh κ.

At a fixed D the arrival energy rises with Ẽ, so dẼ = dE / (∂E/∂Ẽ). Putting in κ gives, per volume,

    P(x, y = 0, z | E) ∝ D⁻³ Ẽ^(2−α) exp(Ẽ² cos θ / (θ₀² D)) / sinh(Ẽ² / (θ₀² D)) / (∂E/∂Ẽ),

at Ẽ = Ẽ(E, D), and zero where no emitted energy arrives with E. The paper's printed form lacks the
1 / D inside the sinh, and multiplies by ∂E/∂Ẽ. Its D⁻³ is as here, and so includes the dilution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uhecrfit.arrays import Floats
from uhecrfit.data.sky import separation_deg
from uhecrfit.models.protons.power_law import draw_emitted_eev
from uhecrfit.physics.deflection import concentration, deflection_kappa, draw_vmf, vmf_density
from uhecrfit.physics.losses import MAX_EMITTED_EEV, ArrivalEnergies
from uhecrfit.physics.measurement import lowest_relevant_eev
from uhecrfit.physics.quadrature import gauss_legendre
from uhecrfit.studies.horizon.cells import (
    Cells,
    cells_around,
    centres,
    fine_cells,
    origin_map,
    versine_of,
)
from uhecrfit.studies.horizon.population import Population

_BATCH = 250_000
_CELLS = 100


@dataclass(frozen=True)
class DetectionErrors:
    energy_resolution: float
    angular_resolution_deg: float


def origin_density(
    distance_mpc: ArrayLike,
    angle_deg: ArrayLike,
    arrival_eev: ArrayLike,
    population: Population,
    losses: ArrivalEnergies,
) -> Floats:
    """The closed form, per volume and arrival energy, up to a constant. The arguments broadcast."""
    distance = np.asarray(distance_mpc, dtype=float)
    emitted = losses.emitted(arrival_eev, distance)
    possible = (
        np.isfinite(emitted)
        & (emitted >= population.lowest_eev)
        & (distance <= population.farthest_mpc)
    )
    emitted = np.minimum(emitted, MAX_EMITTED_EEV)
    below = emitted * (1 - 1e-4)
    slope = (losses(emitted, distance) - losses(below, distance)) / (emitted - below)
    radial = np.where(possible, emitted**-population.alpha / (slope * distance**2), 0)
    kappa = deflection_kappa(emitted, population.field_ng, distance)
    return radial * vmf_density(versine_of(angle_deg), kappa)


def _reach_mpc(arrival_eev: float, population: Population, losses: ArrivalEnergies) -> float:
    """A distance just beyond that from which the most energetic proton arrives with this energy."""
    distance = np.linspace(0, population.farthest_mpc, 501)
    too_far = distance[losses(MAX_EMITTED_EEV, distance) < arrival_eev]
    return float(too_far[0]) if len(too_far) else population.farthest_mpc


def _gauss_nodes(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights in each interval, on a new last axis."""
    nodes, weights = gauss_legendre(0, 1, order)
    widths = np.diff(edges)[..., None]
    return edges[..., :-1, None] + widths * nodes, widths * weights


def closed_form_probabilities(
    cells: Cells, window_eev: Sequence[float], population: Population, losses: ArrivalEnergies
) -> Floats:
    """`origin_density` integrated over each cell and a window of arrival energy, even a point."""
    low, high = window_eev
    energies = centres(np.linspace(low, high, 33 if high > low else 2))
    shells = len(cells.angle_edges_deg)
    distance, distance_weight = _gauss_nodes(cells.distance_edges_mpc, max(2, 300 // shells))
    versine, versine_weight = _gauss_nodes(cells.versine_edges, 3)
    angle_deg = np.degrees(2 * np.arcsin(np.sqrt(versine / 2)))
    # Axes: energy, shell, node in distance, ring, node in angle.
    density = origin_density(
        distance[..., None, None],
        angle_deg[:, None],
        energies[:, None, None, None, None],
        population,
        losses,
    ).sum(axis=0)
    mass = np.einsum("sdra,sd,sra->sr", density, distance_weight * distance**2, versine_weight)
    return mass / mass.sum()


def _arrival_bounds_eev(
    emitted_eev: Floats,
    distance_mpc: Floats,
    lowest: float,
    farthest: float,
    losses: ArrivalEnergies,
) -> tuple[Floats, Floats]:
    """Bound each arrival energy by those at the corners of its cell on a coarse grid.

    It rises with the emitted energy and falls with the distance. The margin is for the spline.
    """
    corners = losses.outer(
        np.geomspace(lowest, MAX_EMITTED_EEV, _CELLS + 1), np.linspace(0, farthest, _CELLS + 1)
    )
    row, column = (
        np.minimum(share * _CELLS, _CELLS - 1).astype(int)
        for share in (
            distance_mpc / farthest,
            np.log(emitted_eev / lowest) / np.log(MAX_EMITTED_EEV / lowest),
        )
    )
    return 0.99 * corners[row + 1, column], 1.01 * corners[row, column + 1]


def simulate_origins(
    count: int,
    window_eev: Sequence[float],
    errors: DetectionErrors | None,
    population: Population,
    losses: ArrivalEnergies,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Distance (Mpc) and angle from the source (degrees) of protons measured within the window.

    Protons are followed forwards, with no inversion or Jacobian, so this tests the closed form.
    """
    low, high = window_eev
    resolution = 0.0 if errors is None else errors.energy_resolution
    lowest = lowest_relevant_eev(low, resolution)
    reach = _reach_mpc(lowest, population, losses)
    batches, found = [], 0
    while found < count:
        emitted = draw_emitted_eev(
            population.alpha, max(lowest, population.lowest_eev), _BATCH, rng
        )
        gain = 1 + resolution * rng.standard_normal(_BATCH)
        # Losses only lower an energy, so protons that miss the window without them need no look-up.
        hopeful = emitted * gain >= low
        emitted, gain = emitted[hopeful], gain[hopeful]
        # D² sources in a shell, each diluted by 1 / D².
        distance = rng.uniform(0, reach, len(emitted))
        least, most = _arrival_bounds_eev(emitted, distance, lowest, reach, losses)
        hopeful = (gain * most >= low) & (gain * least < high)
        emitted, gain, distance = emitted[hopeful], gain[hopeful], distance[hopeful]
        measured = gain * losses(emitted, distance)
        inside = (measured >= low) & (measured < high)
        if not inside.any():
            raise ValueError(f"too few protons are measured between {low:g} and {high:g} EeV")
        batches.append(np.stack([emitted[inside], distance[inside]]))
        found += int(inside.sum())

    emitted, distance = np.hstack(batches)[:, :count]
    # The sources are isotropic, so fixing the source's direction is as good as fixing the event's.
    source = np.tile([0.0, 0.0, 1.0], (count, 1))
    direction = draw_vmf(source, deflection_kappa(emitted, population.field_ng, distance), rng)
    if errors is not None:
        direction = draw_vmf(direction, concentration(errors.angular_resolution_deg), rng)
    return distance, separation_deg(source, direction)


def closed_form_comparison(
    window_eev: Sequence[float],
    count: int,
    population: Population,
    losses: ArrivalEnergies,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The closed form at the window's lower edge; and over the window, with a simulation."""
    low = window_eev[0]
    fine = fine_cells(_reach_mpc(low, population, losses))
    at_edge = closed_form_probabilities(fine, (low, low), population, losses)
    origins = simulate_origins(count, window_eev, None, population, losses, rng)
    cells = cells_around(*origins)
    over_window = closed_form_probabilities(cells, window_eev, population, losses)
    return {
        "window_eev": list(window_eev),
        "closed_form_at_edge": origin_map(fine, at_edge),
        "closed_form": origin_map(cells, over_window),
        "simulation": origin_map(cells, cells.counts(*origins) / count),
    }


def detection_comparison(
    window_eev: Sequence[float],
    count: int,
    errors: DetectionErrors,
    population: Population,
    losses: ArrivalEnergies,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """P(x, z) with detection errors, by simulation, and without them, from the closed form."""
    fine = fine_cells(_reach_mpc(window_eev[0], population, losses))
    perfect = closed_form_probabilities(fine, window_eev, population, losses)
    origins = simulate_origins(count, window_eev, errors, population, losses, rng)
    cells = cells_around(*origins)
    return {
        "window_eev": list(window_eev),
        "perfect": origin_map(fine, perfect),
        "with_errors": origin_map(cells, cells.counts(*origins) / count),
    }

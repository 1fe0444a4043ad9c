"""Where detected protons come from: the GZK horizon, and the distribution P(x, z) of origins.

Equal sources fill space evenly and emit p(Ẽ) ∝ Ẽ^(−α). A proton emitted with Ẽ at distance D
arrives with E(Ẽ, D), at an angle θ from its source that follows a von Mises-Fisher distribution
of concentration κ = Ẽ² / (θ₀² D).

**The horizon.** P(D | Ê > E_th) ∝ P(D) P(Ê > E_th | D). The recipe of Capel & Mortlock (2019) takes
P(D) ∝ D², the number of sources in a shell. Each source's flux is also diluted by 1 / D², and with
that P(D) is flat. Both are computed.

**P(x, z).** Let the proton arrive along z, so that D² = x² + z² and cos θ = z / D. The sources in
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

from uhecrfit.physics.deflection import concentration, deflection_kappa, draw_vmf, vmf_density
from uhecrfit.physics.losses import MAX_EMITTED_EEV, ArrivalEnergies
from uhecrfit.physics.sky import Floats, separation_deg
from uhecrfit.physics.spectrum import (
    draw_emitted_eev,
    emitted_share,
    lowest_relevant_eev,
    pass_probability,
)

# The share of events from within the horizon, by the definition of Harari et al. (2006).
HORIZON_SHARE = 0.9
CONTOUR_SHARES = (0.5, 0.9)
_BATCH = 250_000


@dataclass(frozen=True)
class Population:
    """Equal sources, even in space out to `farthest_mpc`, that emit above `lowest_eev`."""

    alpha: float
    lowest_eev: float
    farthest_mpc: float
    field_ng: float


@dataclass(frozen=True)
class DetectionErrors:
    energy_resolution: float
    angular_resolution_deg: float


def _centres(edges: Floats) -> Floats:
    return (edges[..., 1:] + edges[..., :-1]) / 2


def _versine(angle_deg: ArrayLike) -> Floats:
    return 2 * np.sin(np.radians(angle_deg) / 2) ** 2


def detected_share(
    distance_mpc: Floats,
    threshold_eev: float,
    resolution: float,
    population: Population,
    losses: ArrivalEnergies,
) -> Floats:
    """P(Ê > E_th | D) for an emitted proton. A `resolution` of 0 measures perfectly."""
    alpha, lowest = population.alpha, population.lowest_eev
    if resolution == 0:
        needed = np.clip(losses.emitted(threshold_eev, distance_mpc), lowest, MAX_EMITTED_EEV)
        passing = emitted_share(alpha, needed, MAX_EMITTED_EEV)
    else:
        edges = np.geomspace(lowest, MAX_EMITTED_EEV, 1001)
        arrival = losses.outer(_centres(edges), distance_mpc)
        in_bin = -np.diff(emitted_share(alpha, edges))
        passing = pass_probability(arrival, threshold_eev, resolution) @ in_bin
    return passing / emitted_share(alpha, lowest, MAX_EMITTED_EEV)


def horizon_curves(
    threshold_eev: float, resolution: float, population: Population, losses: ArrivalEnergies
) -> dict[str, Any]:
    """P(< D | Ê > E_th) at `distance_mpc`, under `within`[recipe][with_errors or perfect]."""
    edges = np.linspace(0, population.farthest_mpc, 1001)
    distance = _centres(edges)
    within: dict[str, dict[str, Floats]] = {"paper_recipe": {}, "diluted": {}}
    for detector, error in (("with_errors", resolution), ("perfect", 0.0)):
        share = detected_share(distance, threshold_eev, error, population, losses)
        if not share.any():
            raise ValueError(f"no proton is detected above {threshold_eev:g} EeV")
        for recipe, weight in (("paper_recipe", distance**2), ("diluted", 1.0)):
            cumulative = np.cumsum(weight * share)
            within[recipe][detector] = np.append(0, cumulative / cumulative[-1])
    return {
        "threshold_eev": threshold_eev,
        "horizon_share": HORIZON_SHARE,
        "distance_mpc": edges,
        "within": within,
    }


def horizon_summary(curves: dict[str, Any]) -> dict[str, dict[str, dict[str, float]]]:
    """For each of `horizon_curves`, the share from beyond 250 Mpc and the horizon's distance."""
    distance = curves["distance_mpc"]
    quantities = {
        "beyond_250_mpc": lambda within: 1 - np.interp(250, distance, within),
        "horizon_mpc": lambda within: np.interp(HORIZON_SHARE, within, distance),
    }
    return {
        name: {
            recipe: {detector: float(quantity(within)) for detector, within in pair.items()}
            for recipe, pair in curves["within"].items()
        }
        for name, quantity in quantities.items()
    }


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
    return radial * vmf_density(_versine(angle_deg), kappa)


@dataclass(frozen=True)
class Cells:
    """Rings around the z axis: shells in distance, each with its own edges in angle.

    `angle_edges_deg` has shape (shells, rings + 1), and arrays on the cells (shells, rings).
    """

    distance_edges_mpc: Floats
    angle_edges_deg: Floats

    @property
    def versine_edges(self) -> Floats:
        return _versine(self.angle_edges_deg)

    @property
    def volumes_mpc3(self) -> Floats:
        shells = np.diff(self.distance_edges_mpc**3)[:, None] / 3
        return 2 * np.pi * shells * np.diff(self.versine_edges)

    def counts(self, distance_mpc: Floats, angle_deg: Floats) -> Floats:
        shell = np.digitize(distance_mpc, self.distance_edges_mpc) - 1
        rows = enumerate(self.angle_edges_deg)
        return np.array([np.histogram(angle_deg[shell == row], edges)[0] for row, edges in rows])


def _reach_mpc(arrival_eev: float, population: Population, losses: ArrivalEnergies) -> float:
    """A distance just beyond that from which the most energetic proton arrives with this energy."""
    distance = np.linspace(0, population.farthest_mpc, 501)
    too_far = distance[losses(MAX_EMITTED_EEV, distance) < arrival_eev]
    return float(too_far[0]) if len(too_far) else population.farthest_mpc


def _shell_edges_mpc(reach_mpc: float, shells: int) -> Floats:
    """The last shell lies beyond the reach, so that contours close."""
    return reach_mpc * np.arange(shells + 1) / (shells - 1.01)


def _fine_cells(reach_mpc: float, shells: int = 100) -> Cells:
    # Even in angle near the axis and geometric beyond, since deflections span two decades.
    angles = 0.1 * np.sinh(np.linspace(0, np.arcsinh(180 / 0.1), 61))
    return Cells(_shell_edges_mpc(reach_mpc, shells), np.tile(angles, (shells, 1)))


def cells_around(distance_mpc: Floats, angle_deg: Floats, shells: int = 36) -> Cells:
    """Cells for a simulated sample. Rings follow each shell's median angle, so that all fill."""
    edges = _shell_edges_mpc(float(distance_mpc.max()), shells)
    shell = np.digitize(distance_mpc, edges) - 1
    filled = np.unique(shell)
    medians = [np.median(angle_deg[shell == row]) for row in filled]
    in_medians = np.append(0, 2 * np.sinh(np.arange(0.17, 2.5, 0.125)))
    angles = np.outer(np.interp(np.arange(shells), filled, medians), in_medians)
    # The last ring takes all that is left of the sphere.
    angles *= np.minimum(1, 170 / angles[:, -1:])
    return Cells(edges, np.column_stack([angles, np.full(shells, 180.0)]))


def _gauss_nodes(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights in each interval, on a new last axis."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half_widths = np.diff(edges)[..., None] / 2
    return _centres(edges)[..., None] + half_widths * nodes, half_widths * weights


def closed_form_probabilities(
    cells: Cells, window_eev: Sequence[float], population: Population, losses: ArrivalEnergies
) -> Floats:
    """`origin_density` integrated over each cell and a window of arrival energy, even a point."""
    low, high = window_eev
    energies = _centres(np.linspace(low, high, 33 if high > low else 2))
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


def origin_map(cells: Cells, probabilities: Floats) -> dict[str, Floats]:
    """The density at the cells' centres, and the levels that enclose `CONTOUR_SHARES` in space."""
    density = probabilities / cells.volumes_mpc3
    densest_first = np.argsort(density, axis=None)[::-1]
    enclosed = np.cumsum(probabilities.flat[densest_first])
    return {
        "distance_mpc": _centres(cells.distance_edges_mpc),
        "angle_deg": _centres(cells.angle_edges_deg),
        "density_per_mpc3": density,
        "shares": np.array(CONTOUR_SHARES),
        "levels_per_mpc3": np.interp(CONTOUR_SHARES, enclosed, density.flat[densest_first]),
    }


def closed_form_comparison(
    window_eev: Sequence[float],
    count: int,
    population: Population,
    losses: ArrivalEnergies,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The closed form at the window's lower edge; and over the window, with a simulation."""
    low = window_eev[0]
    fine = _fine_cells(_reach_mpc(low, population, losses))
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
    fine = _fine_cells(_reach_mpc(window_eev[0], population, losses))
    perfect = closed_form_probabilities(fine, window_eev, population, losses)
    origins = simulate_origins(count, window_eev, errors, population, losses, rng)
    cells = cells_around(*origins)
    return {
        "window_eev": list(window_eev),
        "perfect": origin_map(fine, perfect),
        "with_errors": origin_map(cells, cells.counts(*origins) / count),
    }

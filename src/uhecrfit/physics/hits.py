"""Particles that a propagation code brought to the observer, and a detected sample of them.

The observer is a sphere around the origin, and the axes are ICRS.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from uhecrfit.physics.deflection import concentration, draw_vmf, rms_deflection_deg
from uhecrfit.physics.exposure import Observatory, draw_detected, peak_exposure_km2_yr
from uhecrfit.physics.losses import MAX_DISTANCE_MPC, MAX_EMITTED_EEV, ArrivalEnergies
from uhecrfit.physics.samples import Catalogue, Events
from uhecrfit.physics.simulation import Detector, Simulation, Universe, simulate
from uhecrfit.physics.sky import Floats, Ints, ra_dec_deg, separation_deg
from uhecrfit.physics.spectrum import REFERENCE_EEV, lowest_relevant_eev

# Codes of the Particle Data Group, in the form for nuclei.
PROTON = 1_000_010_010
NEUTRON = 1_000_000_010
# The paper's law is for small angles, which nearby sources show only above about this energy.
SMALL_DEFLECTIONS_EEV = 70.0
_SAME_SOURCE_DEG = 0.1
# Focusing by the field depends on energy, so even a large run does not show its α exactly.
_ALPHA_SLACK = 0.3
_ENOUGH_TO_SHOW_CUT = 20
_ENERGY_BIN_EDGES_EEV = (20.0, 30.0, 40.0, 52.0, 70.0, 100.0, 200.0, MAX_EMITTED_EEV)
_FEWEST_IN_BIN = 5


@dataclass(frozen=True, eq=False)
class Hits:
    """One row a particle. Vectors have shape (n, 3); a quantity that was not recorded is None.

    A heading is the unit vector of the momentum, so a particle is seen to come from its opposite.
    """

    particle: Ints
    arrival_eev: Floats
    weight: Floats
    emitted_particle: Ints | None = None
    emitted_eev: Floats | None = None
    path_mpc: Floats | None = None
    position_mpc: Floats | None = None
    heading: Floats | None = None
    source_mpc: Floats | None = None
    emitted_heading: Floats | None = None

    def __len__(self) -> int:
        return len(self.particle)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: column[rows] for name, column in self.columns().items()})

    def columns(self) -> dict[str, Any]:
        """The recorded quantities, by name."""
        every = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in every.items() if column is not None}

    def recorded(self, name: str) -> Floats:
        if (column := getattr(self, name)) is None:
            raise ValueError(f"the hits do not record {name}")
        return column

    @property
    def from_protons(self) -> NDArray[np.bool_]:
        """Nucleons emitted as protons.

        Photomeson production turns some protons into neutrons for a while. Their showers look the
        same, and without them the hits would lack particles that lost much energy.
        """
        nucleon = np.isin(self.particle, (PROTON, NEUTRON))
        if self.emitted_particle is None:
            return nucleon
        return nucleon & (self.emitted_particle == PROTON)


def join_hits(parts: Sequence[Hits]) -> Hits:
    columns = [part.columns() for part in parts]
    if any(other.keys() != columns[0].keys() for other in columns):
        raise ValueError("the parts record different quantities")
    return Hits(**{name: np.concatenate([part[name] for part in columns]) for name in columns[0]})


def source_rows(hits: Hits, catalogue: Catalogue) -> Ints:
    """Each hit's row of the catalogue. Sources may be moved out by the observer's radius."""
    places, place_of_hit = np.unique(hits.recorded("source_mpc"), axis=0, return_inverse=True)
    radius_mpc = np.linalg.norm(hits.recorded("position_mpc"), axis=1).max()
    rows = []
    for place in places:
        distance_mpc = np.linalg.norm(place)
        offset_deg = separation_deg(place, catalogue.directions)
        shift_mpc = np.abs(distance_mpc - catalogue.distance_mpc)
        offset_deg[shift_mpc > radius_mpc + 0.01 * distance_mpc] = np.inf
        if offset_deg.min() > _SAME_SOURCE_DEG:
            ra, dec = ra_dec_deg(place)
            raise ValueError(
                f"the source at RA {ra:.2f}°, Dec {dec:.2f}° and {distance_mpc:.4g} Mpc "
                "is not in the catalogue"
            )
        rows.append(offset_deg.argmin())
    return np.array(rows)[place_of_hit]


def spectral_index(hits: Hits) -> tuple[float, float]:
    """The maximum-likelihood α of the hits emitted above the reference energy, and its error."""
    above = hits[hits.recorded("emitted_eev") >= REFERENCE_EEV]
    log_energy = np.log(above.recorded("emitted_eev") / REFERENCE_EEV)
    slope = 1 / np.average(log_energy, weights=above.weight)
    return float(1 + slope), float(slope * np.linalg.norm(above.weight) / above.weight.sum())


def _check_spectrum(hits: Hits, alpha: float, observatory: Observatory) -> None:
    """Refuse hits that cannot have come from the background's power law."""
    found, error = spectral_index(hits)
    # The error grows with α − 1, so a low estimate from a few hits understates it.
    if abs(found - alpha) > _ALPHA_SLACK + 5 * error * max(1, (alpha - 1) / (found - 1)):
        raise ValueError(f"the hits were emitted with α = {found:.2f} ± {error:.2f}, not {alpha:g}")
    lowest = max(hits.arrival_eev.min(), hits.recorded("emitted_eev").min())
    needed = observatory.threshold_eev / (1 + 4 * observatory.energy_resolution)
    if lowest > needed and len(hits) >= _ENOUGH_TO_SHOW_CUT:
        raise ValueError(
            f"the hits start at {lowest:.3g} EeV, but errors carry protons across the threshold "
            f"from {needed:.3g} EeV"
        )


@dataclass(frozen=True)
class DetectedSample:
    """`hit` is each event's row among the hits, or −1 for the background.

    The fluxes are in km⁻² yr⁻¹ above the reference energy, before losses and exposure.
    """

    simulation: Simulation
    hit: Ints
    source_flux: float
    background_flux: float
    hits_left_out: dict[str, int]
    alpha_of_hits: float
    alpha_of_hits_error: float


def draw_sample(
    hits: Hits,
    catalogue: Catalogue,
    observatory: Observatory,
    losses: ArrivalEnergies,
    source_fraction: float,
    alpha: float,
    rng: np.random.Generator,
) -> DetectedSample:
    """Offer each hit once to the observatory, and add an isotropic background without losses.

    The hits stand for the particles that crossed the peak exposure, which is the largest sample
    that needs no hit twice. Those emitted above the reference energy then measure the sources'
    flux, and the background is scaled to it.
    """
    source, emitted = source_rows(hits, catalogue), hits.recorded("emitted_eev")
    threshold, resolution = observatory.threshold_eev, observatory.energy_resolution
    # A heavy hit that can never pass the cut must not thin out the others.
    detectable = hits.arrival_eev >= lowest_relevant_eev(threshold, resolution)
    emitted_weight = hits.weight[emitted >= REFERENCE_EEV].sum()
    if not (emitted_weight and hits.weight[detectable].any()):
        raise ValueError(
            f"too few hits were emitted above {REFERENCE_EEV:g} EeV to measure the sources' flux"
        )
    _check_spectrum(hits, alpha, observatory)
    unit_weight = hits.weight[detectable].max()
    source_flux = float(emitted_weight / unit_weight / peak_exposure_km2_yr(observatory))

    measured = hits.arrival_eev * (1 + resolution * rng.standard_normal(len(hits)))
    detector_kappa = concentration(observatory.angular_resolution_deg)
    ra, dec = ra_dec_deg(draw_vmf(-hits.recorded("heading"), detector_kappa, rng))
    offered = rng.random(len(hits)) * unit_weight < hits.weight
    passed = offered & (measured >= threshold)
    seen = np.flatnonzero(passed & draw_detected(observatory, dec, rng))
    left_out = {
        "thinned_by_weight": int(np.sum(~offered)),
        "measured_below_threshold": int(np.sum(offered & ~passed)),
        "missed_by_exposure": int(np.sum(passed)) - len(seen),
    }

    background_flux = source_flux * (1 - source_fraction) / source_fraction
    universe = Universe(catalogue, 0.0, background_flux, alpha, field_ng=0.0)
    background = simulate(universe, Detector(observatory, threshold), losses, rng)
    order = rng.permutation(len(seen) + len(background.events))

    def mixed(of_hits: Any, of_background: Any) -> Any:
        return np.concatenate([of_hits[seen], of_background])[order]

    events = Events(
        mixed(ra, background.events.ra_deg),
        mixed(dec, background.events.dec_deg),
        mixed(measured, background.events.energy_eev),
        simulated=True,
    )
    simulation = Simulation(
        events,
        mixed(source, background.source),
        mixed(emitted, background.emitted_eev),
        mixed(hits.arrival_eev, background.arrival_eev),
        len(hits) + background.protons_emitted,
    )
    hit = mixed(np.arange(len(hits)), np.full(len(background.events), -1))
    return DetectedSample(
        simulation, hit, source_flux, background_flux, left_out, *spectral_index(hits)
    )


@dataclass(frozen=True)
class Ratio:
    """The hits' value over the model's. The error takes the hits for independent."""

    value: float
    error: float
    hits: int


def mean_ratio(ratios: Floats, weight: Floats) -> Ratio | None:
    """None where there are too few hits to estimate an error."""
    count = np.count_nonzero(weight)
    if count < _FEWEST_IN_BIN:
        return None
    mean = np.average(ratios, weights=weight)
    error = np.linalg.norm(weight * (ratios - mean)) / weight.sum() * np.sqrt(count / (count - 1))
    return Ratio(float(mean), float(error), int(count))


def rms_ratio(ratios: Floats, weight: Floats) -> Ratio | None:
    if (square := mean_ratio(ratios**2, weight)) is None:
        return None
    rms = square.value**0.5
    return Ratio(rms, square.error / (2 * rms) if rms else 0.0, square.hits)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each hit beside what the model predicts for its emitted energy and its source's distance.

    Distances and `offset_deg`, the angle between arrival direction and source, are taken from the
    point of detection, so that the size of the observer does not enter.
    """

    hits: Hits
    field_ng: float
    distance_mpc: Floats
    model_arrival_eev: Floats
    model_deflection_deg: Floats
    offset_deg: Floats

    def _within(self, energy_eev: Floats, low_eev: float, high_eev: float) -> Floats:
        return self.hits.weight * ((energy_eev >= low_eev) & (energy_eev < high_eev))

    def arrival_energy_ratio(self, low_eev: float, high_eev: float = np.inf) -> Ratio | None:
        """The mean, over a range of emitted energy: a cut on arrival energy would bias it."""
        weight = self._within(self.hits.recorded("emitted_eev"), low_eev, high_eev)
        return mean_ratio(self.hits.arrival_eev / self.model_arrival_eev, weight)

    def deflection_ratio(self, low_eev: float, high_eev: float = np.inf) -> Ratio | None:
        """The root mean square, over a range of arrival energy, as an observatory would select."""
        weight = self._within(self.hits.arrival_eev, low_eev, high_eev)
        return rms_ratio(self.offset_deg / self.model_deflection_deg, weight)

    def bins(self) -> list[tuple[float, float, Ratio | None, Ratio | None]]:
        """Each bin's edges in EeV, arrival energy ratio and deflection ratio."""
        return [
            (low, high, self.arrival_energy_ratio(low, high), self.deflection_ratio(low, high))
            for low, high in pairwise(_ENERGY_BIN_EDGES_EEV)
        ]

    def summary(self) -> dict[str, Any]:
        """The headline numbers. Those that too few hits support are None."""
        hits = self.hits
        selected = self._within(hits.arrival_eev, SMALL_DEFLECTIONS_EEV, np.inf)

        def against_law(first: Floats, second: Floats) -> Ratio | None:
            return rms_ratio(separation_deg(first, second) / self.model_deflection_deg, selected)

        heading = hits.recorded("heading")
        ratios = {
            "arrival_energy_ratio": self.arrival_energy_ratio(REFERENCE_EEV),
            "deflection_ratio": self.deflection_ratio(SMALL_DEFLECTIONS_EEV),
            "deflection_ratio_from_centre": against_law(-heading, hits.recorded("source_mpc")),
            "turning_ratio": (
                None if hits.emitted_heading is None else against_law(heading, hits.emitted_heading)
            ),
        }
        numbers: dict[str, Any] = {
            "hits": len(hits),
            "field_ng": self.field_ng,
            "arrival_energy_emitted_above_eev": REFERENCE_EEV,
            "deflection_arriving_above_eev": SMALL_DEFLECTIONS_EEV,
        }
        for name, ratio in ratios.items():
            numbers[name] = ratio and ratio.value
            numbers[f"{name}_error"] = ratio and ratio.error
            numbers[f"{name}_hits"] = ratio and ratio.hits
        # The model takes θ̄ for the angle that holds 68%, and one stray proton cannot move this.
        numbers["deflection_ratio_68"] = ratios["deflection_ratio"] and float(
            np.quantile(
                self.offset_deg / self.model_deflection_deg,
                0.68,
                weights=selected,
                method="inverted_cdf",
            )
        )
        numbers["bins"] = [
            {
                "low_eev": low,
                "high_eev": high,
                "arrival_energy_ratio": energy and vars(energy),
                "deflection_ratio": deflection and vars(deflection),
            }
            for low, high, energy, deflection in self.bins()
        ]
        return numbers


def compare(hits: Hits, losses: ArrivalEnergies, field_ng: float) -> Comparison:
    """`field_ng` is the rms field that the hits crossed, with a coherence length of 1 Mpc."""
    emitted = hits.recorded("emitted_eev")
    to_source = hits.recorded("source_mpc") - hits.recorded("position_mpc")
    distance = np.linalg.norm(to_source, axis=1)
    if not np.all((distance > 0) & (distance <= MAX_DISTANCE_MPC)):
        raise ValueError(f"sources must lie outside the observer, within {MAX_DISTANCE_MPC:g} Mpc")
    return Comparison(
        hits,
        field_ng,
        distance,
        losses(emitted, distance),
        rms_deflection_deg(emitted, field_ng, distance),
        separation_deg(-hits.recorded("heading"), to_source),
    )

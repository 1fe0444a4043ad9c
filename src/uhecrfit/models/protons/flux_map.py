"""The fitted flux of protons measured above a data set's threshold, over the whole sky."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import healpy
import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.pixels import pixel_of
from uhecrfit.models.interface import MAP_NSIDE, Point
from uhecrfit.models.nuisances import detector_at
from uhecrfit.models.protons.kernels import EnergyRule, TableInputs, selection_kernel
from uhecrfit.models.protons.model import ProtonModel
from uhecrfit.models.protons.power_law import emitted_share, normalisation
from uhecrfit.models.protons.simulation import universe_at
from uhecrfit.physics.deflection import concentration, deflection_kappa, vmf_legendre_moments
from uhecrfit.physics.stencils import ORDER, EvenGrid

# Pixels of 0.9° cannot hold anything sharper.
MIN_BLUR_DEG = 2.0
_DEGREE = 3 * MAP_NSIDE - 1
_SOURCE_NSIDE = 128
_DISTANCE_STEP = 0.2
_KAPPA_STEP = 0.15


def _components(
    model: ProtonModel, inputs: TableInputs, points: Sequence[Point], distance_mpc: Floats
) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield a source's flux and κ at each (distance, emitted energy), and the background's flux."""
    data = inputs.data
    # The map shows what a detector would measure, whichever likelihood was fitted.
    rule = EnergyRule.of(replace(inputs, spec=replace(inputs.spec, likelihood="exact")))
    near, far = model.background_distance_mpc or (0, 0)
    shells_mpc = np.unique(near + (far - near) * (np.arange(50) + 0.5) / 50)
    from_sources, from_background = (
        inputs.losses.outer(rule.emitted_eev, distances) for distances in (distance_mpc, shells_mpc)
    )

    def passing(alpha: float, measured_eev: Floats) -> Floats:
        spectrum = normalisation(alpha) * rule.spectrum(np.array([alpha]))
        return spectrum * selection_kernel(inputs, measured_eev)

    for point in points:
        universe = universe_at(point, model, inputs.catalogue, data.threshold_eev)
        if universe.kappa is not None:
            share = float(emitted_share(universe.alpha, data.threshold_eev))
            flux = np.full((len(distance_mpc), 1), universe.source_flux * share)
            yield flux, np.full_like(flux, universe.kappa), universe.background_flux * share
            continue
        scale = detector_at(point, data.observatory, data.threshold_eev).energy_scale
        background = passing(universe.background_alpha or universe.alpha, scale * from_background)
        yield (
            universe.source_flux * passing(universe.alpha, scale * from_sources),
            deflection_kappa(rule.emitted_eev, universe.field_ng, distance_mpc[:, None]),
            universe.background_flux * background.sum(axis=1).mean(),
        )


def flux_maps(
    model: ProtonModel, inputs: TableInputs, points: Sequence[Point]
) -> dict[str, Floats]:
    """Return the mean flux over the points in km⁻² sr⁻¹ yr⁻¹, of the sources and in total.

    In spherical harmonics a deflection is a product, so sources at one distance are done together.
    """
    catalogue = inputs.catalogue
    log_distance = np.log(catalogue.distance_mpc)
    distances = EvenGrid.covering(log_distance.min(), log_distance.max(), _DISTANCE_STEP)
    parts = _components(model, inputs, points, np.exp(distances.nodes))
    flux, kappa, background = (np.array(column) for column in zip(*parts, strict=True))

    kappas = EvenGrid.covering(np.log(kappa.min()), np.log(kappa.max()), _KAPPA_STEP)
    blur = concentration(max(MIN_BLUR_DEG, inputs.data.observatory.angular_resolution_deg))
    moments = vmf_legendre_moments(np.exp(kappas.nodes), _DEGREE) * vmf_legendre_moments(
        blur, _DEGREE
    )
    first_node, node_weights = distances.stencil(log_distance)
    pixels = pixel_of(catalogue.ra_deg, catalogue.dec_deg, _SOURCE_NSIDE)
    per_steradian = catalogue.flux_shares(inputs.spec.weights) / healpy.nside2pixarea(_SOURCE_NSIDE)

    harmonics = np.zeros(healpy.Alm.getsize(_DEGREE), dtype=complex)
    for node in range(distances.size):
        near = np.flatnonzero((first_node <= node) & (node < first_node + ORDER))
        if len(near):
            weights = per_steradian[near] * node_weights[near, node - first_node[near]]
            sources = np.bincount(pixels[near], weights, healpy.nside2npix(_SOURCE_NSIDE))
            beam = flux[:, node].ravel() @ kappas.weights(np.log(kappa[:, node].ravel())) @ moments
            harmonics += healpy.almxfl(
                healpy.map2alm(sources, lmax=_DEGREE, iter=0), beam / len(points)
            )
    # Far from sharp sources the series rings about zero, at 10⁻⁴ of the peak.
    sources = np.maximum(healpy.alm2map(harmonics, MAP_NSIDE), 0)
    return {"total": sources + background.mean() / (4 * np.pi), "sources": sources}

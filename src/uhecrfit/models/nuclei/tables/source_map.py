"""The flux at Earth from a catalogue, over the whole sky."""

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.models.interface import MAP_NSIDE
from uhecrfit.models.nuclei.tables.blur import blur_kappa
from uhecrfit.models.nuclei.tables.event_sums import EventSums
from uhecrfit.models.nuclei.tables.faint_sources import harmonics_of, interpolation
from uhecrfit.models.nuclei.tables.grids import LogAxis, lagrange_weights
from uhecrfit.models.nuclei.tables.sky import distance_groups
from uhecrfit.physics.deflection import concentration, vmf_legendre_moments
from uhecrfit.physics.galactic_field.lens import pixel_directions
from uhecrfit.physics.galactic_field.tracking import GALACTIC_AXES

# Pixels of 0.9° cannot hold anything sharper.
_MIN_BLUR_DEG = 2.0
_DEGREE = 3 * MAP_NSIDE - 1
_SOURCE_NSIDE = 128
_KAPPA_STEP = 0.3
# A rigidity node with a smaller part of the sources' flux is left out.
_NEGLIGIBLE = 1e-5


def source_map(sums: EventSums, numbers: Floats, deflection: Floats) -> Floats:
    """Return the flux per steradian, summed over points. `numbers` is as `Arrivals.numbers`."""
    import healpy

    sky, arrivals = sums.sources, sums.arrivals
    log_rigidities = np.log(sky.lens.rigidities_ev) if sky.lens else sky.log_rigidities
    to_rigidities = lagrange_weights(log_rigidities, arrivals.log_rigidities(slice(None)).ravel())
    flux = np.tensordot(
        to_rigidities, numbers.reshape(len(to_rigidities), *numbers.shape[2:]), (0, 0)
    )
    totals = np.abs(sky.loadings.sum(axis=0) @ flux).sum(axis=1)
    nodes = np.flatnonzero(totals > _NEGLIGIBLE * totals.sum())

    factors, groups = distance_groups(sky)
    kappa = blur_kappa(sky.law, deflection, np.exp(log_rigidities[nodes, None]))
    kappa = factors[:, None, None] * kappa
    axis = LogAxis.over((kappa.min(), kappa.max()), _KAPPA_STEP)
    blur = concentration(max(_MIN_BLUR_DEG, sums.data.observatory.angular_resolution_deg))
    moments = vmf_legendre_moments(axis.nodes, _DEGREE) * vmf_legendre_moments(blur, _DEGREE)
    at_sources = interpolation(_SOURCE_NSIDE, sky.catalogue.directions @ GALACTIC_AXES.T)
    degrees = healpy.Alm.getlm(_DEGREE)[0]
    # Without a lens, the rigidities are summed at once.
    harmonics = np.zeros((len(nodes) if sky.lens else 1, len(degrees)), complex)
    for own_kappa, members in zip(kappa, groups.T, strict=True):
        weights = axis.weights(own_kappa.ravel()).reshape(*own_kappa.shape, -1)
        beams = flux[nodes] @ weights @ moments
        beams = beams if sky.lens else beams.sum(axis=0, keepdims=True)
        for loadings, beam in zip(sky.loadings.T, beams.swapaxes(0, 1), strict=True):
            harmonics += beam[:, degrees] * harmonics_of(
                loadings * members @ at_sources, _SOURCE_NSIDE, _DEGREE
            )
    if sky.lens is None:
        return healpy.alm2map(harmonics[0], MAP_NSIDE)

    total = np.zeros(12 * MAP_NSIDE**2)
    for node, own in zip(nodes.tolist(), harmonics, strict=True):
        outside = (
            sky.lens.outside(node, pixel_directions(MAP_NSIDE) @ GALACTIC_AXES) @ GALACTIC_AXES.T
        )
        beyond, free = healpy.alm2map(own, MAP_NSIDE), ~np.isnan(outside[:, 0])
        total[free] += interpolation(MAP_NSIDE, outside[free]) @ beyond
        total[~free] += beyond.mean()
    return total

"""The exposure to a catalogue: what `Sky.densities` gives when integrated with the exposure."""

from functools import lru_cache, partial

import numpy as np

from uhecrfit.arrays import Floats, blocks
from uhecrfit.data.observatory import Observatory
from uhecrfit.data.sky import ra_dec_deg
from uhecrfit.models.nuclei.tables.blur import blur_kappa
from uhecrfit.models.nuclei.tables.grids import lagrange_weights
from uhecrfit.models.nuclei.tables.sky import Sky, distance_groups
from uhecrfit.physics.deflection import concentration, vmf_legendre_moments
from uhecrfit.physics.exposure import LEGENDRE_DEGREE, exposure_harmonics_km2_yr, exposure_km2_yr
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.galactic_field.lensed_exposure import (
    Harmonics,
    LensedExposure,
    source_harmonics,
)
from uhecrfit.progress import progress


def _exposure_at(observatory: Observatory, directions: Floats) -> Floats:
    return exposure_km2_yr(observatory, ra_dec_deg(directions)[1])


@lru_cache(maxsize=10)
def exposure_image(lens: Lens, observatory: Observatory) -> LensedExposure:
    view = lens.view
    made = view.images if view and view.observatory == repr(observatory) else None
    return LensedExposure(lens, partial(_exposure_at, observatory), made)


def _distinct(kappa: Floats) -> tuple[Floats, np.ndarray]:
    distinct, inverse = np.unique(np.log(kappa).round(9), return_inverse=True)
    return np.exp(distinct), inverse.reshape(kappa.shape)


def _unlensed(sky: Sky, observatory: Observatory, deflection: Floats) -> Floats:
    factors, groups = distance_groups(sky)
    harmonics = np.zeros((len(factors), LEGENDRE_DEGREE + 1, sky.loadings.shape[1]))
    for rows in blocks(len(sky.catalogue)):
        terms = exposure_harmonics_km2_yr(observatory, sky.catalogue.dec_deg[rows]).T
        harmonics += terms @ (groups[rows].T[:, :, None] * sky.loadings[rows])
    kappa = blur_kappa(sky.law, deflection[:, None], np.exp(sky.log_rigidities))
    distinct, inverse = _distinct(factors[:, None, None] * kappa)
    smeared = vmf_legendre_moments(distinct, LEGENDRE_DEGREE) @ harmonics
    return np.sum([one[rows] for one, rows in zip(smeared, inverse, strict=True)], axis=0)


@lru_cache(maxsize=2)
def _catalogue_harmonics(sky: Sky) -> list[Harmonics]:
    """Return the components' harmonics, for each of the `distance_groups`."""
    groups = distance_groups(sky)[1].T
    return [source_harmonics(sky.catalogue.directions, one * sky.loadings.T) for one in groups]


def _lensed(sky: Sky, lens: Lens, observatory: Observatory, deflection: Floats) -> Floats:
    image, (factors, _) = exposure_image(lens, observatory), distance_groups(sky)
    groups = _catalogue_harmonics(sky.unlensed)
    detector_kappa = float(concentration(observatory.angular_resolution_deg))
    sums = np.zeros((len(lens.rigidities_ev), len(deflection), sky.loadings.shape[1]))
    for node in progress(range(len(sums)), "exposure through the lens"):
        kappa = blur_kappa(sky.law, deflection, lens.rigidities_ev[node])
        for factor, sources in zip(factors, groups, strict=True):
            sums[node] += image.summed(node, sources, factor * kappa, detector_kappa).T
    to_nodes = lagrange_weights(np.log(lens.rigidities_ev), sky.log_rigidities)
    return to_nodes @ sums.transpose(1, 0, 2)


@lru_cache(maxsize=16)
def source_exposures(sky: Sky, observatory: Observatory, deflection: tuple[float, ...]) -> Floats:
    """Return Σ_k loading × exposure in km² yr, of shape (deflections, rigidity nodes, c)."""
    if sky.lens is None:
        return _unlensed(sky, observatory, np.array(deflection))
    return _lensed(sky, sky.lens, observatory, np.array(deflection))

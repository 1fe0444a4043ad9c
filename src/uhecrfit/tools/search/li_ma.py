"""The local significance of the count of events around each direction (Li & Ma 1983, eq. 17)."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import DataSet
from uhecrfit.data.sky import from_galactic_deg, unit_vectors
from uhecrfit.inference.significance import li_ma_sigma
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.tools.search.likelihood import DECLINATIONS, exposure_shares

NSIDE = 64
# The circle with the highest signal over √background, for a Gaussian of unit width.
_RADIUS_PER_ANGLE = 1.59
_RADII_DEG = (3.0, 45.0)
_RADIUS_WITHOUT_FIT_DEG = 25.0


def window_radius_deg(angle_deg: float | None) -> float:
    """Return the whole radius that best suits a Fisher angle."""
    if angle_deg is None:
        return _RADIUS_WITHOUT_FIT_DEG
    return float(np.clip(round(_RADIUS_PER_ANGLE * angle_deg), *_RADII_DEG))


def _window_share(shares: Floats, dec_deg: Floats, radius_deg: float) -> Floats:
    """Return the share of the exposure within a radius of each declination."""
    centres = np.radians(np.linspace(-90, 90, 721))[:, None]
    cosine = np.cos(np.radians(radius_deg)) - np.sin(centres) * np.sin(DECLINATIONS)
    half_width = np.arccos(np.clip(cosine / (np.cos(centres) * np.cos(DECLINATIONS)), -1, 1))
    return np.interp(np.radians(dec_deg), centres[:, 0], half_width @ shares / np.pi)


def significance_map(data_sets: Sequence[DataSet], radius_deg: float) -> dict[str, Floats]:
    """Return Galactic HEALPix maps of the events in the window, the expected ones, and σ.

    Each list's events are expected to follow its own exposure. σ is NaN outside the field of view.
    """
    import healpy

    pixels = np.arange(healpy.nside2npix(NSIDE))
    ra_deg, dec_deg = from_galactic_deg(*healpy.pix2ang(NSIDE, pixels, lonlat=True))
    tree = KDTree(np.concatenate([data.events.directions for data in data_sets]))
    chord = 2 * np.sin(np.radians(radius_deg) / 2)
    inside = tree.query_ball_point(unit_vectors(ra_deg, dec_deg), chord, return_length=True)
    expected_by_band = np.sum(
        [len(data.events) * exposure_shares(data.observatory) for data in data_sets], axis=0
    )
    expected = _window_share(expected_by_band, dec_deg, radius_deg)
    seen = np.any(
        [exposure_km2_yr(data.observatory, dec_deg) > 0 for data in data_sets if len(data.events)],
        axis=0,
    )
    sigma = np.full(len(pixels), np.nan)
    sigma[seen] = li_ma_sigma(inside[seen], tree.n, np.minimum(expected[seen] / tree.n, 1 - 1e-12))
    return {"sigma": sigma, "events": inside.astype(float), "expected": expected}

"""Values between the pixels of a HEALPix map."""

import numpy as np

from uhecrfit.arrays import Floats


def interpolate_rings(values: Floats, longitude_deg: Floats, latitude_deg: Floats) -> Floats:
    """Interpolate a HEALPix map in RING order, along and between its rings (Górski et al. 2005).

    Importing healpy for this would take longer than drawing the figure.
    """
    nside = round(np.sqrt(len(values) / 12))
    ring = np.arange(1, 4 * nside)
    from_pole = np.minimum(ring, 4 * nside - ring)
    in_cap = from_pole < nside
    height = np.where(in_cap, 1 - from_pole**2 / (3 * nside**2), (4 - 2 * from_pole / nside) / 3)
    ring_latitude_deg = np.degrees(np.arcsin(height)) * np.sign(2 * nside - ring)
    sizes = 4 * np.minimum(from_pole, nside)
    starts = np.cumsum(sizes) - sizes
    shifts = np.where(in_cap | ((ring - nside) % 2 == 0), 0.5, 0)

    def along(row: np.ndarray) -> Floats:
        size, start = sizes[row], starts[row]
        place = longitude_deg / 360 * size - shifts[row]
        left = np.floor(place).astype(int)
        first = values[start + left % size]
        return first + (place - left) * (values[start + (left + 1) % size] - first)

    place = np.interp(-latitude_deg, -ring_latitude_deg, np.arange(len(ring)))
    upper = np.minimum(place.astype(int), len(ring) - 2)
    return (upper + 1 - place) * along(upper) + (place - upper) * along(upper + 1)

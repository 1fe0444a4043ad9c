"""Point sources in spherical harmonics, so that smoothing costs the same for any number of them.

Coefficients have the shape (maps, count), in healpy's order: by m, and within each m by l.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from uhecrfit.arrays import Floats, blocks

Harmonics = NDArray[np.complex128]
_POINTS_AT_A_TIME = 4096


def degree_for(kappa: float) -> int:
    """Return the degree beyond which a Fisher distribution's moments are below 10⁻¹⁰."""
    return int(6.8 * np.sqrt(kappa)) + 8


def _by_order(dec_deg: Floats, degree: int) -> Iterator[tuple[int, slice, Floats]]:
    """Yield m, its place among the coefficients, and Y_lm at RA = 0 for l ≥ m: (l, points)."""
    sine, cosine = np.sin(np.radians(dec_deg)), np.cos(np.radians(dec_deg))
    diagonal = np.full(len(sine), 1 / np.sqrt(4 * np.pi))
    values, scratch = np.empty((degree + 1, len(sine))), np.empty(len(sine))
    start = 0
    for m in range(degree + 1):
        count = degree + 1 - m
        degrees = np.arange(m + 1, degree + 1)
        factors = np.sqrt((4 * degrees**2 - 1) / (degrees**2 - m**2)).tolist()
        values[0] = diagonal
        # The standard recurrence in l, in place, since it runs over every source and harmonic.
        for row in range(1, count):
            np.multiply(sine, values[row - 1], out=values[row])
            if row > 1:
                values[row] -= np.multiply(values[row - 2], 1 / factors[row - 2], out=scratch)
            values[row] *= factors[row - 1]
        yield m, slice(start, start + count), values[:count]
        start += count
        diagonal = -np.sqrt((2 * m + 3) / (2 * m + 2)) * cosine * diagonal
        # Values this small never grow to matter, and subnormal numbers are slow.
        diagonal[np.abs(diagonal) < 1e-200] = 0


def source_harmonics(ra_deg: Floats, dec_deg: Floats, weights: Floats, degree: int) -> Harmonics:
    """Return Σ weight × conj(Y_lm) over the sources, for weights of shape (maps, sources)."""
    harmonics = np.zeros((len(weights), (degree + 1) * (degree + 2) // 2), dtype=complex)
    for rows in blocks(len(ra_deg), _POINTS_AT_A_TIME):
        ra, part = np.radians(ra_deg[rows]), weights[:, rows]
        for m, place, values in _by_order(dec_deg[rows], degree):
            real, imaginary = np.split(
                np.concatenate([part * np.cos(m * ra), part * np.sin(m * ra)]) @ values.T, 2
            )
            harmonics[:, place] += real - 1j * imaginary
    return harmonics


def smoothed_at(harmonics: Harmonics, moments: Floats, ra_deg: Floats, dec_deg: Floats) -> Floats:
    """Evaluate the maps, smoothed by kernels with Legendre `moments` of shape (kernels, l).

    The result has the shape (kernels, maps, points).
    """
    degree = moments.shape[1] - 1
    result = np.empty((len(moments), len(harmonics), len(ra_deg)))
    for rows in blocks(len(ra_deg), _POINTS_AT_A_TIME // 4):
        ra = np.radians(ra_deg[rows])
        by_degree = np.zeros((len(harmonics), degree + 1, len(ra)))
        for m, place, values in _by_order(dec_deg[rows], degree):
            # The orders m and −m contribute alike.
            waves = (2 if m else 1) * np.stack([np.cos(m * ra), -np.sin(m * ra)])
            for total, one in zip(by_degree, harmonics[:, place], strict=True):
                total[m:] += (np.column_stack([one.real, one.imag]) @ waves) * values
        result[..., rows] = np.swapaxes(moments @ by_degree, 0, 1)
    return result

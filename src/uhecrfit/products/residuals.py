"""Where the sky has more or fewer events than the fitted model expects.

The sky is cut into cells of equal steps in RA and Dec. A window is the cells whose centres lie
within WINDOW_DEG of one cell's, so summing over every window is a convolution along RA.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.rings import interpolate_rings
from uhecrfit.data.samples import DataSet
from uhecrfit.data.sky import to_galactic_deg
from uhecrfit.inference.significance import li_ma_sigma
from uhecrfit.physics.exposure import exposure_km2_yr

WINDOW_DEG = 20.0
_STEP_DEG = 2.0
_ROWS, _COLUMNS = round(180 / _STEP_DEG), round(360 / _STEP_DEG)
_DEC_DEG = _STEP_DEG * (np.arange(_ROWS) + 0.5) - 90
_RA_DEG = _STEP_DEG * (np.arange(_COLUMNS) + 0.5)


def _cell_of(ra_deg: Floats, dec_deg: Floats) -> Ints:
    row = np.minimum(((dec_deg + 90) / _STEP_DEG).astype(int), _ROWS - 1)
    return row * _COLUMNS + (ra_deg / _STEP_DEG).astype(int) % _COLUMNS


@dataclass(frozen=True)
class Residuals:
    """`sigma` has the shape (Dec, RA), and is NaN outside the field of view.

    `replica_peaks` holds the largest |σ| of each replica, against the same expectation.
    """

    sigma: Floats
    replica_peaks: Floats

    def sigma_at(self, ra_deg: Floats, dec_deg: Floats) -> Floats:
        return self.sigma.ravel()[_cell_of(ra_deg, dec_deg)]

    @property
    def peak(self) -> tuple[float, float, float]:
        """The RA, the Dec and the σ of the largest excess or deficit."""
        row, column = np.unravel_index(np.nanargmax(np.abs(self.sigma)), self.sigma.shape)
        return float(_RA_DEG[column]), float(_DEC_DEG[row]), float(self.sigma[row, column])

    @property
    def replicas_beyond(self) -> int:
        """How many replicas have a residual at least as large, anywhere."""
        return int((self.replica_peaks >= abs(self.peak[2])).sum())


@cache
def _window_spectra() -> Floats:
    """Return the windows' Fourier transforms in RA, of shape (frequency, centre's row, row)."""
    dec = np.radians(_DEC_DEG)
    cos_ra = np.cos(np.radians(_RA_DEG - _RA_DEG[0]))[:, None, None]
    cosine = np.outer(np.sin(dec), np.sin(dec)) + cos_ra * np.outer(np.cos(dec), np.cos(dec))
    # The margin keeps the cells that lie exactly on the edge, whatever the rounding.
    inside = cosine > np.cos(np.radians(WINDOW_DEG)) - 1e-9
    return np.ascontiguousarray(np.fft.rfft(inside, axis=0).real)


def _window_sums(cells: Floats | Ints) -> Floats:
    """Sum maps of shape (maps, Dec, RA) over the window around each cell."""
    spectra = np.ascontiguousarray(np.fft.rfft(cells).T)
    summed = (_window_spectra() @ spectra.view(float)).view(complex)
    return np.fft.irfft(summed.T, _COLUMNS)


def _expected_shares(data: DataSet, flux: Floats) -> Floats:
    """Return each cell's share of the events: the flux times the exposure times its area."""
    fine_deg = _DEC_DEG[:, None] + _STEP_DEG * (np.arange(8) - 3.5) / 8
    exposure = exposure_km2_yr(data.observatory, fine_deg) * np.cos(np.radians(fine_deg))
    centres = to_galactic_deg(*(one.ravel() for one in np.meshgrid(_RA_DEG, _DEC_DEG)))
    expected = interpolate_rings(flux, *centres).reshape(_ROWS, -1) * exposure.sum(axis=1)[:, None]
    return expected / expected.sum()


def residuals_of(data: DataSet, flux: Floats, replicas: Mapping[str, Any]) -> Residuals:
    """Hold the events against a fit's HEALPix map of the total flux, and its stored replicas too.

    The expectation is scaled to each sample's number of events, so only the pattern is tested.
    """
    seen = exposure_km2_yr(data.observatory, _DEC_DEG) > 0
    chance = _window_sums(_expected_shares(data, flux)[None])[0, seen]
    chance = np.clip(chance, 1e-12, 1 - 1e-12)

    def sigma_of(cells: Ints) -> Floats:
        counts = np.bincount(cells, minlength=_ROWS * _COLUMNS).reshape(1, _ROWS, _COLUMNS)
        inside = _window_sums(counts)[0, seen].round().clip(0)
        return li_ma_sigma(inside, len(cells), chance)

    sigma = np.full((_ROWS, _COLUMNS), np.nan)
    sigma[seen] = sigma_of(_cell_of(data.events.ra_deg, data.events.dec_deg))
    cells = _cell_of(replicas["ra_deg"], replicas["dec_deg"])
    each = np.split(cells, np.cumsum(replicas["count"])[:-1])
    return Residuals(
        sigma, np.array([np.abs(sigma_of(one)).max() if len(one) else 0 for one in each])
    )

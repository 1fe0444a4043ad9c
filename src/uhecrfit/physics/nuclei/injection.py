"""The emitted spectrum: dN/dE ∝ E^(−α) · min(1, exp(1 − E / (Z R_cut))) for each element.

`log10_cutoff` is log10(R_cut / V). It and `alpha` broadcast, and lead the axes of each result.
"""

import numpy as np
from numpy.typing import ArrayLike

from uhecrfit.arrays import Floats
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.physics.quadrature import gauss_legendre

CHARGES = np.array([isotope.protons for isotope in ELEMENTS.values()])
# The shares of the elements are those of the power emitted above this energy.
POWER_THRESHOLD_EEV = 10 ** (17.8 - 18)
# The cut-off is integrated until it has fallen by this many e-folds.
_TAIL_E_FOLDS = 60.0
_TAIL_NODES, _TAIL_WEIGHTS = gauss_legendre(0, 1, 32)
# A spectrum counts as 0 below this, since smaller numbers underflow in products, which is slow.
_LOG_NEGLIGIBLE = np.log(1e-120)


def _parameters(alpha: ArrayLike, log10_cutoff: ArrayLike) -> tuple[Floats, Floats]:
    """α and R_cut in EV, each with a new last axis."""
    index, cutoff = np.broadcast_arrays(np.asarray(alpha, float), np.asarray(log10_cutoff, float))
    return index[..., None], 10 ** (cutoff[..., None] - 18)


def spectral_shape(rigidity_ev: Floats, alpha: ArrayLike, log10_cutoff: ArrayLike) -> Floats:
    """dN/d ln R = (R / EV)^(1 − α) · min(1, exp(1 − R / R_cut)), of shape (..., rigidities)."""
    index, cutoff_ev = _parameters(alpha, log10_cutoff)
    exponent = 1 - rigidity_ev / cutoff_ev
    np.minimum(exponent, 0, out=exponent)
    exponent += (1 - index) * np.log(rigidity_ev)
    is_there = exponent > _LOG_NEGLIGIBLE
    np.exp(np.maximum(exponent, _LOG_NEGLIGIBLE, out=exponent), out=exponent)
    return np.multiply(exponent, is_there, out=exponent)


def _integral_above(lowest_ev: Floats, exponent: Floats, cutoff_ev: Floats) -> Floats:
    """∫ R^exponent · min(1, exp(1 − R / R_cut)) d ln R, from `lowest_ev` upwards."""
    from scipy.special import exprel

    # Usually the elements all start below the cut-off, and so share one tail.
    start = cutoff_ev if np.all(lowest_ev <= cutoff_ev) else np.maximum(lowest_ev, cutoff_ev)
    span = np.log(start / lowest_ev)
    power_law = lowest_ev**exponent * span * exprel(exponent * span)
    tail_span = np.log1p(_TAIL_E_FOLDS * cutoff_ev / start)
    log_x = tail_span[..., None] * _TAIL_NODES
    tail = np.exp(exponent[..., None] * log_x + 1 - (start / cutoff_ev)[..., None] * np.exp(log_x))
    return power_law + start**exponent * tail_span * (tail @ _TAIL_WEIGHTS)


def emitted_power_eev(alpha: ArrayLike, log10_cutoff: ArrayLike) -> Floats:
    """The energy that `spectral_shape` emits above 10^17.8 eV, of shape (..., elements)."""
    index, cutoff_ev = _parameters(alpha, log10_cutoff)
    return CHARGES * _integral_above(POWER_THRESHOLD_EEV / CHARGES, 2 - index, cutoff_ev)


def emitted_numbers(
    rigidity_ev: Floats, alpha: ArrayLike, log10_cutoff: ArrayLike, shares: ArrayLike = 1.0
) -> Floats:
    """The nuclei at each node, of shape (..., elements, rigidities).

    Each element emits its share of 1 EeV above 10^17.8 eV. `shares` has the shape (..., elements),
    and the nodes are evenly spaced in ln R.
    """
    log_step = np.log(rigidity_ev[1] / rigidity_ev[0])
    scale = log_step * np.asarray(shares) / emitted_power_eev(alpha, log10_cutoff)
    return scale[..., None] * spectral_shape(rigidity_ev, alpha, log10_cutoff)[..., None, :]

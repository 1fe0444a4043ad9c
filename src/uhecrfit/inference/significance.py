"""The significance of a count of events in a window (Li & Ma 1983, eq. 17)."""

import numpy as np
from scipy.special import xlogy

from uhecrfit.arrays import Floats


def li_ma_sigma(inside: Floats, total: int, chance: Floats) -> Floats:
    """`chance` is the window's share of the exposure. A deficit is negative."""
    outside = total - inside
    log_ratio = xlogy(inside, inside / (total * chance))
    log_ratio += xlogy(outside, outside / (total * (1 - chance)))
    return np.sign(inside - total * chance) * np.sqrt(2 * np.maximum(log_ratio, 0))

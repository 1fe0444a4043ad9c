"""Our splines against scipy's, on uneven grids of rough values."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, RectBivariateSpline

from uhecrfit.physics.splines import BicubicSpline, cubic_pieces


def uneven(rng, count):
    return np.cumsum(rng.uniform(0.2, 2, count))


@pytest.mark.parametrize("shape", [(4,), (30, 2, 3)])
def test_the_pieces_are_scipys(shape):
    rng = np.random.default_rng(0)
    nodes, values = uneven(rng, shape[0]), rng.normal(size=shape)
    assert cubic_pieces(nodes, values) == pytest.approx(CubicSpline(nodes, values).c, abs=1e-11)


def test_the_surface_is_scipys_up_to_its_edges():
    rng = np.random.default_rng(0)
    x, y, values = uneven(rng, 12), uneven(rng, 7), rng.normal(size=(12, 7))
    ours, theirs = BicubicSpline(x, y, values), RectBivariateSpline(x, y, values)
    # More points than are evaluated at once.
    fine_x, fine_y = np.linspace(x[0], x[-1], 101), np.linspace(y[0], y[-1], 53)
    expected = theirs(fine_x, fine_y).T
    np.testing.assert_allclose(ours(*np.meshgrid(fine_x, fine_y)), expected, atol=1e-11, rtol=0)
    np.testing.assert_allclose(ours.outer(fine_x, fine_y), expected, atol=1e-11, rtol=0)
    assert ours(np.array(x[3]), np.array(y[2])) == pytest.approx(values[3, 2])
    assert ours(np.empty(0), np.empty(0)).shape == (0,)

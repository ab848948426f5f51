import numpy as np
import pytest
from scipy.interpolate import RectBivariateSpline

from windfarm_cfd.site.terrain.spline import BicubicSpline


@pytest.mark.parametrize("shape", [(4, 4), (5, 9), (40, 17)])
@pytest.mark.parametrize("derivative", [(0, 0), (1, 0), (0, 1)])
@pytest.mark.parametrize("origin", [0, 6e6])
def test_it_equals_scipys_on_uneven_grids(shape, derivative, origin):
    generator = np.random.default_rng(1)
    x, y = (origin + np.cumsum(generator.uniform(1, 50, count)) for count in shape)
    z = generator.uniform(0, 100, shape)
    points = [np.append(generator.uniform(v[0], v[-1], 200), v[[0, 1, -1]]) for v in (x, y)]
    expected = RectBivariateSpline(x, y, z).ev(*points, *derivative)
    np.testing.assert_allclose(BicubicSpline(x, y, z)(*points, *derivative), expected, atol=1e-9)

"""Gridded terrain reproduces the polynomials that its nodes determine."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyder, polygrid2d, polyval2d

from windfarm_cfd.site.terrain.elevation import GridTerrain


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 7), (5, 2), (4, 4), (40, 17)])
@pytest.mark.parametrize("origin", [0, 6e6])
def test_elevation_and_slope_on_uneven_grids(shape, origin):
    generator = np.random.default_rng(1)
    x, y = (np.cumsum(generator.integers(1, 50, count)) / 256 for count in shape)
    terms = generator.uniform(-1, 1, np.minimum(shape, 4))
    terrain = GridTerrain(x=origin + x, y=origin + y, z=polygrid2d(x, y, terms))
    east, north = (origin + np.linspace(v[0], v[-1], 50) for v in (x, y))
    found = [terrain.elevation(east, north), *terrain.slope(east, north)]
    polynomials = [terms, polyder(terms, axis=0), polyder(terms, axis=1)]
    expected = [polyval2d(east - origin, north - origin, each) for each in polynomials]
    np.testing.assert_allclose(found, expected, atol=1e-9)

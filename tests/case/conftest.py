"""A small valid case that each test changes in one way."""

import pytest

from windfarm_cfd.case import load_case
from windfarm_cfd.errors import InputError

SAMPLE = """\
domain:
  type: box
  x_range: [-1000, 1000]
  y_range: [-500, 500]
  z_range: [0.04, 600]
  nx: 10
  ny: 5
  nz: 4
wind_farm:
  type: grid
  grid_rows: 1
  grid_cols: 2
  ex_x: [-400, 400]
  ex_y: [-100, 100]
turbines:
  type: disk
  HH: 90
  RD: 120
  thickness: 15
  yaw: 0.1
  axial: 0.3
function_space:
  type: linear
boundary_conditions:
  vel_profile: log
problem:
  type: stabilized
  viscosity: 0.00001
"""


@pytest.fixture(scope="session")
def sample():
    return SAMPLE


@pytest.fixture
def load(tmp_path):
    """Load the sample, or other text or bytes, with overrides."""

    def load(overrides=None, text=SAMPLE, **options):
        path = tmp_path / "farm.v2.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_case(path, overrides, **options)

    return load


@pytest.fixture
def problems(load):
    """As `load`, for a case that must be refused."""

    def problems(*arguments, **options):
        with pytest.raises(InputError) as caught:
            load(*arguments, **options)
        return caught.value.problems

    return problems

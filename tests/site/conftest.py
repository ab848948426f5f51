import json

import pytest

from windfarm_cfd.case import load_case
from windfarm_cfd.site import build_site

EXTENT = {"x_range": [-2000, 2000], "y_range": [-1000, 1000], "z_range": [0.04, 600]}
GRID = {"grid_rows": 2, "grid_cols": 3, "ex_x": [-550, 550], "ex_y": [-250, 250]}
SAMPLE = {
    "domain": {"type": "box", **EXTENT, "nx": 20, "ny": 10, "nz": 5},
    "wind_farm": {"type": "grid", **GRID},
    "turbines": {"type": "disk", "HH": 80, "RD": 100, "thickness": 10, "yaw": 0, "axial": 0.3},
    "function_space": {"type": "linear"},
    "boundary_conditions": {"vel_profile": "log"},
    "problem": {"type": "stabilized"},
}


@pytest.fixture
def site_of(tmp_path):
    """The site of a small case with overrides. Keywords are written as files beside it."""

    def site_of(overrides=None, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.txt").write_text(text)
        (tmp_path / "case.yaml").write_text(json.dumps(SAMPLE))
        return build_site(load_case(tmp_path / "case.yaml", overrides))

    return site_of

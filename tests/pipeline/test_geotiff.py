"""rasterio brings libraries of its own, which must not mix with those that a run has loaded."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from windfarm_cfd import run

SCRIPT = """
import sys
import numpy as np
import windfarm_cfd.engines.fem.backend, rasterio

place = rasterio.Affine(100, 0, -450, 0, -100, 450)
x = np.tile(np.arange(-400, 700, 100.0), (9, 1))
layout = dict(width=11, height=9, count=1, dtype="float64", compress="lzw", crs="EPSG:32632")
with rasterio.open(sys.argv[2], "w", driver="GTiff", transform=place, **layout) as image:
    image.write(0.05 * x, 1)
terrain = {"domain.interpolated": True, "domain.terrain_path": sys.argv[2]}
print(windfarm_cfd.run(windfarm_cfd.load_case(sys.argv[1], terrain)).power_kw)
"""


def test_a_run_on_geotiff_terrain_equals_one_on_the_same_plane(small_case, tmp_path):
    pytest.importorskip("rasterio")
    command = [sys.executable, "-c", SCRIPT, small_case(dimension=3).source, tmp_path / "hill.tif"]
    root = Path(__file__).resolve().parents[2]
    printed = subprocess.run(
        command, check=False, cwd=root, capture_output=True, text=True, timeout=600
    )
    assert printed.returncode == 0, printed.stderr
    plane = {"domain.interpolated": True, "domain.analytic": "plane"}
    expected = run(small_case({**plane, "domain.plane": {"mx": 0.05, "my": 0}}, dimension=3))
    np.testing.assert_allclose(float(printed.stdout.split()[-1]), expected.power_kw, rtol=1e-6)

"""What a windIO file supplies to a farm, and what the case overrides."""

import math
import shutil

import numpy as np
import pytest

from windfarm_cfd import turbine as turbine_files
from windfarm_cfd.errors import InputError
from windfarm_cfd.rotors.line_nodes import discretise
from windfarm_cfd.site import build_site

LARGE, LARGER = "IEA-15-240-RWT", "IEA-22-280-RWT"
ROOMY = {
    "domain": {"type": "box", "nx": 8, "ny": 4, "nz": 4}
    | {"x_range": [-900, 2000], "y_range": [-600, 600], "z_range": [0, 700]},
    "boundary_conditions.vel_profile": "uniform",
}
UNSTEADY = {"problem.type": "unsteady", "solver.type": "unsteady"}


@pytest.fixture(scope="module")
def model():
    return turbine_files.read_turbine(turbine_files.find_turbine(LARGE))


@pytest.fixture
def load(small_case):
    def load(kind, changes=None, **keys):
        turbines = {"type": kind, "windio": LARGE, **keys}
        turbines = {key: value for key, value in turbines.items() if value is not None}
        return small_case({**ROOMY, "turbines": turbines, **(changes or {})}, hubs=[(0, 0)])

    return load


def table(folder, text):
    (folder / "farm.csv").write_text(text)
    return {"wind_farm.path": str(folder / "farm.csv")}


def test_a_disk_needs_nothing_else(load, model):
    grid = {"wind_farm": {"type": "grid", "grid_rows": 1, "grid_cols": 2, "x_spacing": 1200}}
    case = load("disk", grid)
    site = build_site(case)
    disk, thrust = site.turbines[1], turbine_files.operating_point(model, 8.0).thrust_coefficient
    assert (disk.hub_height, disk.rotor_diameter, disk.yaw) == (150, model.rotor_diameter, 0)
    assert 4 * disk.axial * (1 - disk.axial) == pytest.approx(thrust)
    assert not [*case.notices, *site.notices]


def test_keys_override_the_file_and_another_size_keeps_the_shape(load, model):
    (own,) = build_site(load("blade_disk")).turbines
    assert own.rotor_speed * own.radius / 8 == pytest.approx(9)
    site = build_site(load("blade_disk", RD=own.radius, HH=90, pitch=0.03))
    (half,) = site.turbines
    assert (half.hub_height, half.pitch) == (90, 0.03)
    assert half.rotor_speed == pytest.approx(2 * own.rotor_speed)
    assert half.chord == pytest.approx(np.array(own.chord) / 2)
    assert "scaled by 0.5" in site.notices[0]
    assert build_site(load("blade_disk", rpm=30 / math.pi)).turbines[0].rotor_speed == 1


def test_a_table_mixes_types_and_its_files_are_inputs(load, model, tmp_path):
    shutil.copy(model.source, tmp_path / "my turbine.yaml")
    changes = table(tmp_path, "x,y,windio\n0,0,my turbine.yaml\n900,0,\n")
    case = load("blade_disk", changes, windio=LARGER)
    site = build_site(case)
    assert [turbine.hub_height for turbine in site.turbines] == [150, 170]
    assert tmp_path / "my turbine.yaml" in case.input_files
    assert "even in a wake" in site.notices[0]


@pytest.mark.parametrize("kind", ["disk", "blade_disk"])
def test_the_regulation_follows_each_wind(load, model, tmp_path, kind):
    (tmp_path / "winds.csv").write_text("speed,angle\n16,0\n8,0\n30,0\n")
    solver = {"type": "imported_inflow", "velocity_path": str(tmp_path / "winds.csv")}
    site = build_site(load(kind, {"solver": solver}))
    for speed in (8.0, 16.0):
        turbine = site.turbines[0].in_wind(speed)
        point = turbine_files.operating_point(model, speed)
        if kind == "disk":
            thrust = 4 * turbine.axial * (1 - turbine.axial)
            assert thrust == pytest.approx(point.thrust_coefficient)
        else:
            expected = (point.rotor_speed, point.pitch)
            assert (turbine.rotor_speed, turbine.pitch) == pytest.approx(expected)
    parked = site.turbines[0].in_wind(30.0)
    assert (parked.rotor_speed, parked.axial) == (0, 0)
    assert "30 m/s" in site.notices[0]


def test_lines_start_at_the_hub_and_say_what_they_leave_out(load, model):
    case = load("line", UNSTEADY, blade_segments=9)
    site = build_site(case)
    turbine, line = discretise(case, site, site.turbines[0], 20.0)
    assert line.radii[[0, -1]] == pytest.approx([model.hub_radius, turbine.radius], rel=0.01)
    assert line.widths.sum() == pytest.approx(np.ptp(line.radii))
    assert turbine.chord[0] == pytest.approx(5.2)
    assert "without the cone" in site.notices[0]


@pytest.mark.parametrize(
    ("kind", "keys", "rows", "message"),
    [
        ("disk", {"windio": "IEA-16"}, None, r"turbines.windio.*neither a file nor"),
        ("disk", {"windio": "absent.yaml"}, None, r"turbines.windio.*no file 'absent.yaml'"),
        ("disk", {}, "x,y,windio\n0,0,absent.yaml\n", r"farm.csv.*2.*'absent.yaml' is neither"),
        ("disk", {"windio": None}, f"x,y,windio\n0,0,{LARGE}\n900,0,\n", r"turbines.RD.*required"),
        ("blade_disk", {"pitch": 5}, None, r"turbines.pitch.*radians"),
        ("blade_disk", {"windio": None}, "x,y,HH,RD,yaw,rpm\n0,0,90,90,0,9\n", r"needs a blade"),
    ],
)
def test_bad_input_is_named(load, tmp_path, kind, keys, rows, message):
    with pytest.raises(InputError, match=message):
        build_site(load(kind, table(tmp_path, rows) if rows else None, **keys))


def test_blade_disks_warn_of_a_flow_that_understates_their_power(load):
    (notice,) = load("blade_disk", {"problem.turbulence_model": "smagorinsky"}).notices
    assert "too low" in notice

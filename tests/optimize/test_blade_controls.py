"""Chord, twist and pitch of blade disks and lines, at their nodes and at spline points."""

import numpy as np
import pytest

from windfarm_cfd.engines.fem.unsteady_study import UnsteadyStudy
from windfarm_cfd.errors import InputError
from windfarm_cfd.optimize.controls import Controls
from windfarm_cfd.optimize.verification import taylor_test
from windfarm_cfd.turbine.span_spline import spline_basis


@pytest.fixture(scope="module")
def blade_disks(small_lines):
    kept = ("HH", "RD", "yaw", "rpm", "read_turb_data")
    turbines = {key: small_lines["turbines"][key] for key in kept}
    return {"turbines": {"type": "blade_disk", "thickness": 50, "pitch": 0.01, **turbines}}


@pytest.mark.parametrize("points", [1, 2, 3, 7])
def test_a_spline_stays_within_its_points_and_ends_on_them(points):
    basis = spline_basis(np.linspace(0.05, 0.98, 30), points)
    assert basis.min() >= 0
    assert basis.sum(axis=1) == pytest.approx(1)
    assert (basis[0, 0], basis[-1, -1]) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("controls", "points"),
    [(["layout", "yaw"], None), (["chord"], None), (["chord", "twist"], 3), (["pitch"], None)],
)
def test_taylor_rates_of_blade_disks(small_study, blade_disks, controls, points):
    changes = {**blade_disks, "turbines.blade_segments": 10, "optimization.blade_points": points}
    changes = {key: value for key, value in changes.items() if value}
    assert taylor_test(small_study(controls, changes, dimension=3)).rate > 1.9


@pytest.mark.parametrize("kind", ["line", "blade_disk"])
def test_taylor_rates_in_time(small_model, small_lines, blade_disks, kind):
    study = {"gradient": True, "control_types": ["chord", "twist", "pitch"], "blade_points": 2}
    changes = {**small_lines, **(blade_disks if kind == "blade_disk" else {})}
    model = small_model({**changes, "optimization": study}, dimension=3, hubs=[(-100, -10)])
    assert taylor_test(UnsteadyStudy(model)).rate > 1.9


def test_spline_points_start_at_the_blade_and_keep_its_bounds(small_model, blade_disks):
    study = {"optimize": True, "control_types": ["pitch", "twist", "chord"], "blade_points": 4}
    changes = {**blade_disks, "turbines.max_chord": 5.5, "optimization": study}
    model = small_model(changes, dimension=3, hubs=[(0, 0)])
    controls = Controls(model.case, model.site, model.initial_design)
    assert controls.names[::4] == ("chord_0_0", "twist_0_0", "pitch_0")
    start, same = model.initial_design.turbines[0], controls.design(controls.start).turbines[0]
    assert (same.chord, same.twist, same.pitch) == (start.chord, start.twist, 0.01)
    widest, slimmest = (
        controls.design(end).turbines[0] for end in (controls.upper, controls.lower)
    )
    assert 5.4 < max(widest.chord) <= 5.5 + 1e-12
    assert slimmest.chord == pytest.approx(np.array(start.chord) / 2)
    assert np.degrees(np.subtract(widest.twist, start.twist)) == pytest.approx(5)


def test_more_points_than_nodes_are_refused(small_study, blade_disks):
    with pytest.raises(InputError, match=r"blade_points.*only 30 nodes"):
        small_study(["chord"], {**blade_disks, "optimization.blade_points": 31}, dimension=3)


@pytest.mark.parametrize(("kind", "control"), [("disk", "axial"), ("blade_disk", "pitch")])
def test_a_control_acts_on_the_regulation_of_every_wind(small_study, tmp_path, kind, control):
    (tmp_path / "winds.csv").write_text("speed,angle\n8,0\n15,0\n")
    turbines = {"type": kind, "windio": "IEA-15-240-RWT", "thickness": 60}
    solver = {"type": "imported_inflow", "velocity_path": str(tmp_path / "winds.csv")}
    changes = {"turbines": turbines, "solver": solver, "domain.z_range": [0, 450]}
    study = small_study([control], changes, dimension=3, hubs=[(0, 0)])
    light, strong = (study.sweep.solution(i, study.baseline).powers[0] for i in (0, 1))
    assert 1 < strong / light < 0.6 * (15 / 8) ** 3
    assert taylor_test(study).rate > 1.9

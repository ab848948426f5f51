"""Every pairing of control and objective has a Taylor rate of 2."""

import logging

import numpy as np
import pytest

from windfarm_cfd.optimize.study import FOR_DIFFERENCES, Study
from windfarm_cfd.optimize.verification import check_derivatives, taylor_test

BOX = {"p0": [-20, -90, 30], "p1": [260, 110, 170]}
OF_ANY_DOMAIN = [{"type": "power"}, {"type": "cyld_kernel", "orientation": "upstream", "length": 1}]
OF_SOLIDS = [
    *OF_ANY_DOMAIN,
    {"type": "cyld_kernel", "orientation": "above", "length": 1},
    {"type": "box_blockage", **BOX},
    {"type": "velocity_target", "target": 7, **BOX},
    {"type": "point_blockage", "location": [30, 10, 110], "radius": 70},
    {"type": "mean_point_blockage", "z_value": 170},
    {"type": "plane_blockage", "axis": 0, "center": 100, "thickness": 80},
    {"type": "KE_entrainment"},
    {"type": "wake_center", "wake_RD": 3},
]
OF_DISKS = ["layout", "yaw", "axial", "body_force"]
HILL = {
    "domain.interpolated": True,
    "domain.analytic": "gaussian",
    "domain.gaussian": {"center": [20, 70], "amp": 30, "sigma_x": 130, "sigma_y": 90, "theta": 0.4},
}
SWEEP = {
    "solver.type": "multiangle",
    "boundary_conditions.inflow_angle": [-0.4, 0.8, 3],
    "solver.weights": [0.2, 1.5, 0.7],
}
TAYLOR_HOOD = {"function_space.type": "taylor_hood", "problem.type": "taylor_hood"}
# Between an inlet and an outlet, pressure alone would take up a body force.
PERIODIC = {"domain.streamwise_periodic": True, "problem.body_force": 0.005}


def squared_speed(flow, centre=0.0):
    weight = flow.ufl.exp(-(((flow.position[0] - centre) / 200) ** 2))
    return weight * flow.ufl.dot(flow.velocity, flow.velocity) * flow.dx


def ratio(flow):
    along_wind = flow.ufl.dot(flow.velocity, flow.wind_direction) / flow.wind_speed
    loss = flow.integrate(flow.eddy_viscosity * flow.pressure * flow.dx)
    return loss / flow.integrate(along_wind * flow.dx) ** 2


def as_targets(objectives):
    """The first as the objective and the rest as constraints, so that they share each solve."""
    first, *others = objectives
    constraints = {}
    for number, entry in enumerate(others):
        keywords = {key: value for key, value in entry.items() if key != "type"}
        constraints[number] = {"type": entry["type"], "target": 0, "kwargs": keywords}
    return {"optimization.objective_type": {0: first}, "optimization.constraint_types": constraints}


def assert_second_order(study):
    """One Taylor test for each kind of control and each target, in a seeded direction."""
    controls = study.controls
    values, gradients = study.gradients(controls.start, FOR_DIFFERENCES)
    direction = controls.scales * np.random.default_rng(1).uniform(0.5, 1, len(controls.start))
    kinds = np.array([entry.attribute for entry in controls.entries])
    push = 0.01 if study.case.domain.streamwise_periodic else 0.2
    for kind in dict.fromkeys(kinds):
        # Short enough for the square to lead, and long enough to stay clear of round-off.
        size = {"x": 4e-4, "y": 4e-4, "body_force": push, "spin": 0.02}.get(kind, 2e-3)
        steps = np.outer([size, size / 2], direction * (kinds == kind))
        changes = [study.values(controls.start + step, FOR_DIFFERENCES) - values for step in steps]
        remainders = np.abs(changes - steps @ gradients.T)
        rates = np.log2(remainders[0] / remainders[1])
        for target, rate, change in zip(study.targets, rates, changes[0], strict=True):
            assert change != 0, (kind, target.label)
            assert rate > 1.9, (kind, target.label)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({}, id="disk"),
        pytest.param({"turbines.type": "2D_disk", "problem.use_25d_model": True}, id="2.5D"),
        pytest.param({**TAYLOR_HOOD, **PERIODIC, "domain.nx": 12}, id="Taylor-Hood"),
        pytest.param({**SWEEP, "turbines.type": "2D_disk"}, id="weighted sweep"),
        pytest.param(PERIODIC, id="periodic"),
        pytest.param(
            {
                "turbines.type": "numpy_disk",
                "turbines.force": "constant",
                "function_space.turbine_space": "CG",
                "function_space.turbine_degree": 2,
                "problem.turbulence_model": "smagorinsky",
            },
            id="interpolated kernel",
        ),
    ],
)
def test_plane_flows(small_study, changes):
    assert_second_order(small_study(OF_DISKS, {**changes, **as_targets(OF_ANY_DOMAIN)}))


def test_every_control_and_objective_over_terrain(small_study, tmp_path):
    target, rings = tmp_path / "target.csv", tmp_path / "rings.csv"
    speeds = np.random.default_rng(0).normal((7, 0, 0), 1, (13 * 9 * 7, 3))
    np.savetxt(target, speeds, delimiter=",", header="u,v,w", comments="")
    rings.write_text("span,thrust,spin\n0,0.7,0.15\n1,1.2,0.05\n")
    changes = {
        **HILL,
        **as_targets([*OF_SOLIDS, {"type": "velocity_function", "velocity_path": str(target)}]),
        "boundary_conditions.inflow_angle": 0.2,
        "turbines.type": "hybrid_disk",
        "turbines.blade_segments": 2,
        "turbines.read_turb_data": str(rings),
    }
    assert_second_order(small_study([*OF_DISKS, "thrust", "spin"], changes, dimension=3))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({**HILL, **SWEEP}, id="sweep over terrain"),
        pytest.param({**TAYLOR_HOOD, **PERIODIC, "domain.nx": 8}, id="Taylor-Hood"),
        pytest.param({**PERIODIC, "problem.use_corrective_force": True}, id="periodic"),
    ],
)
def test_other_solid_flows(small_study, changes):
    assert_second_order(small_study(OF_DISKS, {**changes, **as_targets(OF_SOLIDS)}, dimension=3))


@pytest.mark.parametrize("changes", [SWEEP, PERIODIC], ids=["weighted sweep", "periodic"])
def test_user_objectives(small_study, changes):
    targets = as_targets([{"type": "ratio"}, {"type": "squared", "centre": 50}, {"type": "power"}])
    own = {"squared": squared_speed, "ratio": ratio}
    assert_second_order(small_study(["yaw", "axial"], {**changes, **targets}, objectives=own))


def test_a_sweep_is_the_weighted_sum_of_its_winds(small_study):
    def value_and_gradient(changes):
        study = small_study(["layout", "yaw"], changes)
        return np.append(*study.gradients(study.controls.start, FOR_DIFFERENCES))

    singles = [value_and_gradient({"boundary_conditions.inflow_angle": a}) for a in (-0.4, 0, 0.4)]
    expected = np.array(SWEEP["solver.weights"]) @ singles
    assert value_and_gradient(SWEEP) == pytest.approx(expected, rel=1e-7)


def test_the_reported_taylor_test_tells_a_right_gradient_from_a_wrong_one(
    small_study, monkeypatch, caplog
):
    study = small_study(OF_DISKS)
    assert taylor_test(study).rate > 1.9
    exact = Study.gradients

    def too_steep(*arguments, **keywords):
        values, gradients = exact(*arguments, **keywords)
        return values, 1.2 * gradients

    monkeypatch.setattr(Study, "gradients", too_steep)
    with caplog.at_level(logging.WARNING):
        assert taylor_test(study).rate < 1.5
    assert "gradient is wrong" in caplog.text


@pytest.mark.parametrize("control", OF_DISKS)
def test_the_reported_taylor_test_passes_for_each_control_alone(small_study, control):
    assert taylor_test(small_study([control])).rate > 1.9


def test_derivatives_are_set_beside_differences(small_study):
    checks = check_derivatives(small_study(["yaw", "axial"], as_targets(OF_ANY_DOMAIN)))
    assert len(checks) == 8
    for check in checks:
        assert check.adjoint == pytest.approx(check.difference, rel=1e-5)

"""The marching adjoint against values alone."""

import numpy as np
import pytest

import windfarm_cfd as wf

CONTROLS = {
    "optimization.control_types": ["layout", "yaw", "derating"],
    "turbines.yaw": 0.2,
    "turbines.derating": 0.1,
    "domain.cells_per_diameter": 3,
    "boundary_conditions.inflow_angle": 0.1,
}
BOX = {"p0": [150, -60, 40], "p1": [300, 80, 170]}
ROSE = {
    "wind_rose.sectors": [
        {"direction": direction, "frequency": 0.5, "weibull_a": 9, "weibull_k": 2}
        for direction in (80, 260)
    ],
    "wind_rose.solved_speeds": [8, 12],
    "boundary_conditions.inflow_angle": None,
}
STRIP = {"domain.spanwise_periodic": True, "domain.y_range": [-50, 260]}


@pytest.mark.parametrize(
    ("objective", "changes"),
    [
        ("power", {}),
        ("power", STRIP),
        ("aep", ROSE),
        ({"box_blockage": BOX}, STRIP),
        ({"velocity_target": BOX}, {}),
        ({"point_blockage": {"location": [200, -30, 100]}}, {}),
        ({"mean_point_blockage": {"z_value": 130}}, {}),
        ({"plane_blockage": {"center": 170}}, {}),
        ({"cyld_kernel": {"orientation": "upstream"}}, {}),
    ],
    ids=str,
)
def test_taylor_rates_are_two(farm, objective, changes):
    study = {"optimization.taylor_test": True, "optimization.objective_type": objective}
    assert wf.run(farm(CONTROLS | study | changes)).taylor_test.rate > 1.9


@pytest.mark.parametrize("shift", [0, 6, 12.5, 19])
def test_layout_derivatives_are_those_of_fresh_runs_anywhere_in_a_cell(farm, solve, shift):
    hubs = np.array([(0, 0), (500, 50.0)]) + shift
    study = {"optimization.gradient": True, "optimization.control_types": ["layout"]}
    gradient = wf.run(farm(study, hubs=hubs)).gradient
    for name, step in zip(
        ("x_0", "y_0", "x_1", "y_1"), 4 * np.eye(4).reshape(4, 2, 2), strict=True
    ):
        after, before = (solve(hubs=hubs + sign * step).powers.sum() for sign in (1, -1))
        assert gradient[name] == pytest.approx((after - before) / 8, rel=0.03)


def test_an_optimised_layout_gives_the_same_power_in_a_fresh_run(farm, solve):
    study = {"optimize": True, "control_types": ["layout"], "tolerance": 1e-4}
    study["layout_bounds"] = [[0, 500], [-100, 100]]
    result = wf.run(farm({"optimization": study}, hubs=[(50, 0), (450, 20)]))
    assert result.optimization.converged
    assert result.power_kw > 0.99 * 2200 > 1.2 * result.initial_power_kw
    fresh = solve(hubs=[(turbine.x, turbine.y) for turbine in result.turbines])
    assert fresh.powers_kw.sum() == pytest.approx(result.power_kw, rel=5e-4)

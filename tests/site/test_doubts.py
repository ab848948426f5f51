"""Settings that run, but seldom mean what their user thinks, get a notice."""

import pytest

POWER = {"boundary_conditions.vel_profile": "power"}
RAISED = {"domain.ground_reference": 50, "domain.z_range": [50, 600]}
PLATEAU = {"interpolated": True, "analytic": "plane", "plane.mx": 0, "plane.my": 0}
FLAT = {"domain.type": "rectangle", "boundary_conditions.vel_profile": "uniform"}


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"domain.z_range": [20, 600]}, "puts the floor 20 m above the ground"),
        (POWER | RAISED | {"boundary_conditions.vel_height": 80}, "blows 30 m above the ground"),
        (
            {f"domain.{key}": value for key, value in PLATEAU.items()}
            | {"domain.plane.intercept": [0, 0, 15]},
            "blows 95 m above the ground",
        ),
        (FLAT | {"turbines.HH": 0}, "no eddy viscosity"),
        ({"solver.type": "multiangle"}, "the one angle 0"),
        ({"boundary_conditions.inflow_angle": [0.5, 1]}, "the one angle 0.5"),
    ],
)
def test_a_doubtful_setting_gets_a_notice(site_of, overrides, expected):
    (notice,) = site_of(overrides).notices
    assert expected in notice


@pytest.mark.parametrize(
    "overrides", [{}, FLAT, POWER | RAISED, {"boundary_conditions.inflow_angle": [0.5, 1, 1]}]
)
def test_its_usual_form_gets_none(site_of, overrides):
    assert site_of(overrides).notices == ()

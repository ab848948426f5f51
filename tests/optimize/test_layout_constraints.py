"""Spacing and site boundary, against plain geometry and differences."""

import numpy as np
import pytest
from matplotlib.path import Path

from windfarm_cfd.optimize.controls import Controls
from windfarm_cfd.optimize.layout_constraints import layout_constraints
from windfarm_cfd.site import Design, build_site

HUBS = [(-150, -100), (100, -120), (300, 100), (-120, 130)]
NOTCHED = [[-200, -180], [380, -150], [350, 170], [120, -40], [60, 190], [-210, 160]]


@pytest.fixture
def limits(small_case):
    def build(**options):
        options = {"optimize": True, "control_types": ["yaw", "layout"], **options}
        case = small_case({"optimization": options}, hubs=HUBS)
        site = build_site(case)
        controls = Controls(case, site, Design(site.turbines, 0.0))
        return controls, {entry.name: entry for entry in layout_constraints(case, site, controls)}

    return build


def test_spacing_counts_every_pair_with_a_moving_turbine(limits):
    controls, constraints = limits(opt_turb_id=[2, 0])
    assert controls.names == ("x_2", "y_2", "x_0", "y_0", "yaw_2", "yaw_0")
    pairs = [(0, 1), (0, 2), (0, 3), (1, 2), (2, 3)]
    distances = np.array([np.hypot(*np.subtract(HUBS[i], HUBS[j])) for i, j in pairs])
    margins = constraints["min_dist"].margins(controls.start)
    assert margins == pytest.approx((distances / 200) ** 2 - 1)


def test_own_constraints_replace_the_default_spacing(limits):
    assert not limits(constraint_types={"power": {"target": 0}})[1]


@pytest.mark.parametrize(
    "corners",
    [NOTCHED, NOTCHED[::-1], [*NOTCHED, NOTCHED[0]]],
    ids=["anticlockwise", "clockwise", "closed"],
)
def test_the_boundary_margin_is_the_signed_distance(limits, corners):
    controls, constraints = limits(site_boundary=corners)
    ring = np.array([*NOTCHED, NOTCHED[0]], dtype=float)
    outline = np.linspace(ring[:-1], ring[1:], 2000).reshape(-1, 2)
    for hubs in np.random.default_rng(0).uniform((-300, -250), (500, 250), (60, 4, 2)):
        distances = np.linalg.norm(hubs[:, None] - outline, axis=2).min(axis=1)
        expected = np.where(Path(ring).contains_points(hubs), distances, -distances) / 100
        margins = constraints["site_boundary"].margins(np.append(hubs, controls.start[8:]))
        assert margins == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("name", ["min_dist", "site_boundary"])
def test_jacobians_equal_differences(limits, name):
    constraint = limits(site_boundary=NOTCHED, opt_turb_id=[3, 1])[1][name]
    for values in np.random.default_rng(1).uniform(-300, 400, (60, 6)):
        columns = [
            (constraint.margins(values + step) - constraint.margins(values - step)) / 2e-4
            for step in 1e-4 * np.eye(6)
        ]
        assert constraint.jacobian(values) == pytest.approx(np.transpose(columns), abs=1e-8)


def test_a_hub_on_a_corner_has_a_way_in(limits):
    constraint = limits(site_boundary=NOTCHED, opt_turb_id=[0])[1]["site_boundary"]
    for corner in NOTCHED:
        values = np.array([*corner, 0.0])
        assert constraint.margins(values) == pytest.approx([0])
        assert np.linalg.norm(constraint.jacobian(values)) == pytest.approx(1 / 100)


def test_the_wall_of_a_circle_limits_hubs_only_where_the_bounds_reach_it(small_case):
    def wall(reach):
        disc = {"type": "circle", "center": [30, 40], "radius": 500, "nt": 32, "res": 8}
        study = {"optimize": True, "control_types": ["layout"]}
        study["layout_bounds"] = [[-reach, reach]] * 2
        case = small_case({"domain": disc, "optimization": study}, hubs=[(0, 0)])
        site = build_site(case)
        return site, layout_constraints(case, site, Controls(case, site, Design(site.turbines, 0)))

    assert not wall(300)[1]
    site, (limit,) = wall(450)
    margin = limit.margins(np.array([30 + 360.0, 40 - 480.0])) * site.largest_diameter
    assert margin == pytest.approx(-100, abs=0.1)

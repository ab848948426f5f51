"""Marching flows against conservation laws, symmetries, data sheets and another program."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import windfarm_cfd as wf
from windfarm_cfd.engines.base import SolveOptions
from windfarm_cfd.engines.marching.engine import MarchingEngine
from windfarm_cfd.engines.marching.grid import centres
from windfarm_cfd.site import Design
from windfarm_cfd.site.turbines.curves import Calibration, Curves

VALIDATION = Path(__file__).resolve().parents[3] / "validation"
# Speed over the free speed, 0, 5, 10 and 15 degrees off the axis of Nibe B's wake, by EllipSys3D:
# van der Laan et al., Wind Energy 18 (2015) 889, from DTU's PyWake. Means of the two sides.
NIBE = {
    100: (0.552, 0.571, 0.672, 0.893),
    160: (0.691, 0.732, 0.898, 0.993),
    300: (0.842, 0.897, 0.99, 1.006),
}


def velocity_at(flow, points):
    return flow.sample(flow.mesh.sampler_at(np.transpose(points).astype(float)))


def test_without_thrust_the_inflow_stays(solve):
    flow = solve({"boundary_conditions.HH_vel": 30, "solver.tolerance": 1e-9})
    heights = np.array([0.5, 7, 100, 900])
    u, v, w = velocity_at(flow, [(600, 20, z) for z in heights])
    assert u == pytest.approx(30 * flow.mesh.site.profile.relative_speed(heights), rel=1e-8)
    assert np.abs([v, w]).max() < 1e-7
    assert flow.turbulence_intensities == pytest.approx(0.08, rel=1e-5)


def test_mass_is_conserved_and_momentum_pays_for_the_thrust(solve):
    flow = solve({"solver.tolerance": 1e-9, "turbines.yaw": 0.3})
    problem, grid = flow.converged.problem, flow.mesh.grid
    areas, inflow = np.outer(np.diff(grid.z), np.diff(grid.y)), problem.coefficients["inflow"]
    excess = problem.flow.excess
    assert np.abs((excess * areas).sum(axis=(1, 2))).max() < 1e-6 * 100**2
    u, last = inflow[:, None] + excess, np.searchsorted(grid.x, 750)
    flux = (u**2 - inflow[:, None] ** 2 + flow.field("pressure").transpose(0, 2, 1) / 64) * areas
    stress = problem.coefficients["wall_drag"][0] * (u[:, 0] ** 2 - inflow[0] ** 2) @ areas[0]
    lost = flux[0].sum() - flux[last].sum() - stress[: last + 1] @ np.diff(grid.x)[: last + 1]
    assert 1.225e-3 * 64 * lost == pytest.approx(flow.thrusts_kn.sum() * np.cos(0.3), rel=0.02)


@pytest.mark.parametrize("cells", [4, 6])
def test_a_lone_turbine_follows_its_curves_wherever_it_stands(solve, cells):
    random = np.random.default_rng(cells)
    for speed, power, thrust in ((4, 120, 0.82), (8, 1100, 0.8), (12, 2900, 0.55), (14, 3000, 0.3)):
        changes = {"boundary_conditions.HH_vel": speed, "domain.cells_per_diameter": cells}
        flow = solve(changes, hubs=[random.uniform(0, 100, 2)])
        assert flow.powers_kw == pytest.approx(power, rel=0.01)
        expected = 0.5e-3 * 1.225 * np.pi * 50**2 * thrust * speed**2
        assert flow.thrusts_kn == pytest.approx(expected, rel=0.01)


def test_the_wake_of_nibe_is_that_of_ellipsys3d(solve, constant_thrust):
    places = [d * np.exp(1j * np.radians(a)) for d in NIBE for a in (0, 5, 10, 15)]
    points = [[float(place.real), float(place.imag), 45] for place in places]
    changes = {
        "turbines": {"curves": constant_thrust(0.89, 40), "HH": 45, "RD": 40},
        "boundary_conditions": {"HH_vel": 8.5, "turbulence_intensity": 0.08},
        "domain.cells_per_diameter": 6,
        "probes.points": points,
    }
    ratios = np.hypot(*velocity_at(solve(changes, hubs=[(0, 0)]), points)[:2]) / 8.5
    assert np.abs(ratios.reshape(3, 4) - list(NIBE.values())).mean(axis=1).max() < 0.015


def test_the_second_turbine_converges_as_the_grid_is_refined(solve):
    coarse, medium, fine = (
        solve({"domain.cells_per_diameter": cells}, hubs=[(0, 0), (600, 0)]).powers_kw[1] / 1100
        for cells in (3, 6, 12)
    )
    assert abs(fine - medium) < 0.5 * abs(medium - coarse) < 0.04


def test_turning_mirroring_and_moving_a_farm_change_nothing(solve):
    hubs, turn = np.array([3 - 10j, 450 + 35j]), np.exp(2.2j)

    def powers(places, angle, yaw):
        changes = {"boundary_conditions.inflow_angle": angle, "turbines.yaw": yaw}
        return solve(changes, hubs=np.column_stack([places.real, places.imag])).powers_kw

    expected = powers(hubs, 0, 0.3)
    assert powers(hubs * turn, 2.2, 0.3) == pytest.approx(expected, rel=1e-4)
    assert powers(hubs.conj(), 0, -0.3) == pytest.approx(expected, rel=1e-4)
    assert powers(hubs + (423_974 + 6_151_447j), 0, 0.3) == pytest.approx(
        expected, abs=0.003 * 1100
    )


def test_yaw_costs_power_as_momentum_theory_says_and_steers_the_wake_right(solve):
    straight, yawed = (solve({"turbines.yaw": yaw}, hubs=[(0, 0)]) for yaw in (0, np.pi / 6))
    # Heck et al. (2023), doi:10.1017/jfm.2023.129, give 1.4 to 1.8 for such thrust.
    assert 1.3 < np.log(yawed.powers[0] / straight.powers[0]) / np.log(np.cos(np.pi / 6)) < 2.1
    left, right = velocity_at(yawed, [(300, 40, 100), (300, -40, 100)])[0]
    assert right < left - 1


@pytest.mark.parametrize("angle", [0.0, 0.15, -0.5])
def test_a_strip_is_the_middle_of_a_wide_farm(solve, angle):
    row, wind = [(0, 140), (500, 140), (900, -100)], {"boundary_conditions.inflow_angle": angle}
    strip = {"domain": {"type": "auto", "spanwise_periodic": True, "y_range": [-200, 200]}}
    periodic = solve(strip | wind, hubs=row)
    wide = solve(
        wind, hubs=[(x, y + 400 * n) for n in (0, *range(-6, 0), *range(1, 7)) for x, y in row]
    )
    # The wide farm has ends, so its blockage is only nearly the same.
    assert periodic.powers[0] == pytest.approx(wide.powers[0], rel=0.015)
    shares = wide.powers[:3] / wide.powers[0]
    assert periodic.powers / periodic.powers[0] == pytest.approx(shares, abs=0.01)
    points = [(x, y, 100) for x in (200, 700) for y in (-190, 0, 190)]
    assert velocity_at(periodic, points) == pytest.approx(velocity_at(wide, points), abs=0.15)


@pytest.mark.parametrize("is_strip", [False, True])
def test_fields_probes_and_the_map_agree(solve, is_strip):
    strip = {"domain.spanwise_periodic": True, "domain.y_range": [-200, 200]} if is_strip else {}
    flow = solve(strip | {"boundary_conditions.inflow_angle": 0.3, "domain.cells_per_diameter": 6})
    lines = flow.mesh.lines
    i, k = np.searchsorted(lines.along, 330), np.searchsorted(lines.heights, 100)
    x, y = lines.to_site(lines.along[i], lines.across)
    sampled = velocity_at(flow, np.column_stack([x, y, np.full(len(x), lines.heights[k])]))
    assert np.ptp(sampled[0]) > 2
    assert pytest.approx(sampled, abs=0.05) == flow.field("velocity")[i, :, k].T
    assert flow.speed_at_height(lines.heights[k])[i] == pytest.approx(
        np.hypot(*sampled[:2]), abs=0.05
    )
    grid = flow.mesh.grid
    force = np.einsum(
        "ijkn,i,j,k", flow.field("turbine_force"), *map(np.diff, (grid.x, grid.y, grid.z))
    )
    assert -1.225e-3 * force[:2] == pytest.approx(
        flow.thrusts_kn.sum() * np.array([np.cos(0.3), np.sin(0.3)]), rel=0.02
    )
    assert flow.field("k")[0, :, len(centres(grid.z)) // 2] == pytest.approx(
        1.5 * 0.64**2, rel=0.01
    )


def test_a_box_is_integrated_whatever_its_size_and_the_wind(solve):
    mesh = solve({"boundary_conditions.inflow_angle": 0.7}).mesh
    for size in (6, 60, 600):
        low = np.array([100, -20, 31.0])
        assert mesh.sampler_in_box(low, low + size).weights.sum() == pytest.approx(
            size**3, rel=0.05
        )
    assert not mesh.sampler_in_box(np.full(3, 1e5), np.full(3, 2e5)).weights.size


@pytest.mark.parametrize("seed", [0, 2, 3, 21, 50])
def test_random_farms_converge(seed, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(VALIDATION)
    script = runpy.run_path(str(VALIDATION / "random_farms.py"))
    result = script["run_random_farm"](script["Runner"](tmp_path, tmp_path, 4), seed)
    assert result.engine == "marching"
    assert result.winds[0].residuals[-1] <= 1e-5
    assert all(0 <= turbine.power_kw <= 2.0 * 11**3 for turbine in result.turbines)


def test_a_wake_that_nearly_stops_gets_a_warning(farm, constant_thrust):
    calm = {"boundary_conditions.turbulence_intensity": 0.02}
    assert not wf.run(farm(calm)).warnings
    (warning,) = wf.run(farm(calm | {"turbines.curves": constant_thrust(1.0)})).warnings
    assert "nearly stops" in warning


def test_what_does_not_converge_is_retried_and_then_is_an_error(farm, caplog):
    caplog.set_level("INFO")
    case = farm({"solver.max_iterations": 2})
    with pytest.raises(wf.ConvergenceError, match=r"8 m/s from 270 degrees.* after 2 sweeps"):
        wf.run(case)
    assert "more gently" in caplog.text
    assert not list(case.general.output_folder.rglob("results.json"))


def test_air_that_turns_back_is_an_error(solve):
    """No curve asks for this much, so the disk is loaded by hand."""
    flow = solve({"boundary_conditions.turbulence_intensity": 0.3, "turbines.HH": 55}, [(0, 0)])
    wall = replace(
        flow.design.turbines[0],
        curves=Curves((1, 30), (1, 1), (40, 40)),
        calibration=Calibration((1.0,), 100, 1.0),
    )
    engine = MarchingEngine(flow.mesh.case, flow.mesh.site)
    with pytest.raises(wf.ConvergenceError, match="turns back near x = "):
        engine.solve(0, Design((wall,), 0.0), SolveOptions(1e-2))

"""Blade disks in a solved flow: against BEM, and the windIO files of optimised blades."""

import numpy as np
import pytest

import windfarm_cfd as wf
from windfarm_cfd import turbine as turbine_files
from windfarm_cfd.turbine.windio.document import load_document
from windfarm_cfd.turbine.windio.validation import validate


def lone_rotor(path, diameter, passes=2):
    """A uniform wind in a channel that the rotor blocks by 2 %, at 8 cells per diameter."""
    half = 3 * diameter
    tubes = [
        {"type": "stream", "center": [start * diameter, 0, half]}
        | {"length": length * diameter, "radius": radius * diameter}
        for start, length, radius in [(-1, 4, 1.1), (-0.5, 2, 0.8)][:passes]
    ]
    return {
        "turbines": {"type": "blade_disk", "windio": str(path), "HH": half},
        "domain": {"type": "box", "nx": 16, "ny": 12, "nz": 12, "z_range": [0, 2 * half]}
        | {"x_range": [-half, 5 * diameter], "y_range": [-half, half]},
        "refine.refine_custom": tubes,
        "problem": {"type": "stabilized"},
        "boundary_conditions.boundary_types": {"inflow": ["west"], "no_stress": ["east"]}
        | {"free_slip": ["north", "south", "top", "bottom"]},
    }


@pytest.mark.parametrize(
    "name", ["IEA-15-240-RWT", pytest.param("nrel5mw.yaml", marks=pytest.mark.slow)]
)
def test_a_lone_blade_disk_is_within_5_percent_of_bem(small_solution, request, name):
    path = turbine_files.find_turbine(name)
    path = path or request.getfixturevalue("shared") / "data/windio" / name
    model = turbine_files.read_turbine(path)
    solution = small_solution(lone_rotor(path, model.rotor_diameter), hubs=[(0, 0)])
    bem = turbine_files.operating_point(model, 8.0, 1.225, 0.0)
    domain, turbines = solution.problem.model.domain, solution.problem.design.turbines
    assert domain.cells_per_diameter(turbines)[0] == pytest.approx(8, rel=0.01)
    assert 1e3 * solution.thrusts_kn[0] == pytest.approx(bem.thrust, rel=0.05)
    assert 1e3 * solution.powers_kw[0] == pytest.approx(bem.power, rel=0.05)


@pytest.mark.parametrize("kind", ["blade_disk", "line"])
def test_an_optimised_table_blade_is_written_as_windio(small_case, small_lines, kind):
    study = {"optimize": True, "control_types": ["chord", "twist"], "max_iterations": 2}
    changes = {**small_lines, "optimization": study | {"blade_points": 2}}
    if kind == "blade_disk":
        turbines = small_lines["turbines"] | {"type": kind, "thickness": 50, "blade_segments": 12}
        changes = {"turbines": turbines, "optimization": changes["optimization"]}
    folder = wf.run(small_case(changes, dimension=3, hubs=[(0, 0)])).folder
    table = np.genfromtxt(next(folder.rglob("blade_design_0.csv")), delimiter=",", names=True)
    assert np.abs(table["chord_m"] / table["start_chord_m"] - 1).max() > 0.02
    assert not validate(load_document(folder / "data/turbine_0.yaml")).problems
    model = turbine_files.read_turbine(folder / "data/turbine_0.yaml")
    blade, outer = turbine_files.farm_blade(model), table[table["span"] > 0.1]
    assert (model.rotor_diameter, model.hub_height) == pytest.approx((100, 110))
    chord, twist = (np.interp(outer["span"], blade.span, v) for v in (blade.chord, blade.twist))
    assert chord == pytest.approx(outer["chord_m"], rel=0.01)
    assert np.degrees(twist) == pytest.approx(outer["twist_deg"], abs=0.05)
    assert (folder / "plots/blade_design.png").exists()

"""Whole runs of the marching engine: without FEniCS or a compiler, on threads and on ranks."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import windfarm_cfd as wf
from windfarm_cfd.engines.marching.kernels.compiled import Compiler
from windfarm_cfd.site import build_site
from windfarm_cfd.sweep.plan import plan_run

ROSE = {
    "wind_rose.sectors": [
        {"direction": direction, "frequency": 0.25, "weibull_a": 9, "weibull_k": 2}
        for direction in (0, 90, 180, 270)
    ],
    "domain.cells_per_diameter": 2,
}
WITHOUT_FENICS = """
import sys
blocked = "dolfin ufl ufl_legacy FIAT petsc4py mpi4py pyadjoint h5py"
sys.modules.update(dict.fromkeys(blocked.split()))
from windfarm_cfd.cli import main
sys.exit(main(sys.argv[1:]))
"""


def run_alone(case, **variables):
    command = [sys.executable, "-c", WITHOUT_FENICS, "run", str(case.source)]
    done = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def results_of(case):
    (path,) = case.general.output_folder.glob("*/results.json")
    return json.loads(path.read_text())


def test_it_needs_no_fenics_and_another_farm_compiles_nothing(farm, tmp_path):
    first = farm(
        {"general.output": ["solution", "mesh", "turbine_force", "initial_guess", "height"]}
    )
    assert "compiling" in run_alone(first, XDG_CACHE_HOME=str(tmp_path))
    assert results_of(first)["engine"] == "marching"
    assert list(first.general.output_folder.glob("*/solutions/velocity.pvd"))
    other = farm(ROSE, hubs=[(0, 0), (900, 300), (-400, 700)])
    assert "compiling" not in run_alone(other, XDG_CACHE_HOME=str(tmp_path))


def test_without_a_compiler_jax_gives_the_same_power(farm, monkeypatch):
    case = farm({"domain.cells_per_diameter": 2})
    expected = wf.run(case).power_kw
    monkeypatch.setenv("CC", "no-such-compiler")
    result = wf.run(case)
    assert "runs in JAX" in result.warnings[0]
    assert result.power_kw == pytest.approx(expected, rel=1e-5)


def test_threads_and_ranks_give_the_answer_of_one_core(farm, mpirun):
    study = ROSE | {"optimization.gradient": True, "optimization.control_types": ["layout"]}
    serial, threaded, shared = (
        farm(study | workers) for workers in ({"solver.workers": 1}, {"solver.workers": 3}, {})
    )
    wf.run(serial)
    wf.run(threaded)
    pytest.importorskip("mpi4py")
    mpirun(2, "-m", "windfarm_cfd", "run", str(shared.source))
    for other in map(results_of, (threaded, shared)):
        assert all(other[key] == results_of(serial)[key] for key in ("winds", "energy"))
        assert other["gradient"] == pytest.approx(results_of(serial)["gradient"], rel=1e-9)


def test_mixed_rotors_each_follow_their_own_curves(farm, tmp_path, constant_thrust):
    table = tmp_path / "mixed.csv"
    table.write_text(
        f"x,y,HH,RD,curves\n0,0,100,100,\n0,2000,150,220,{constant_thrust(0.7, 220)}\n"
    )
    result = wf.run(farm({"wind_farm.path": str(table), "turbines.HH": None, "turbines.RD": None}))
    small, large = result.turbines
    assert small.power_kw == pytest.approx(1100, rel=0.01)
    friction = 0.08 * 1.5**0.5 * 0.03**0.25
    speed = 8 * (1 + friction / 0.4 * 0.4055)  # ln 1.5
    assert large.power_kw == pytest.approx(2e-4 * 220**2 * speed**3, rel=0.01)


def test_a_compiler_that_cannot_link_counts_as_none(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CC", "cc -Wl,--no-such-option")
    with pytest.raises(wf.MissingDependencyError, match="no-such-option"):
        Compiler()


def test_the_grid_reaches_an_objectives_region_in_every_direction(farm):
    study = {"save_objective": True}
    study["objective_type"] = {"box_blockage": {"p0": [600, -50, 50], "p1": [1600, 50, 150]}}
    changes = {"optimization": study, "boundary_conditions.inflow_angle": [0, 2 * np.pi, 2]}
    short, long = (
        wf.run(farm(changes | {"domain.wake_length": length}, hubs=[(0, 0)])) for length in (0, 20)
    )
    assert short.objectives == pytest.approx(long.objectives, abs=0.01)


@pytest.mark.parametrize("cells", [2, 8])
def test_the_fields_take_the_disk_that_was_predicted(farm, cells):
    changes = {"general.output": ["solution"], "domain.cells_per_diameter": cells}
    case = farm(changes | {"probes.points": [[0, 0, 5000]]})
    written = sum(path.stat().st_size for path in (wf.run(case).folder / "solutions").iterdir())
    assert plan_run(case, build_site(case)).field_bytes == pytest.approx(written, rel=0.2)

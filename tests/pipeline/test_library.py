"""`run` as a library function: quiet, repeatable and in real units."""

import logging
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import windfarm_cfd as wf
from windfarm_cfd.engines.fem.backend import dolfin

ROOT = Path(__file__).resolve().parents[2]
GRADIENT = {"optimization": {"gradient": True, "control_types": ["yaw", "layout"]}}


def test_every_public_name_exists():
    assert all(getattr(wf, name) for name in wf.__all__)
    with pytest.raises(AttributeError):
        _ = wf.simulate


def test_two_cases_do_not_affect_each_other(small_case):
    first = wf.run(small_case(GRADIENT))
    log = (first.folder / "log.txt").read_text()
    changes = {"function_space.quadrature_degree": 3, "refine.turbine_num": 1}
    other = wf.run(small_case({**GRADIENT, **changes, "problem.viscosity": 40}, hubs=[(0, 0)]))
    again = wf.run(small_case(GRADIENT))
    assert other.power_kw != pytest.approx(first.power_kw, rel=0.01)
    assert replace(again, folder=first.folder) == first
    assert (first.folder / "log.txt").read_text() == log


def test_the_library_prints_nothing(small_case):
    options = {"optimize": True, "control_types": ["yaw"], "max_iterations": 1}
    case = small_case({"optimization": options, "wind_farm.display": True})
    script = "import sys, windfarm_cfd as wf; assert wf.run(wf.load_case(sys.argv[1])).warnings"
    done = subprocess.run(
        [sys.executable, "-c", script, case.source], cwd=ROOT, capture_output=True, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("level", [logging.WARNING, logging.INFO])
def test_the_application_gets_the_level_that_it_asked_for(small_case, level):
    root, records, handler = logging.getLogger(), [], logging.Handler()
    handler.emit, before = records.append, root.level
    root.addHandler(handler)
    root.setLevel(level)
    try:
        result = wf.run(small_case({"wind_farm.display": True}))
    finally:
        root.removeHandler(handler)
        root.setLevel(before)
    ours = [record for record in records if record.name.startswith("windfarm_cfd")]
    assert min(record.levelno for record in ours) == level
    assert [r.getMessage() for r in ours if r.levelno == logging.WARNING] == list(result.warnings)
    assert "residual" in (result.folder / "log.txt").read_text()


@pytest.mark.parametrize("dimension", [2, 3])
def test_another_farm_angle_or_physical_value_compiles_nothing(small_case, monkeypatch, dimension):
    """Compiled code is cached by name, so the second run may ask for no name that is new."""
    import dijitso

    names, compile_or_load = [], dijitso.jit

    def spy(*arguments, **keywords):
        module, name = compile_or_load(*arguments, **keywords)
        names.append(name)
        return module, name

    monkeypatch.setattr(dijitso, "jit", spy)
    wf.run(small_case(GRADIENT, dimension=dimension))
    known = set(names)
    assert known
    changes = {
        "boundary_conditions.inflow_angle": 0.37,
        "boundary_conditions.HH_vel": 9.3,
        "problem.viscosity": 23.1,
        "problem.lmax": 17.7,
        "problem.stability_eps": 0.83,
        "problem.body_force": 1.3e-4,
        "turbines.RD": 111,
        "turbines.axial": 0.21,
        "turbines.force": "constant",
    }
    hubs = [(-90, 40), (20, -80), (230, 5)]
    wf.run(small_case(GRADIENT | changes, dimension=dimension, hubs=hubs))
    assert set(names) == known


def test_a_run_restores_dolfins_parameters(small_case):
    def settings():
        parameters = dolfin.parameters
        return parameters["refinement_algorithm"], parameters["form_compiler"]["quadrature_degree"]

    before = settings()
    wf.run(small_case({"refine.turbine_num": 1}))
    assert settings() == before


@pytest.mark.parametrize(("dimension", "kind"), [(2, "disk"), (2, "2D_disk"), (3, "disk")])
def test_kilowatts_are_those_of_momentum_theory_in_2d_and_3d(small_case, dimension, kind):
    """A lightly loaded rotor, so that the coarse mesh and the walls matter little."""
    axial = 0.05 if kind == "disk" else 0.15
    changes = {"turbines.type": kind, "turbines.axial": axial, "turbines.yaw": 0}
    changes |= {"boundary_conditions.vel_profile": "uniform", "turbines.HH": 150}
    changes |= {"problem.use_corrective_force": dimension == 3, "problem.air_density": 1.1}
    result = wf.run(small_case(changes, dimension=dimension, hubs=[(0, 0)]))
    coefficient = 4 * axial * (1 - axial) ** 2 if kind == "disk" else 0.45
    theory = 0.5 * 1.1 * math.pi * 50**2 * coefficient * 8**3 / 1000
    assert result.power_kw == pytest.approx(theory, rel=0.2)


def test_a_design_that_breaks_its_constraints_is_an_error(small_case):
    options = {"optimize": True, "control_types": ["layout"], "max_iterations": 2}
    options["layout_bounds"] = [[-110, 160], [-30, 30]]
    options["constraint_types"] = {"min_dist": {"target": 4}}
    with pytest.raises(wf.WindfarmError, match="min_dist"):
        wf.run(small_case({"optimization": options}))

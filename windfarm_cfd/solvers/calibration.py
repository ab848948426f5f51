"""Finds how much a curve disk slows the wind, by solving for a lone turbine on like cells."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import tempfile
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial import polynomial

from windfarm_cfd.case import Case
from windfarm_cfd.errors import InputError
from windfarm_cfd.fem.backend import MPI
from windfarm_cfd.flow.steady import SteadyProblem
from windfarm_cfd.flow.steady_models import steady_model
from windfarm_cfd.mesh import Domain
from windfarm_cfd.mesh.automatic import mesh_on_lines
from windfarm_cfd.mesh.build import share_domain
from windfarm_cfd.parallel import on_first_rank
from windfarm_cfd.site import Design, Site, Turbine, Wind
from windfarm_cfd.site.auto_grid import GridLines, finest_spacing, lone_turbine_lines
from windfarm_cfd.site.curves import Calibration, Curves
from windfarm_cfd.site.terrain import Terrain
from windfarm_cfd.solvers.steady import SteadySolver

logger = logging.getLogger(__name__)

# Thrust coefficients referred to the disk's speed. The last is solved only if needed.
_LOADINGS = (0.7, 1.6, 2.8, 4.5)
_SPEED, _TOLERANCE = 8.0, 1e-4
# On a user's mesh, rotors whose cells are alike within such a step share a calibration.
_STEPS_PER_HALVING = 4
_PACKAGES = ("fem", "flow", "mesh", "rotors")


def calibrate(case: Case, site: Site, domain: Domain, comm: MPI.Intracomm) -> Site:
    """The site with calibrated curve disks. All ranks of `comm` solve together."""
    if case.turbines.type != "curve_disk":
        return site
    found: dict[tuple[float, ...], Calibration] = {}
    turbines = []
    for turbine, spacing in zip(site.turbines, _spacings(case, site, domain), strict=True):
        assert turbine.curves is not None
        placed, thrust = (
            replace(turbine, thickness=spacing),
            turbine.curves.highest_thrust_coefficient,
        )
        kind = (turbine.hub_height, turbine.rotor_diameter, spacing, thrust)
        if kind not in found:
            found[kind] = _calibration(case, site, placed, thrust, comm)
        turbines.append(replace(placed, calibration=found[kind]))
    return replace(site, turbines=tuple(turbines))


def _spacings(case: Case, site: Site, domain: Domain) -> list[float]:
    if case.domain.type == "auto":
        return [finest_spacing(case, site)] * len(site.turbines)
    steps = np.round(_STEPS_PER_HALVING * np.log2(domain.cells_per_diameter(site.turbines)))
    diameters = [turbine.rotor_diameter for turbine in site.turbines]
    return list((diameters / 2 ** (steps / _STEPS_PER_HALVING)).tolist())


def _calibration(
    case: Case, site: Site, turbine: Turbine, thrust: float, comm: MPI.Intracomm
) -> Calibration:
    path = _cache_file(case, site, turbine)
    slowdowns = comm.bcast(_read(path) if comm.rank == 0 else None)
    if not _is_enough(slowdowns, thrust):
        slowdowns = _solve_alone(case, site, turbine, thrust, comm)
        if comm.rank == 0:
            _write(path, slowdowns)
    if not _is_enough(slowdowns, thrust):
        cause = f"turbine {turbine.name} has a thrust coefficient of {thrust:g}, "
        raise InputError(case.locate("turbines.curves", cause + "more than a disk can exert"))
    # A longer table in the cache must not change the answer.
    count = next(n for n in range(2 + len(slowdowns)) if _is_enough(slowdowns[:n], thrust))
    loadings = (0.0, *_LOADINGS)[:count]
    coefficients = polynomial.polyfit(loadings, slowdowns[:count], count - 1)
    return Calibration(tuple(coefficients.tolist()), 1.05 * loadings[-1], case.problem.air_density)


def _is_enough(slowdowns: list[float], thrust: float) -> bool:
    """`slowdowns` are the free speed over the disk's, without a load and at each loading."""
    return len(slowdowns) >= 4 and _LOADINGS[len(slowdowns) - 2] / slowdowns[-1] ** 2 >= thrust


def _solve_alone(
    case: Case, site: Site, turbine: Turbine, thrust: float, comm: MPI.Intracomm
) -> list[float]:
    height, diameter = turbine.hub_height, turbine.rotor_diameter
    logger.info(
        "Calibrating a rotor of %g m at %g m on cells of %.3g m, once for this machine",
        *(diameter, height, turbine.thickness),
    )
    lines, ground = _lines(case, site, turbine), Terrain()
    lone = replace(turbine, x=0.0, y=0.0, z=height, yaw=0.0, derating=0.0, yaw_table=())
    designs = [Design((_loaded(lone, loading),), 0.0) for loading in (0.0, *_LOADINGS)]
    case = _alone(case)
    site = replace(site, terrain=ground, turbines=designs[0].turbines, winds=(Wind(0.0, _SPEED),))
    whole = on_first_rank(comm, lambda: mesh_on_lines(case, lines, ground))
    domain = share_domain(case, site, whole, comm)
    with closing(steady_model(case, site, domain)) as model, closing(SteadySolver(model)) as solver:
        state, scale, slowdowns = None, 0.0, []
        for design in designs:
            problem = model.problem(0, design)
            state = solver.solve(
                problem, state, tolerance=_TOLERANCE, log_level=logging.DEBUG
            ).state
            # With an algebraic model even the empty domain changes the wind. That is not the disk.
            free = _SPEED * float(site.profile.relative_speed(height))
            scale = scale or free * _speed(problem, state) / _speed(problem, problem.inflow)
            slowdowns.append(scale / _speed(problem, state))
            if _is_enough(slowdowns, thrust):
                break
    return slowdowns


def _speed(problem: SteadyProblem, state: np.ndarray) -> float:
    return float(problem.farm.free_speeds(state)[0])


def _loaded(turbine: Turbine, loading: float) -> Turbine:
    """With one loading at any speed, and reporting the disk's speed as the free one."""
    curves = Curves((1e-3, 1e3), (1.0, 1.0), (loading, loading))
    return replace(turbine, curves=curves, calibration=Calibration((1.0,), 2 * _LOADINGS[-1], 1.0))


def _lines(case: Case, site: Site, turbine: Turbine) -> GridLines:
    return lone_turbine_lines(
        case, site, turbine.thickness, turbine.hub_height, turbine.rotor_diameter
    )


def _alone(case: Case) -> Case:
    domain = {"type": "auto", "spanwise_periodic": False, "streamwise_periodic": False}
    solver = {"type": "steady", "max_iterations": None, "tolerance": _TOLERANCE}
    return replace(
        case,
        domain=case.domain.model_copy(update=domain),
        solver=case.solver.model_copy(update=solver),
    )


def _cache_file(case: Case, site: Site, turbine: Turbine) -> Path:
    sizes = (turbine.hub_height, turbine.rotor_diameter, _lines(case, site, turbine).along.tolist())
    physics = case.problem.model_dump(exclude={"air_density", "body_force"})
    described = repr((sizes, site.profile, physics, case.function_space, _code_digest()))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    name = hashlib.sha256(described.encode()).hexdigest()[:32]
    return Path(home, "windfarm_cfd", "calibrations", f"{name}.json")


@cache
def _code_digest() -> str:
    """A calibration holds for the code that made it."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    files = [path for name in _PACKAGES for path in sorted((root / name).glob("*.*p*"))]
    for path in (*files, root / "site" / "auto_grid.py", Path(__file__)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _read(path: Path) -> list[float]:
    """A missing or damaged file is made again."""
    with suppress(OSError, ValueError, TypeError):
        values = [float(value) for value in json.loads(path.read_text("ascii"))]
        if len(values) <= 1 + len(_LOADINGS) and all(0.5 < value < 5 for value in values):
            return values
    return []


def _write(path: Path, slowdowns: list[float]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
            json.dump(slowdowns, file)
        os.replace(file.name, path)
    except OSError as error:
        logger.warning("The calibration cannot be kept for later runs: %s", error)

"""Finds how much a curve disk slows the wind, by solving for a lone turbine on like cells."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from numpy.polynomial import polynomial

from windfarm_cfd.cache import cache_folder
from windfarm_cfd.case import Case
from windfarm_cfd.case.geometry_sections import Domain
from windfarm_cfd.engines.base import Engine, SolveOptions
from windfarm_cfd.errors import InputError
from windfarm_cfd.parallel import Communicator
from windfarm_cfd.site import Design, Site, Turbine, Wind
from windfarm_cfd.site.auto_grid import finest_spacing, lone_turbine_lines
from windfarm_cfd.site.curves import Calibration, Curves
from windfarm_cfd.site.terrain import Terrain

logger = logging.getLogger(__name__)

# Thrust coefficients referred to the disk's speed. The last is solved only if needed.
_LOADINGS = (0.7, 1.6, 2.8, 4.5)
_SPEED, _TOLERANCE = 8.0, 1e-4
_SOURCE_SUFFIXES = (".py", ".c", ".cpp", ".h", ".hpp")

LoneEngine = Callable[[Case, Site], Engine]
"""See `Engine.around_lone_turbine`."""


def calibrate(
    case: Case,
    site: Site,
    comm: Communicator,
    lone_engine: LoneEngine,
    cell_sizes: Sequence[float] | None = None,
) -> Site:
    """The site with calibrated curve disks. All ranks of `comm` call this.

    `cell_sizes` are those at each rotor, in m; an automatic domain's unless given.
    """
    if case.turbines.type != "curve_disk":
        return site
    cell_sizes = cell_sizes or [finest_spacing(case, site)] * len(site.turbines)
    found: dict[tuple[float, ...], Calibration] = {}
    turbines = []
    for turbine, size in zip(site.turbines, cell_sizes, strict=True):
        assert turbine.curves is not None
        placed, thrust = replace(turbine, thickness=size), turbine.curves.highest_thrust_coefficient
        kind = (turbine.hub_height, turbine.rotor_diameter, size, thrust)
        if kind not in found:
            found[kind] = _calibration(case, site, placed, thrust, comm, lone_engine)
        turbines.append(replace(placed, calibration=found[kind]))
    return replace(site, turbines=tuple(turbines))


def _calibration(
    case: Case,
    site: Site,
    turbine: Turbine,
    thrust: float,
    comm: Communicator,
    lone_engine: LoneEngine,
) -> Calibration:
    path = _cache_file(case, site, turbine)
    slowdowns = comm.bcast(_read(path) if comm.rank == 0 else None)
    if not _is_enough(slowdowns, thrust):
        slowdowns = comm.bcast(_solve_alone(case, site, turbine, thrust, lone_engine))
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
    case: Case, site: Site, turbine: Turbine, thrust: float, lone_engine: LoneEngine
) -> list[float]:
    height, diameter = turbine.hub_height, turbine.rotor_diameter
    logger.info(
        "Calibrating a rotor of %g m at %g m on cells of %.3g m, once for this machine",
        *(diameter, height, turbine.thickness),
    )
    lone = replace(turbine, x=0.0, y=0.0, z=height, yaw=0.0, derating=0.0, yaw_table=())
    designs = [Design((_loaded(lone, loading),), 0.0) for loading in (0.0, *_LOADINGS)]
    flow_cases = (Wind(0.0, _SPEED),)
    site = replace(site, terrain=Terrain(), turbines=designs[0].turbines, winds=flow_cases)
    site = replace(site, probes=(), directions=(), optimized=(0,))
    free = _SPEED * float(site.profile.relative_speed(height))
    with closing(lone_engine(_alone(case), site)) as engine:
        start, scale, slowdowns = None, 0.0, []
        for design in designs:
            solution = engine.solve(0, design, SolveOptions(_TOLERANCE, start))
            start, speed = solution.warm_start, float(solution.free_speeds[0])
            # With an algebraic model even the empty domain changes the wind. That is not the disk.
            scale = scale or free * speed / float(engine.free_speeds_in_inflow(solution)[0])
            slowdowns.append(scale / speed)
            if _is_enough(slowdowns, thrust):
                break
    return slowdowns


def _loaded(turbine: Turbine, loading: float) -> Turbine:
    """With one loading at any speed, and reporting the disk's speed as the free one."""
    curves = Curves((1e-3, 1e3), (1.0, 1.0), (loading, loading))
    return replace(turbine, curves=curves, calibration=Calibration((1.0,), 2 * _LOADINGS[-1], 1.0))


def _alone(case: Case) -> Case:
    domain = {"type": "auto", "spanwise_periodic": False, "streamwise_periodic": False}
    domain["wake_length"] = Domain.model_fields["wake_length"].default
    solver = {"type": "steady", "max_iterations": None, "tolerance": _TOLERANCE}
    study = {"optimize": False, "gradient": False, "taylor_test": False}
    return replace(
        case,
        domain=case.domain.model_copy(update=domain),
        solver=case.solver.model_copy(update=solver | {"engine": case.engine}),
        optimization=case.optimization.model_copy(update=study),
    )


def _cache_file(case: Case, site: Site, turbine: Turbine) -> Path:
    sizes = (turbine.thickness, turbine.hub_height, turbine.rotor_diameter)
    grid = (case.engine, sizes, lone_turbine_lines(case, site, *sizes).along.tolist())
    physics = case.problem.model_dump(exclude={"air_density", "body_force"})
    described = repr((grid, site.profile, physics, case.function_space, _code_digest()))
    name = hashlib.sha256(described.encode()).hexdigest()[:32]
    return cache_folder() / "calibrations" / f"{name}.json"


@cache
def _code_digest() -> str:
    """A calibration holds for the code that made it."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(path for path in root.rglob("*") if path.suffix in _SOURCE_SUFFIXES):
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

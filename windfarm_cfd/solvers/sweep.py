"""The flows of one design in each of a case's winds."""

from __future__ import annotations

import logging
import zlib
from collections.abc import Hashable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.steady import SteadyModel, SteadySolution
from windfarm_cfd.flow.steady_models import steady_model
from windfarm_cfd.mesh import build_domain
from windfarm_cfd.site import Design
from windfarm_cfd.site.auto_grid import mesh_angle
from windfarm_cfd.solvers.array_store import ArrayStore
from windfarm_cfd.solvers.steady import SteadySolver
from windfarm_cfd.solvers.wind_groups import WindGroups

logger = logging.getLogger(__name__)


class Sweep:
    """Each wind starts from its own last solution, or at first from its inflow.

    So the flow in one direction does not depend on which others are in the sweep. In a wind rose,
    a speed starts at first from the speed before it.
    """

    def __init__(
        self, model: SteadyModel, scratch: Path | None = None, groups: WindGroups | None = None
    ) -> None:
        self.model = model
        """That of the first wind. An automatic domain has another for each direction."""
        self.groups = groups or WindGroups(model.domain.comm, len(model.site.winds))
        self.solver = SteadySolver(model)
        """That of the latest wind."""
        self._mesh_angle, self._numbering = self._mesh_angle_of(0), _numbering(model)
        self._starts = ArrayStore(scratch)
        self._latest: tuple[tuple[int, Design, float], SteadySolution] | None = None

    def solutions(self, design: Design) -> Iterator[SteadySolution]:
        """Of every wind, in this group of ranks."""
        return (self.solution(index, design) for index in range(len(self.model.site.winds)))

    def solution(
        self,
        wind_index: int,
        design: Design,
        tolerance: float | None = None,
        log_level: int = logging.INFO,
    ) -> SteadySolution:
        self._announce(wind_index, log_level)
        tolerance = min(tolerance or np.inf, self.model.case.solver.tolerance)
        if self._latest is not None:
            (latest_wind, latest_design, reached), latest = self._latest
            if (latest_wind, latest_design) == (wind_index, design) and reached <= tolerance:
                return latest
            del latest
        self._turn_to(wind_index)
        solution = self.solver.solve(
            self.solver.model.problem(wind_index, design),
            self._first_guess(wind_index),
            tolerance=tolerance,
            log_level=log_level,
        )
        self.keep(wind_index, solution.state)
        self._latest = (wind_index, design, min(tolerance, solution.residuals[-1])), solution
        return solution

    def undisturbed_speeds(self, wind_index: int, design: Design) -> Array:
        """The free speed that each curve disk would find if no rotor had any thrust."""
        case, site = self.model.case, self.model.site
        if site.terrain.is_flat and case.problem.turbulence_model == "k_epsilon_fp":
            heights = [turbine.hub_height for turbine in design.turbines]
            return site.winds[wind_index].speed * site.profile.relative_speed(heights)
        self._turn_to(wind_index)
        idle = [replace(each, derating=1.0, yaw=0.0, yaw_table=()) for each in design.turbines]
        problem = self.solver.model.problem(wind_index, replace(design, turbines=tuple(idle)))
        return problem.farm.free_speeds(self.solver.solve(problem, log_level=logging.DEBUG).state)

    def keep(self, key: Hashable, values: Array) -> None:
        """Put a local array of the latest wind's mesh aside, to start a later solve from."""
        self._starts.put((key, self._numbering), values)

    def kept(self, key: Hashable) -> Array | None:
        return self._starts.get((key, self._numbering))

    def close(self) -> None:
        self._starts.close()
        self._close_solver()

    def _announce(self, wind_index: int, log_level: int) -> None:
        site = self.model.site
        wind, count = site.winds[wind_index], len(site.winds)
        which = f" wind {wind_index + 1} of {count}" if count > 1 else ""
        heading = f"towards {wind.angle:.4g} rad"
        if wind.direction is not None:
            heading = f"from {site.directions[wind.direction]:g} degrees"
        logger.log(log_level, "Solving%s: %.4g m/s %s", which, wind.speed, heading)

    def _first_guess(self, wind_index: int) -> Array | None:
        wind, before = (self.model.site.winds[wind_index - back] for back in (0, 1))
        guess = self.kept(wind_index)
        is_next_speed = wind.direction is not None and wind.direction == before.direction
        if guess is None and is_next_speed and (slower := self.kept(wind_index - 1)) is not None:
            return self.solver.model.at_speed(slower, wind.speed / before.speed)
        return guess

    def _mesh_angle_of(self, wind_index: int) -> float:
        return mesh_angle(self.model.case, self.model.site.winds[wind_index].angle)

    def _turn_to(self, wind_index: int) -> None:
        self._latest = None
        if (angle := self._mesh_angle_of(wind_index)) == self._mesh_angle:
            return
        self._close_solver()
        model, case, site = self.model, self.model.case, self.model.site
        if angle != self._mesh_angle_of(0):
            model = steady_model(
                case, site, build_domain(case, site, model.domain.comm, wind_index)
            )
        self.solver = SteadySolver(model)
        self._mesh_angle, self._numbering = angle, _numbering(model)

    def _close_solver(self) -> None:
        self.solver.close()
        if self.solver.model is not self.model:
            self.solver.model.close()


def _numbering(model: SteadyModel) -> int:
    """Tells meshes apart, and so a mesh that has been shared out anew in another way."""
    checksum = zlib.crc32(model.space.block_coordinates().tobytes())
    return int(model.grid.total(checksum))

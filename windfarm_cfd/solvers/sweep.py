"""The flows of one design in each of a case's winds."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from windfarm_cfd.flow.model import Design
from windfarm_cfd.flow.steady import SteadyModel, SteadySolution
from windfarm_cfd.solvers.array_store import ArrayStore
from windfarm_cfd.solvers.steady import SteadySolver
from windfarm_cfd.solvers.wind_groups import WindGroups

logger = logging.getLogger(__name__)


class Sweep:
    """Each wind starts from its own last solution, or at first from its inflow.

    So the flow in one wind does not depend on which others are in the sweep.
    """

    def __init__(
        self, model: SteadyModel, scratch: Path | None = None, groups: WindGroups | None = None
    ) -> None:
        self.model = model
        self.groups = groups or WindGroups(model.domain.comm, len(model.site.winds))
        self.solver = SteadySolver(model)
        self.starts = ArrayStore(model.space.local_size, scratch)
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
        winds = self.model.site.winds
        logger.log(
            log_level,
            "Solving%s: %.4g m/s towards %.4g rad",
            f" wind {wind_index + 1} of {len(winds)}" if len(winds) > 1 else "",
            winds[wind_index].speed,
            winds[wind_index].angle,
        )
        tolerance = min(tolerance or np.inf, self.model.case.solver.tolerance)
        if self._latest is not None:
            (latest_wind, latest_design, reached), latest = self._latest
            if (latest_wind, latest_design) == (wind_index, design) and reached <= tolerance:
                return latest
            del latest
        self._latest = None
        solution = self.solver.solve(
            self.model.problem(wind_index, design),
            self.starts.get(wind_index),
            tolerance=tolerance,
            log_level=log_level,
        )
        self.starts.put(wind_index, solution.state)
        self._latest = (wind_index, design, min(tolerance, solution.residuals[-1])), solution
        return solution

    def close(self) -> None:
        self.starts.close()
        self.solver.close()

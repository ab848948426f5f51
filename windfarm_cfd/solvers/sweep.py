"""The flows of one design in each of a case's winds."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Hashable, Iterator

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.steady import Design, FlowModel, Solution
from windfarm_cfd.solvers.steady import SteadySolver

logger = logging.getLogger(__name__)


class WarmStarts:
    """The latest array for each key, kept on disk so that memory does not grow with the keys."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._slots: dict[Hashable, int] = {}
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (see close)

    def get(self, key: Hashable) -> Array | None:
        if key not in self._slots:
            return None
        self._seek(key)
        return np.fromfile(self._file, count=self._size)

    def put(self, key: Hashable, values: Array) -> None:
        self._slots.setdefault(key, len(self._slots))
        self._seek(key)
        self._file.write(values.tobytes())

    def close(self) -> None:
        self._file.close()

    def _seek(self, key: Hashable) -> None:
        self._file.seek(self._slots[key] * self._size * np.dtype(float).itemsize)


class Sweep:
    """Each wind starts from its own last solution, or at first from its inflow.

    So the flow in one wind does not depend on which others are in the sweep.
    """

    def __init__(self, model: FlowModel) -> None:
        self.model = model
        self.solver = SteadySolver(model)
        self.starts = WarmStarts(model.space.local_size)
        self._latest: tuple[tuple[int, Design, float], Solution] | None = None

    def solutions(
        self, design: Design, tolerance: float | None = None, log_level: int = logging.INFO
    ) -> Iterator[Solution]:
        winds = self.model.site.winds
        for index, wind in enumerate(winds):
            logger.log(
                log_level,
                "Solving%s: %.4g m/s towards %.4g rad",
                f" wind {index + 1} of {len(winds)}" if len(winds) > 1 else "",
                wind.speed,
                wind.angle,
            )
            yield self.solution(index, design, tolerance, log_level)

    def solution(
        self,
        wind_index: int,
        design: Design,
        tolerance: float | None = None,
        log_level: int = logging.INFO,
    ) -> Solution:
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

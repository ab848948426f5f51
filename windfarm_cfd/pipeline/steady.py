"""The stages of a steady run, in each of its winds."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.model import Design, Solution
from windfarm_cfd.optimize.steady_study import SteadyStudy
from windfarm_cfd.output.folder import RunFolder
from windfarm_cfd.output.journal import Entry
from windfarm_cfd.output.recorder import Recorder
from windfarm_cfd.pipeline.stages import Stages, wind_result
from windfarm_cfd.results import Result, WindResult

FlowObserver = Callable[[Solution, Mapping[str, float]], None]

logger = logging.getLogger(__name__)

# A rotor's thrust is off by about as much as the integral of its kernel.
_KERNEL_ERROR = 0.1


@dataclass(frozen=True)
class _Findings:
    """What the group of ranks that has solved a wind tells the others."""

    result: WindResult
    objectives: dict[str, float]
    captured_shares: Array
    unwritten: list[Entry]


class SteadyStages(Stages):
    _study: SteadyStudy

    def __init__(self, study: SteadyStudy, folder: RunFolder) -> None:
        super().__init__(study, Recorder(folder, study), folder.root)
        self._files = folder

    def solve_own_design(self) -> Result:
        return self._survey(self._model.initial_design, logging.INFO, self._recorder.record_flow)

    def survey(self, design: Design) -> Result:
        return self._survey(design, logging.DEBUG, None)

    def _survey(self, design: Design, log_level: int, observer: FlowObserver | None) -> Result:
        """Solve a design in every wind, and draw it in the one that weighs most."""
        model, winds, shares = self._model, [], []
        totals: dict[str, float] = defaultdict(float)
        task = partial(self._survey_wind, design, log_level, observer)
        for found in self._study.sweep.groups.share(task):
            self._files.replay(found.unwritten)
            winds.append(found.result)
            shares.append(found.captured_shares)
            for label, value in found.objectives.items():
                totals[label] += found.result.weight * value
        which = "" if design is model.initial_design else " of the final design"
        _warn_of_misjudged_rotors(design, np.array(shares), which)
        return self.result(design, winds, totals)

    def _survey_wind(
        self, design: Design, log_level: int, observer: FlowObserver | None, index: int
    ) -> _Findings:
        sweep, winds = self._study.sweep, self._model.site.winds
        is_measured = self._options.save_objective or self._options.uses_controls
        with self._files.for_wind(index, sweep.groups.comm) as unwritten:
            solution = sweep.solution(index, design, log_level=log_level)
            objectives = self._study.objective_values(solution) if is_measured else {}
            if observer is not None:
                observer(solution, objectives)
            if winds[index] is max(winds, key=lambda wind: wind.weight):
                self._recorder.record_picture(solution)
        result = wind_result(
            winds[index], solution.powers_kw, solution.thrusts_kn, solution.residuals
        )
        return _Findings(result, objectives, solution.problem.farm.captured_shares, unwritten)


def _warn_of_misjudged_rotors(design: Design, shares: Array, which: str) -> None:
    """`shares` has a row for each wind, of how much of each rotor the mesh sees."""
    errors = np.abs(shares - 1).round(9)  # Round-off must not break a tie.
    if count := np.count_nonzero((errors > _KERNEL_ERROR).any(axis=0)):
        wind, worst = np.unravel_index(errors.argmax(), errors.shape)
        logger.warning(
            "The mesh misjudges the force of %d of %d rotors%s: it sees %.0f %% of turbine %s, so "
            "the power is wrong too. Raise turbines.thickness or refine.turbine_num, and keep "
            "rotors clear of the boundaries.",
            *(count, len(design.turbines), which, 100 * shares[wind, worst]),
            design.turbines[worst].name,
        )

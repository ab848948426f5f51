"""The stages of a steady run, in each of its winds."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.model import Design, Solution
from windfarm_cfd.optimize.steady_study import SteadyStudy
from windfarm_cfd.pipeline.stages import Stages, wind_result
from windfarm_cfd.results import Result

FlowObserver = Callable[[Solution, Mapping[str, float]], None]

logger = logging.getLogger(__name__)

# A rotor's thrust is off by about as much as the integral of its kernel.
_KERNEL_ERROR = 0.1


class SteadyStages(Stages):
    _study: SteadyStudy

    def solve_own_design(self) -> Result:
        return self._survey(self._model.initial_design, logging.INFO, self._recorder.record_flow)

    def survey(self, design: Design) -> Result:
        return self._survey(design, logging.DEBUG, None)

    def _survey(self, design: Design, log_level: int, observer: FlowObserver | None) -> Result:
        """Solve a design in every wind, and draw it in the one that weighs most."""
        model, winds = self._model, []
        pictured = max(model.site.winds, key=lambda wind: wind.weight)
        is_measured = self._options.save_objective or self._options.uses_controls
        totals: dict[str, float] = defaultdict(float)
        shares = []
        for solution in self._study.sweep.solutions(design, log_level=log_level):
            wind = solution.problem.wind
            shares.append(solution.problem.farm.captured_shares)
            objectives = self._study.objective_values(solution) if is_measured else {}
            for label, value in objectives.items():
                totals[label] += wind.weight * value
            if observer is not None:
                observer(solution, objectives)
            if wind is pictured:
                self._recorder.record_picture(solution)
            winds.append(
                wind_result(wind, solution.powers_kw, solution.thrusts_kn, solution.residuals)
            )
        which = "" if design is model.initial_design else " of the final design"
        _warn_of_misjudged_rotors(design, np.array(shares), which)
        return self.result(design, winds, totals)


def _warn_of_misjudged_rotors(design: Design, shares: Array, which: str) -> None:
    """`shares` has a row for each wind, of how much of each rotor the mesh sees."""
    errors = np.abs(shares - 1)
    if count := np.count_nonzero((errors > _KERNEL_ERROR).any(axis=0)):
        wind, worst = np.unravel_index(errors.argmax(), errors.shape)
        logger.warning(
            "The mesh misjudges the force of %d of %d rotors%s: it sees %.0f %% of turbine %s, so "
            "the power is wrong too. Raise turbines.thickness or refine.turbine_num, and keep "
            "rotors clear of the boundaries.",
            *(count, len(design.turbines), which, 100 * shares[wind, worst]),
            design.turbines[worst].name,
        )

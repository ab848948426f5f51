"""The stages of a steady run, in each of its winds."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping

from windfarm_cfd.flow.model import Design, Solution
from windfarm_cfd.optimize.steady_study import SteadyStudy
from windfarm_cfd.pipeline.stages import Stages, wind_result
from windfarm_cfd.results import Result

FlowObserver = Callable[[Solution, Mapping[str, float]], None]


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
        for solution in self._study.sweep.solutions(design, log_level=log_level):
            wind = solution.problem.wind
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
        return self.result(design, winds, totals)

"""The stages of a steady run. Each adds to the result of the one before."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from windfarm_cfd.flow.steady import Design, Solution
from windfarm_cfd.optimize.optimization import Driver, History, checks_totals, optimize
from windfarm_cfd.optimize.study import FOR_GRADIENTS, Study
from windfarm_cfd.optimize.verification import check_derivatives, taylor_test
from windfarm_cfd.output.recorder import Recorder
from windfarm_cfd.results import Result, TurbineResult, WindResult
from windfarm_cfd.site import Turbine

logger = logging.getLogger(__name__)

# One pass of refinement halves the cells, so this is most of a pass lost.
_COARSER = 0.7

FlowObserver = Callable[[Solution, Mapping[str, float]], None]


class Stages:
    def __init__(self, study: Study, recorder: Recorder, folder: Path) -> None:
        self._study, self._recorder, self._folder = study, recorder, folder
        self._model = study.model
        self._options = options = study.model.case.optimization
        self._wants_objectives = options.save_objective or options.uses_controls
        self._history = History(study, recorder.record_step)

    def solve_own_design(self) -> Result:
        return self._survey(self._model.initial_design, logging.INFO, self._recorder.record_flow)

    def differentiate(self, result: Result) -> Result:
        study, options, controls = self._study, self._options, self._study.controls
        self._history.add(controls.start, result.objectives[study.targets[0].label])
        if options.gradient or self._model.case.general.debug_mode:
            logger.info("Gradient by %d controls", len(controls.names))
            _, (derivatives,) = study.gradients(controls.start, FOR_GRADIENTS, count=1)
            gradient = dict(zip(controls.names, derivatives.tolist(), strict=True))
            self._recorder.record_gradient(gradient)
            result = replace(result, gradient=gradient)
        if options.taylor_test:
            result = replace(result, taylor_test=taylor_test(study))
        if checks_totals(self._model.case):
            result = replace(result, derivative_checks=check_derivatives(study))
        return result

    def optimize(self, result: Result, driver: Driver) -> Result:
        outcome = optimize(self._study, driver, self._history)
        self._recorder.record_history(outcome)
        design = self._study.controls.design(np.array(outcome.steps[-1].controls))
        if self._study.controls.has("x"):
            self._warn_of_coarser_mesh(design)
        final = self._survey(design, logging.DEBUG, None)
        return replace(
            result,
            power_kw=final.power_kw,
            turbines=final.turbines,
            winds=tuple(
                replace(wind, residuals=first.residuals)
                for wind, first in zip(final.winds, result.winds, strict=True)
            ),
            objectives=final.objectives,
            optimization=outcome,
        )

    def _survey(self, design: Design, log_level: int, observer: FlowObserver | None) -> Result:
        """Solve a design in every wind, and draw it in the one that weighs most."""
        model, winds = self._model, []
        pictured = max(model.site.winds, key=lambda wind: wind.weight)
        totals: dict[str, float] = defaultdict(float)
        for solution in self._study.sweep.solutions(design, log_level=log_level):
            wind = solution.problem.wind
            objectives = self._study.objective_values(solution) if self._wants_objectives else {}
            for label, value in objectives.items():
                totals[label] += wind.weight * value
            if observer is not None:
                observer(solution, objectives)
            if wind is pictured:
                self._recorder.record_picture(solution)
            winds.append(_wind_result(solution))
        powers = np.average(
            [wind.turbine_power_kw for wind in winds], axis=0, weights=[w.weight for w in winds]
        )
        return Result(
            name=model.case.general.name,
            folder=self._folder,
            converged=True,
            power_kw=float(powers.sum()),
            initial_power_kw=float(powers.sum()),
            air_density=model.case.problem.air_density,
            unknowns=model.space.size,
            turbines=tuple(map(_turbine_result, design.turbines, powers.tolist())),
            winds=tuple(winds),
            objectives=dict(totals),
        )

    def _warn_of_coarser_mesh(self, design: Design) -> None:
        before = self._model.domain.cells_per_diameter(self._model.site.turbines)
        after = self._model.domain.cells_per_diameter(design.turbines)
        moved = [
            f"{turbine.name} ({old:.1f} to {new:.1f})"
            for turbine, old, new in zip(design.turbines, before, after, strict=True)
            if new < _COARSER * old
        ]
        if moved:
            logger.warning(
                "These turbines have left the refined region (cells per diameter): %s. Part of the "
                "gain may be mesh error. Run again from data/wind_farm_%d.txt, which refines "
                "around the new layout, or refine all of the layout bounds.",
                ", ".join(moved),
                self._history.steps[-1].number,
            )


def _wind_result(solution: Solution) -> WindResult:
    wind, powers = solution.problem.wind, solution.powers_kw
    return WindResult(
        wind.angle,
        wind.speed,
        wind.weight,
        float(powers.sum()),
        tuple(powers.tolist()),
        solution.residuals,
    )


def _turbine_result(turbine: Turbine, power_kw: float) -> TurbineResult:
    return TurbineResult(
        name=turbine.name,
        x=turbine.x,
        y=turbine.y,
        z=turbine.z,
        hub_height=turbine.hub_height,
        rotor_diameter=turbine.rotor_diameter,
        yaw=turbine.yaw,
        axial=turbine.axial,
        power_kw=power_kw,
    )

"""Objectives and their gradients as functions of the controls, added up over a case's winds."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.errors import InputError
from windfarm_cfd.flow.steady import Solution
from windfarm_cfd.optimize.controls import Controls
from windfarm_cfd.optimize.objectives import Objective, build_objective
from windfarm_cfd.optimize.tape import TapedFlow
from windfarm_cfd.solvers.sweep import Sweep


@dataclass(frozen=True)
class Accuracy:
    """Relative tolerances of the flow and of its adjoint."""

    flow: float
    adjoint: float


FOR_GRADIENTS = Accuracy(flow=1e-7, adjoint=1e-7)
# A line search compares values that differ in their eighth digit.
FOR_OPTIMIZERS = Accuracy(flow=1e-9, adjoint=1e-6)
# So do differences, in their twelfth.
FOR_DIFFERENCES = Accuracy(flow=1e-14, adjoint=1e-10)


class Study:
    """The *targets* are the first objective, then the objective inside each flow constraint.

    Each wind gets a tape of its own, which is dropped before the next wind is solved.
    """

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.model = model = sweep.model
        options = model.case.optimization
        self.controls = Controls(model.case, model.site, model.initial_design)
        self.objectives = [build_objective(entry, model) for entry in options.objective_type]
        constrained = [
            build_objective(entry.objective, model) for entry in options.flow_constraints
        ]
        self.targets = [self.objectives[0], *constrained]

    def objective_values(self, solution: Solution) -> dict[str, float]:
        """Every listed objective in one wind, by its label."""
        with closing(TapedFlow(solution, self.controls)) as flow:
            values = zip(self.objectives, _record(flow, self.objectives), strict=True)
            return {objective.label: float(value) for objective, value in values}

    def values(self, controls: Array, accuracy: Accuracy) -> Array:
        """The value of each target."""
        return self._evaluate(controls, accuracy, differentiated=0)[0]

    def gradients(
        self, controls: Array, accuracy: Accuracy, count: int | None = None
    ) -> tuple[Array, Array]:
        """The value of each target, and the gradients (target, control) of the first `count`."""
        return self._evaluate(controls, accuracy, len(self.targets) if count is None else count)

    def last_solution(self, controls: Array, accuracy: Accuracy) -> Solution:
        """The flow in the last wind, which is at hand after an evaluation of these controls."""
        design, last = self.controls.design(controls), len(self.model.site.winds) - 1
        return self.sweep.solution(last, design, accuracy.flow, logging.DEBUG)

    def _evaluate(
        self, controls: Array, accuracy: Accuracy, differentiated: int
    ) -> tuple[Array, Array]:
        values = np.zeros(len(self.targets))
        gradients = np.zeros((differentiated, len(controls)))
        solutions = self.sweep.solutions(
            self.controls.design(controls), accuracy.flow, logging.DEBUG
        )
        for wind, solution in enumerate(solutions):
            weight = solution.problem.wind.weight
            with closing(TapedFlow(solution, self.controls)) as flow:
                recorded = _record(flow, self.targets)
                self._require_numbers(recorded)
                values += weight * np.array([float(value) for value in recorded])
                for target in range(differentiated):
                    solve = partial(self._solve_adjoint, solution, (wind, target), accuracy.adjoint)
                    gradients[target] += weight * flow.gradient(recorded[target], solve)
        return values, gradients

    def _solve_adjoint(
        self, solution: Solution, key: tuple[int, int], tolerance: float, derivative: Array
    ) -> Array:
        starts = self.sweep.starts
        adjoint = self.sweep.solver.solve_adjoint(solution, derivative, tolerance, starts.get(key))
        starts.put(key, adjoint)
        return adjoint

    def _require_numbers(self, values: Sequence[float]) -> None:
        for index, (target, value) in enumerate(zip(self.targets, values, strict=True)):
            if not np.isfinite(float(value)):
                key = "optimization." + ("constraint_types" if index else "objective_type")
                cause = f"{target.label} has no value on this mesh, so it has no gradient either"
                raise InputError(self.model.case.locate(key, cause))


def _record(flow: TapedFlow, objectives: Sequence[Objective]) -> list[float]:
    with flow.recording():
        return [objective.record(flow) for objective in objectives]

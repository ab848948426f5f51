"""A study of steady flows: weighted sums over a case's winds."""

from __future__ import annotations

import logging
from functools import partial

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.steady import SteadySolution
from windfarm_cfd.optimize.study import Accuracy, Study
from windfarm_cfd.site import Design
from windfarm_cfd.solvers.sweep import Sweep


class SteadyStudy(Study):
    """Each wind gets a tape of its own, which is dropped before the next wind is solved."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep.model)
        self.sweep = sweep
        self.can_report = sweep.groups.index == 0

    def evaluate(self, design: Design, accuracy: Accuracy, count: int) -> tuple[Array, Array]:
        values = np.zeros(len(self.targets))
        gradients = np.zeros((count, len(self.controls.entries)))
        shares = self.sweep.groups.share(partial(self._in_wind, design, accuracy, count))
        for wind, (value, gradient) in zip(self.model.site.winds, shares, strict=True):
            values += wind.weight * value
            gradients += wind.weight * gradient
        return values, gradients

    def report(self, controls: Array) -> tuple[SteadySolution, dict[str, float]]:
        """Of the last wind, whose flow is still at hand in the first group of ranks."""
        design, last = self.controls.design(controls), len(self.model.site.winds) - 1
        solution = self.sweep.solution(last, design, log_level=logging.DEBUG)
        return solution, self.objective_values(solution)

    def close(self) -> None:
        self.sweep.close()

    def _in_wind(
        self, design: Design, accuracy: Accuracy, count: int, wind: int
    ) -> tuple[Array, Array]:
        solution = self.sweep.solution(wind, design, accuracy.flow, logging.DEBUG)
        self.follow(solution)
        gradients = np.zeros((count, len(self.controls.entries)))
        with self.taped(solution, self.targets) as (flow, recorded):
            values = np.array([float(value) for value in recorded])
            self.require_numbers(values)
            for target in range(count):
                reverse = partial(self._reverse, solution, (wind, target), accuracy.adjoint)
                gradients[target] = flow.gradient(recorded[target], reverse)
        return values, gradients

    def _reverse(
        self,
        solution: SteadySolution,
        key: tuple[int, int],
        tolerance: float,
        by_state: Array,
        by_power: float,
    ) -> Array:
        """One transposed solve, whatever the number of controls; then a contraction per rotor."""
        problem, state, sweep = solution.problem, solution.state, self.sweep
        if by_power:
            local = problem.farm.power_derivative(state)
            by_state = by_state + by_power * problem.model.space.sum_to_owners(local)
        adjoint = sweep.solver.solve_adjoint(solution, by_state, tolerance, sweep.kept(key))
        sweep.keep(key, adjoint)
        nudged = self.controls.nudged_turbines(problem.design)
        by_turbine = problem.farm.sensitivities(state, adjoint, by_power, nudged)
        if not self.controls.has("body_force"):
            return self.controls.gradient(by_turbine)
        return self.controls.gradient(by_turbine, problem.body_force_sensitivity(adjoint, state))

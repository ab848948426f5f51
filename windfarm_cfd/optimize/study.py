"""Objectives and their gradients as functions of the controls."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.case import Case
from windfarm_cfd.errors import InputError
from windfarm_cfd.flow.model import FlowModel, Solution
from windfarm_cfd.optimize.controls import Controls
from windfarm_cfd.optimize.objectives import Objective, build_objective
from windfarm_cfd.optimize.tape import TapedFlow
from windfarm_cfd.site import Design


@dataclass(frozen=True)
class Accuracy:
    """Relative tolerances of the flow and of its adjoint."""

    flow: float
    adjoint: float


FOR_GRADIENTS = Accuracy(flow=1e-7, adjoint=5e-7)
# A line search compares values that differ in their eighth digit.
FOR_OPTIMIZERS = Accuracy(flow=1e-9, adjoint=1e-6)
# So do differences, in their twelfth.
FOR_DIFFERENCES = Accuracy(flow=1e-14, adjoint=1e-10)


def for_optimizer(case: Case) -> Accuracy:
    """The many solves of a wind rose are only as exact as the optimiser's tolerance needs."""
    options = case.optimization
    if case.solver.type != "wind_rose" or options.tolerance is None or options.flow_constraints:
        return FOR_OPTIMIZERS
    slack = float(np.clip(options.tolerance / 1e-6, 1, 1e4))
    return Accuracy(FOR_OPTIMIZERS.flow * slack, FOR_OPTIMIZERS.adjoint * slack**0.75)


class Study(ABC):
    """The *targets* are the first objective, then the objective inside each flow constraint."""

    can_report = True
    """Whether this rank holds the flow that `report` gives."""

    def __init__(self, model: FlowModel) -> None:
        self.model = model
        self.controls = Controls(model.case, model.site, model.initial_design)
        self._build_objectives(model)

    def follow(self, solution: Solution) -> None:
        """Move the objectives to the mesh of this flow."""
        if solution.problem.model is not self.objectives[0].model:
            self._build_objectives(solution.problem.model)

    def _build_objectives(self, model: FlowModel) -> None:
        options = model.case.optimization
        self.objectives = [build_objective(entry, model) for entry in options.objective_type]
        constrained = [
            build_objective(entry.objective, model) for entry in options.flow_constraints
        ]
        self.targets = [self.objectives[0], *constrained]

    def objective_values(self, solution: Solution) -> dict[str, float]:
        """Every listed objective in one flow, by its label."""
        self.follow(solution)
        labels = [objective.label for objective in self.objectives]
        return dict(zip(labels, self.measure(solution, self.objectives).tolist(), strict=True))

    def measure(self, solution: Solution, objectives: Sequence[Objective]) -> Array:
        with self.taped(solution, objectives) as (_, values):
            return np.array([float(value) for value in values])

    def values(self, controls: Array, accuracy: Accuracy) -> Array:
        """The value of each target."""
        return self.gradients(controls, accuracy, count=0)[0]

    def gradients(
        self, controls: Array, accuracy: Accuracy, count: int | None = None
    ) -> tuple[Array, Array]:
        """The value of each target, and the gradients (target, control) of the first `count`."""
        count = len(self.targets) if count is None else count
        return self.evaluate(self.controls.design(controls), accuracy, count)

    @abstractmethod
    def evaluate(self, design: Design, accuracy: Accuracy, count: int) -> tuple[Array, Array]:
        """See `gradients`."""

    @abstractmethod
    def report(self, controls: Array) -> tuple[Solution, dict[str, float]]:
        """A flow and the listed objectives to show for controls that were evaluated last."""

    @abstractmethod
    def close(self) -> None:
        """Remove the scratch files."""

    @contextmanager
    def taped(
        self, solution: Solution, objectives: Sequence[Objective]
    ) -> Iterator[tuple[TapedFlow, list[float]]]:
        """The objectives of one flow, on a tape that is dropped at the end of the block."""
        with closing(TapedFlow(solution, self.controls)) as flow:
            with flow.recording():
                values = [objective.record(flow) for objective in objectives]
            yield flow, values

    def require_numbers(self, values: Array) -> None:
        for index, (target, value) in enumerate(zip(self.targets, values, strict=True)):
            if not np.isfinite(value):
                key = "optimization." + ("constraint_types" if index else "objective_type")
                cause = f"{target.label} has no value on this mesh, so it has no gradient either"
                raise InputError(self.model.case.locate(key, cause))

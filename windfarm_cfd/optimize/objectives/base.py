"""What every objective provides."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.model import FlowModel, Solution
from windfarm_cfd.optimize.controls import Controls
from windfarm_cfd.optimize.tape import TapedFlow

logger = logging.getLogger(__name__)

# A weight with a smaller integral has missed the mesh.
EMPTY_WEIGHT = 1e-10


class Objective(ABC):
    """A number that depends on the flow. `entry` holds its keywords from the parameter file."""

    is_averaged = True
    """Over the time of an unsteady run. If not, the value at its end counts."""

    def __init__(self, entry: Any, model: FlowModel) -> None:
        self.entry = entry
        self.model = model
        self.label: str = entry.label

    @abstractmethod
    def record(self, flow: TapedFlow) -> float:
        """Return the value as a variable of the flow's tape."""


class ArrayObjective(Objective):
    """An objective that works out its own derivatives."""

    @abstractmethod
    def value(self, solution: Solution) -> float: ...

    @abstractmethod
    def state_derivative(self, solution: Solution) -> Array:
        """This rank's share of the derivative by the state, as a local array."""

    def control_derivative(self, solution: Solution, controls: Controls) -> Array:
        """The derivative by the controls at a fixed state."""
        return np.zeros(len(controls.entries))

    def record(self, flow: TapedFlow) -> float:
        def reverse() -> tuple[Array, Array]:
            by_state = self.model.space.sum_to_owners(self.state_derivative(flow.solution))
            return self.control_derivative(flow.solution, flow.controls), by_state

        value: float = flow.record(self.value(flow.solution), reverse)
        return value

    def warn_of_empty_region(self) -> None:
        logger.warning(
            "The objective %s has no value (NaN): its region lies outside the mesh, or between "
            "its nodes. Move or widen the region, or refine the mesh there.",
            self.label,
        )


class Power(Objective):
    """The power of all turbines, in the unit of their model."""

    def record(self, flow: TapedFlow) -> float:
        power: float = self.model.case.optimization.hard_scaling_factor * flow.power
        return power

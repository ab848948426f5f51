"""One solved flow on a pyadjoint tape of its own: controls -> state and power -> objectives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyadjoint

from windfarm_cfd.arrays import Array
from windfarm_cfd.flow.model import Solution
from windfarm_cfd.optimize.controls import Controls

ReverseFlow = Callable[[Array, float], Array]
"""From an objective's derivatives by the owned state and by the power, to that by the controls."""


class TapedArray(pyadjoint.OverloadedType):
    """A variable of the tape whose derivative is a NumPy array. It is never overwritten."""

    def _ad_create_checkpoint(self) -> TapedArray:
        return self

    def _ad_restore_at_checkpoint(self, checkpoint: TapedArray) -> TapedArray:
        return checkpoint

    def _ad_convert_type(self, value: Array, options: object = None) -> Array:
        return value


class ReverseBlock(pyadjoint.Block):
    """A step that has been computed already and knows its reverse pass.

    `reverse` takes the derivative by each output (None where the objective does not depend on
    it) and returns that by each input.
    """

    def __init__(
        self,
        inputs: Sequence[pyadjoint.OverloadedType],
        outputs: Sequence[pyadjoint.OverloadedType],
        reverse: Callable[..., Sequence[Any]],
    ) -> None:
        super().__init__()
        self._reverse = reverse
        for variable in inputs:
            self.add_dependency(variable)
        for variable in outputs:
            self.add_output(variable.create_block_variable())

    def prepare_evaluate_adj(
        self, inputs: object, adj_inputs: Sequence[Any], relevant_dependencies: object
    ) -> Sequence[Any]:
        return self._reverse(*adj_inputs)

    def evaluate_adj_component(
        self, inputs: object, adj_inputs: object, block_variable: object, idx: int, prepared: Any
    ) -> Any:
        return prepared[idx]


class TapedFlow:
    """The flow is one block, whose reverse pass the study supplies."""

    def __init__(self, solution: Solution, controls: Controls) -> None:
        self.solution, self.controls = solution, controls
        self.tape = pyadjoint.Tape()
        self.values, self.state = TapedArray(), TapedArray()
        self.power = pyadjoint.AdjFloat(solution.powers.sum())
        self._reverse_flow: ReverseFlow
        with self.recording():
            outputs = [self.state, self.power]
            self.tape.add_block(ReverseBlock([self.values], outputs, self._reverse_solve))

    def record(
        self, value: float, reverse: Callable[[], tuple[Array, Array]]
    ) -> pyadjoint.AdjFloat:
        """Tape a number whose derivatives by the controls and the owned state `reverse` gives."""
        output = pyadjoint.AdjFloat(value)
        block = ReverseBlock(
            [self.values, self.state],
            [output],
            lambda weight: [float(weight) * derivative for derivative in reverse()],
        )
        self.tape.add_block(block)
        return output

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Make this the tape that pyadjoint and dolfin-adjoint write to, within the block."""
        # stop_annotating is here to restore the switch afterwards.
        with pyadjoint.set_working_tape(self.tape), pyadjoint.stop_annotating():
            pyadjoint.continue_annotation()
            yield

    def gradient(
        self, objective: pyadjoint.AdjFloat, reverse_flow: ReverseFlow, weight: float = 1.0
    ) -> Array:
        self._reverse_flow = reverse_flow
        with pyadjoint.set_working_tape(self.tape):
            return np.asarray(
                pyadjoint.compute_gradient(
                    objective, pyadjoint.Control(self.values), adj_value=weight
                )
            )

    def close(self) -> None:
        """Break the tape's reference cycles, which would hold the solution until a collection."""
        self.tape.clear_tape()
        self.__dict__.clear()

    def _reverse_solve(self, by_state: Array | None, by_power: float | None) -> list[Array]:
        if by_state is None:
            by_state = np.zeros(self.solution.problem.model.space.owned_size)
        return [self._reverse_flow(by_state, float(by_power or 0.0))]

"""Puts rotors into the flow: sample the velocity, apply the force law, spread the force."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.case import Case
from windfarm_cfd.fem.assembly import SystemMatrix
from windfarm_cfd.fem.sampling import Patch, VectorUnknowns
from windfarm_cfd.flow.farm import Farm, Nudged
from windfarm_cfd.rotors import COMPLEX_STEP, ROTOR_MODELS, Rotor, RotorFrame
from windfarm_cfd.site import Turbine


class PlacedFarm(Farm):
    """The rotors of one design in one wind, each on the quadrature points that it reaches."""

    def __init__(
        self,
        case: Case,
        velocity: VectorUnknowns,
        turbines: tuple[Turbine, ...],
        wind_angle: float,
        wind_speed: float | None = None,
    ) -> None:
        self.turbines = turbines
        self._velocity = velocity
        self._wind_angle, self._wind_speed = wind_angle, wind_speed
        self._model = ROTOR_MODELS[
            case.turbines.type if turbines and case.turbines.type else "disabled"
        ]
        spaces = case.function_space
        interpolated = case.turbines.type == "numpy_disk" and spaces.turbine_space == "CG"
        self._kernel_degree = spaces.turbine_degree if interpolated else None
        self.patches = [self._find_patch(turbine) for turbine in turbines]
        self.rotors = [self._place(*pair) for pair in zip(turbines, self.patches, strict=True)]

    @cached_property
    def captured_shares(self) -> Array:
        """How much of each rotor the quadrature points of the mesh see; ideally 1."""
        local = [
            rotor.captured_share(partial(patch.evaluate, degree=self._kernel_degree), patch.weights)
            for rotor, patch in zip(self.rotors, self.patches, strict=True)
        ]
        return self._velocity.grid.total(np.array(local))

    def load(self, state: Array) -> Array:
        load = self._velocity.space.zeros()
        for rotor, patch in zip(self.rotors, self.patches, strict=True):
            patch.spread(rotor.force(patch.sample(state)), load)
        return load

    def kernel_load(self) -> Array:
        """The load in a wind of 1 m/s along each shaft: a picture of the rotors themselves."""
        load = self._velocity.space.zeros()
        for rotor, patch in zip(self.rotors, self.patches, strict=True):
            unit_wind = np.outer(rotor.frame.axes[0], np.ones(len(patch.weights)))
            patch.spread(rotor.force(unit_wind), load)
        return load

    def subtract_load_derivative(self, state: Array, matrix: SystemMatrix) -> None:
        for rotor, patch in zip(self.rotors, self.patches, strict=True):
            derivative = rotor.force_derivative(patch.sample(state))
            matrix.add_cell_tensors(patch.cells, patch.cell_tensors(-derivative))

    def powers(self, state: Array) -> Array:
        pairs = zip(self.rotors, self._power_integrals(state), strict=True)
        return np.array([rotor.power(integrals) for rotor, integrals in pairs])

    def powers_kw(self, state: Array, air_density: float) -> Array:
        watts = np.array([rotor.watts_per_power_unit() for rotor in self.rotors])
        return np.asarray(1e-3 * air_density * watts * self.powers(state))

    def thrusts_kn(self, state: Array, air_density: float) -> Array:
        local = [
            -rotor.depth * rotor.frame.axes[0] @ rotor.force(patch.sample(state)) @ patch.weights
            for rotor, patch in zip(self.rotors, self.patches, strict=True)
        ]
        return 1e-3 * air_density * self._velocity.grid.total(np.array(local))

    def reverse(
        self, state: Array, adjoint: Array, power_weight: float, nudged: Nudged
    ) -> tuple[Array, Array]:
        by_state = power_weight * self.power_derivative(state)
        for rotor, patch in zip(self.rotors, self.patches, strict=True):
            derivative = rotor.force_derivative(patch.sample(state))
            patch.spread(np.einsum("ip,ijp->jp", patch.sample(adjoint), derivative), by_state)
        return by_state, self.sensitivities(state, adjoint, power_weight, nudged)

    def power_derivative(self, state: Array) -> Array:
        """This rank's share of the derivative of the total power by the state."""
        derivative = self._velocity.space.zeros()
        for rotor, patch, integrals in zip(
            self.rotors, self.patches, self._power_integrals(state), strict=True
        ):
            patch.spread(rotor.power_derivative(patch.sample(state), integrals), derivative)
        return derivative

    def sensitivities(
        self,
        state: Array,
        adjoint: Array,
        power_weight: float,
        nudged: Nudged,
    ) -> Array:
        """Derivatives of adjoint . load + power_weight * power, at a fixed state."""
        derivatives = []
        for index, turbine in nudged:
            patch = self.patches[index]
            rotor = self._place(turbine, patch)
            force, power = rotor.force_and_power(patch.sample(state))
            work = (patch.sample(adjoint) * force.imag).sum(axis=0) @ patch.weights
            local = np.append(power @ patch.weights, work)
            total = self._velocity.grid.total(local)
            derivatives.append(total[-1].real + power_weight * rotor.power(total[:-1]).imag)
        return np.array(derivatives) / COMPLEX_STEP

    def _power_integrals(self, state: Array) -> Array:
        local = [
            rotor.power_integrands(patch.sample(state)) @ patch.weights
            for rotor, patch in zip(self.rotors, self.patches, strict=True)
        ]
        return self._velocity.grid.total(np.array(local))

    def _frame(self, turbine: Turbine) -> RotorFrame:
        return RotorFrame(turbine, self._wind_angle, self._velocity.grid.dimension)

    def _find_patch(self, turbine: Turbine) -> Patch:
        reach = self._model.reach(turbine, self._frame(turbine))
        cells = self._velocity.grid.cells_touching(*reach.bounding_box())
        # An interpolant fills every cell that has a node in reach.
        return Patch(self._velocity, cells, None if self._kernel_degree else reach.contains)

    def _place(self, turbine: Turbine, patch: Patch) -> Rotor:
        evaluate = partial(patch.evaluate, degree=self._kernel_degree)
        return self._model(turbine.in_wind(self._wind_speed), self._frame(turbine), evaluate)

"""The mean wind in a cylinder ahead of, or above, each rotor. The cylinders move with them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from windfarm_cfd.arrays import Array, Mask
from windfarm_cfd.constants import COMPLEX_STEP
from windfarm_cfd.fem.sampling import Patch
from windfarm_cfd.flow.model import Solution
from windfarm_cfd.optimize.controls import Controls
from windfarm_cfd.optimize.objectives.base import EMPTY_WEIGHT, ArrayObjective
from windfarm_cfd.rotors import RotorFrame
from windfarm_cfd.rotors.frame import KERNEL_REACH
from windfarm_cfd.site import Turbine


class CylinderKernel(ArrayObjective):
    """integral(u_x K) / integral(K), with K the sum over turbines of exp(-s^m - (r/radius)^(2m)).

    s runs from -1 to 1 along the cylinder. Its radius and length are in diameters of turbine 0.
    In 2D, a cylinder above a rotor is a circle around its hub.
    """

    def value(self, solution: Solution) -> float:
        weighted, weight = self._integrals(solution).sum(axis=0)
        if weight <= EMPTY_WEIGHT:
            self.warn_of_empty_region()
            return np.nan
        return float(weighted / weight)

    def per_turbine(self, solution: Solution) -> Array:
        weighted, weight = self._integrals(solution).T
        return np.asarray(weighted / np.where(weight > EMPTY_WEIGHT, weight, np.nan))

    def state_derivative(self, solution: Solution) -> Array:
        derivative = self.model.space.zeros()
        along_x = np.eye(self.model.grid.dimension)[0] / self._integrals(solution)[:, 1].sum()
        for turbine, patch in self._patches(solution):
            kernel = self._kernel(turbine, solution, patch.points)
            patch.spread(np.outer(along_x, kernel), derivative)
        return derivative

    def control_derivative(self, solution: Solution, controls: Controls) -> Array:
        weighted, weight = self._integrals(solution).sum(axis=0)
        patches = [patch for _, patch in self._patches(solution)]
        local = [
            self._local_integrals(nudged, solution, patches[index]).imag / COMPLEX_STEP
            for index, nudged in controls.nudged_turbines(solution.problem.design)
        ]
        changes = self.model.grid.total(np.reshape(local, (-1, 2)))
        return controls.gradient((changes[:, 0] - weighted / weight * changes[:, 1]) / weight)

    def _integrals(self, solution: Solution) -> Array:
        """For each turbine, the integrals of u_x K and of K."""
        local = [
            self._local_integrals(turbine, solution, patch)
            for turbine, patch in self._patches(solution)
        ]
        return self.model.grid.total(np.array(local))

    def _local_integrals(self, turbine: Turbine, solution: Solution, patch: Patch) -> Array:
        weights = self._kernel(turbine, solution, patch.points) * patch.weights
        return np.array([weights @ patch.sample(solution.state)[0], weights.sum()])

    def _patches(self, solution: Solution) -> Iterator[tuple[Turbine, Patch]]:
        grid, (radius, length) = self.model.grid, self._sizes()
        fade = KERNEL_REACH ** (6 / self.entry.sharpness)

        def is_near(turbine: Turbine, points: Array) -> Mask:
            # Further out the kernel is below round-off, and a sharp one's exponent overflows.
            along, radial_squared = self._coordinates(turbine, solution, points)
            return (np.abs(along) <= fade) & (radial_squared <= fade)

        for turbine in solution.problem.design.turbines:
            frame = _frame(turbine, solution, 3)
            axis, middle = self._placement(turbine)
            sizes = np.full(3, radius * np.sqrt(fade))
            sizes[axis] = fade * length / 2
            centre = frame.hub + middle * frame.axes[axis]
            extent = sizes @ np.abs(frame.axes)
            cells = grid.cells_touching(centre - extent, centre + extent)
            yield turbine, Patch(self.model.velocity, cells, partial(is_near, turbine))

    def _kernel(self, turbine: Turbine, solution: Solution, points: Array) -> Array:
        along, radial_squared = self._coordinates(turbine, solution, points)
        sharpness = self.entry.sharpness
        return np.asarray(np.exp(-((along**2) ** (sharpness // 2)) - radial_squared**sharpness))

    def _coordinates(
        self, turbine: Turbine, solution: Solution, points: Array
    ) -> tuple[Array, Array]:
        """s and (r / radius)^2."""
        frame = _frame(turbine, solution, len(points))
        (radius, length), (axis, middle) = self._sizes(), self._placement(turbine)
        across = list(frame.coordinates(points))
        along = across.pop(axis) - (middle if axis < len(points) else 0.0)
        return along / (length / 2), (across[0] ** 2 + across[1] ** 2) / radius**2

    def _sizes(self) -> tuple[float, float]:
        diameter = self.model.site.turbines[0].rotor_diameter
        return self.entry.radius * diameter, self.entry.length * diameter

    def _placement(self, turbine: Turbine) -> tuple[int, float]:
        """The rotor's axis that the cylinder lies along, and where on it the middle is."""
        half_length = self._sizes()[1] / 2
        if self.entry.orientation == "upstream":
            return 0, -half_length
        return 2, turbine.rotor_diameter + half_length


def _frame(turbine: Turbine, solution: Solution, dimension: int) -> RotorFrame:
    wind = solution.problem.wind
    return RotorFrame(turbine.in_direction(wind.direction), wind.angle, dimension)

"""Means of the velocity over a fixed region."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.engines.base import Derivative, FlowSolution, Mesh
from windfarm_cfd.optimize.controls import Controls
from windfarm_cfd.optimize.objectives.base import EMPTY_WEIGHT, Objective
from windfarm_cfd.rotors.frame import KERNEL_REACH, cube, guarded_root


class RegionMean(Objective):
    """integral(w q(u)) / integral(w), with the weight w interpolated in each cell."""

    unit = "m/s"
    weight_degree: int

    def __init__(self, entry: Any, mesh: Mesh) -> None:
        super().__init__(entry, mesh)
        self.dimension = mesh.dimension
        self._sampler = mesh.sampler_in_box(*self.bounding_box())
        self._weight = self._sampler.evaluate(self.weight, self.weight_degree)
        self._total_weight = float(mesh.total(self._weight @ self._sampler.weights))
        if self._total_weight <= EMPTY_WEIGHT:
            self.warn_of_empty_region()
            self._total_weight = np.nan

    @abstractmethod
    def bounding_box(self) -> tuple[Array, Array]: ...

    @abstractmethod
    def weight(self, points: Array) -> Array: ...

    def quantity(self, velocity: Array) -> Array:
        return np.asarray(velocity[0])

    def quantity_derivative(self, velocity: Array) -> Array:
        return np.eye(self.dimension)[0][:, None]

    def value(self, solution: FlowSolution) -> float:
        weighted = self._weight * self.quantity(solution.sample(self._sampler))
        return float(self.mesh.total(weighted @ self._sampler.weights)) / self._total_weight

    def derivative(self, solution: FlowSolution, controls: Controls) -> Derivative:
        by_velocity = self.quantity_derivative(solution.sample(self._sampler))
        return Derivative([(self._sampler, by_velocity * self._weight / self._total_weight)])


class BoxBlockage(RegionMean):
    """The mean of u_x over p0 < x <= p1."""

    weight_degree = 2

    def bounding_box(self) -> tuple[Array, Array]:
        return np.array(self.entry.p0[: self.dimension]), np.array(self.entry.p1[: self.dimension])

    def weight(self, points: Array) -> Array:
        low, high = self.bounding_box()
        return np.asarray(1.0 * ((low[:, None] < points) & (points <= high[:, None])).all(axis=0))


class VelocityTarget(BoxBlockage):
    """The mean of (|u| - target)^2 over the same box."""

    unit = "m²/s²"

    def quantity(self, velocity: Array) -> Array:
        return np.asarray((guarded_root((velocity**2).sum(axis=0)) - self.entry.target) ** 2)

    def quantity_derivative(self, velocity: Array) -> Array:
        speed = guarded_root((velocity**2).sum(axis=0))
        return np.asarray(2 * (speed - self.entry.target) * velocity / speed)


class PointBlockage(RegionMean):
    """The mean of u_x with the weight exp(-(distance / radius)^12)."""

    weight_degree = 5

    @property
    def _radius(self) -> float:
        radius = self.entry.radius
        return self.mesh.site.largest_diameter / 2 if isinstance(radius, str) else float(radius)

    def bounding_box(self) -> tuple[Array, Array]:
        centre, reach = np.array(self.entry.location[: self.dimension]), np.sqrt(KERNEL_REACH)
        return centre - reach * self._radius, centre + reach * self._radius

    def weight(self, points: Array) -> Array:
        offsets = points - np.array(self.entry.location[: self.dimension])[:, None]
        return np.asarray(np.exp(-(cube((offsets**2).sum(axis=0) / self._radius**2) ** 2)))


class PlaneBlockage(RegionMean):
    """The mean of u_x over a slab across one axis."""

    weight_degree = 1

    def __init__(self, entry: Any, mesh: Mesh) -> None:
        self._thickness = entry.thickness
        if isinstance(entry.thickness, str):
            self._thickness = mesh.slab_thickness
        super().__init__(entry, mesh)

    def bounding_box(self) -> tuple[Array, Array]:
        reach = np.full(self.dimension, np.inf)
        reach[self.entry.axis] = self._thickness / 2
        return self.entry.center - reach, self.entry.center + reach

    def weight(self, points: Array) -> Array:
        distance = np.abs(points[self.entry.axis] - self.entry.center)
        return np.asarray(1.0 * (distance <= self._thickness / 2))


class MeanPointBlockage(Objective):
    """u_x at one height over the middle of the starting layout."""

    unit = "m/s"

    def __init__(self, entry: Any, mesh: Mesh) -> None:
        super().__init__(entry, mesh)
        middle = np.mean([(turbine.x, turbine.y) for turbine in mesh.site.turbines], axis=0)
        self._sampler = mesh.sampler_at(np.append(middle, entry.z_value)[: mesh.dimension, None])
        self._is_inside = bool(mesh.total(self._sampler.weights.sum()))
        if not self._is_inside:
            self.warn_of_empty_region()

    def value(self, solution: FlowSolution) -> float:
        value = self.mesh.total(solution.sample(self._sampler)[0] @ self._sampler.weights)
        return float(value) if self._is_inside else np.nan

    def derivative(self, solution: FlowSolution, controls: Controls) -> Derivative:
        return Derivative([(self._sampler, np.eye(self.mesh.dimension, 1))])

"""The numbers that an optimiser changes, and the design that they stand for."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.case import Case
from windfarm_cfd.flow.model import Design
from windfarm_cfd.rotors import COMPLEX_STEP
from windfarm_cfd.site import Site, Turbine

_FIXED_BOUNDS = {"lift": (0.0, 2.0), "drag": (0.0, 2.0), "thrust": (0.01, 3.0), "spin": (-0.3, 0.3)}
_BODY_FORCE_BOUNDS = (1e-4, 1e-2)

# A change of each kind that matters about as much as moving a turbine by its radius.
_SCALES = {"yaw": 0.25, "axial": 0.05, "thrust": 0.25, "spin": 0.05, "body_force": 1e-3}
_SCALES |= {"lift": 0.1, "drag": 0.02, "twist": 0.02}
_SMALL_DIRECTION = 0.01


@dataclass(frozen=True)
class Control:
    """One attribute of a turbine, of one of its rings or blade nodes, or of the whole design."""

    attribute: str
    bounds: tuple[float, float]
    scale: float
    turbine: int | None = None
    node: int | None = None
    taylor_direction: float = 1.0
    """Smaller where a Taylor step of 0.01 would not be small: the whole range of the body force,
    or several rows of a polar."""

    @property
    def name(self) -> str:
        parts = (self.attribute, self.turbine, self.node)
        return "_".join(str(part) for part in parts if part is not None)

    def read(self, design: Design) -> float:
        owner = design if self.turbine is None else design.turbines[self.turbine]
        value = getattr(owner, self.attribute)
        return float(value if self.node is None else value[self.node])

    def write(self, turbine: Turbine, value: complex) -> Turbine:
        new: Any = value
        if self.node is not None:
            values = getattr(turbine, self.attribute)
            new = (*values[: self.node], value, *values[self.node + 1 :])
        return replace(turbine, **{self.attribute: new})


class Controls:
    """A case's controls in their fixed order: layout, yaw, axial, along the span, body force."""

    def __init__(self, case: Case, site: Site, start: Design) -> None:
        self.entries = tuple(_list_controls(case, site, start))
        self.names = tuple(control.name for control in self.entries)
        self.start: Array = np.array([control.read(start) for control in self.entries])
        self.scales: Array = np.array([control.scale for control in self.entries])
        self.lower, self.upper = np.reshape([entry.bounds for entry in self.entries], (-1, 2)).T
        self._start_design = start
        self._terrain = site.terrain

    def design(self, values: Array) -> Design:
        turbines, body_force = list(self._start_design.turbines), self._start_design.body_force
        for control, value in zip(self.entries, values.tolist(), strict=True):
            if control.turbine is None:
                body_force = value
            else:
                turbines[control.turbine] = control.write(turbines[control.turbine], value)
        for index, start in enumerate(self._start_design.turbines):
            moved = turbines[index]
            if (moved.x, moved.y) != (start.x, start.y):
                ground = float(self._terrain.elevation(np.array(moved.x), np.array(moved.y)))
                turbines[index] = replace(moved, z=moved.hub_height + ground)
        return Design(tuple(turbines), body_force)

    def nudged_turbines(self, design: Design) -> Iterator[tuple[int, Turbine]]:
        """For each control of a turbine: its number, and the turbine after a complex step."""
        step: Any = 1j * COMPLEX_STEP
        for control in self.entries:
            if control.turbine is None:
                continue
            turbine = design.turbines[control.turbine]
            nudged = control.write(turbine, control.read(design) + step)
            if control.attribute in ("x", "y"):
                slopes = self._terrain.slope(np.array(turbine.x), np.array(turbine.y))
                rise = float(slopes["xy".index(control.attribute)])
                nudged = replace(nudged, z=turbine.z + step * rise)
            yield control.turbine, nudged

    def gradient(self, by_turbine: Array, by_body_force: float = 0.0) -> Array:
        """Join derivatives in the order of `nudged_turbines` with that by the body force."""
        gradient = np.full(len(self.entries), by_body_force)
        gradient[[control.turbine is not None for control in self.entries]] = by_turbine
        return gradient

    def has(self, attribute: str) -> bool:
        return any(control.attribute == attribute for control in self.entries)


def _list_controls(case: Case, site: Site, start: Design) -> Iterator[Control]:
    kinds = case.optimization.control_types
    turbines = [(index, start.turbines[index]) for index in site.optimized]
    if "layout" in kinds:
        for index, turbine in turbines:
            for axis, bounds in zip("xy", site.layout_bounds, strict=True):
                yield Control(axis, bounds, turbine.radius, index)
    for kind, bounds in (("yaw", case.turbines.yaw_bounds), ("axial", case.turbines.axial_bounds)):
        for index, turbine in turbines if kind in kinds else ():
            direction = _SMALL_DIRECTION if turbine.chord else 1.0
            yield Control(kind, bounds, _SCALES[kind], index, taylor_direction=direction)
    for kind in ("lift", "drag", "chord", "twist", "thrust", "spin"):
        for index, turbine in turbines if kind in kinds else ():
            scale = 0.1 * max(turbine.chord) if kind == "chord" else _SCALES[kind]
            direction = _SMALL_DIRECTION if kind == "twist" else 1.0
            for node, bounds in enumerate(_span_bounds(case, kind, getattr(turbine, kind))):
                yield Control(kind, bounds, scale, index, node, direction)
    if "body_force" in kinds:
        scale = _SCALES["body_force"]
        yield Control("body_force", _BODY_FORCE_BOUNDS, scale, taylor_direction=_SMALL_DIRECTION)


def _span_bounds(case: Case, kind: str, start: tuple[float, ...]) -> Iterator[tuple[float, float]]:
    """A chord may halve or double, but not pass 1.5 times the widest; a slim outer one may grow
    to the mean of those inside it."""
    for node, value in enumerate(start):
        if kind == "twist":
            room = math.radians(case.optimization.twist_range)
            yield value - room, value + room
        elif kind == "chord":
            upper = max(min(2 * value, 1.5 * max(start)), sum(start[:node]) / max(node, 1))
            upper = min(upper, case.turbines.max_chord)
            yield min(value / 2, upper), upper
        else:
            yield _FIXED_BOUNDS[kind]

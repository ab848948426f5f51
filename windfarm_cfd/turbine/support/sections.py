"""Materials, round sections, and the array helpers that the parts share."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from windfarm_cfd.errors import Problem
from windfarm_cfd.io.text import advice, quote
from windfarm_cfd.turbine.windio.document import Entry

#: The share of a tube's area that carries shear.
SHEAR_SHARE = 0.61


class Material(NamedTuple):
    density: float
    modulus: float
    shear_modulus: float
    yield_stress: float


_USUAL = {
    "steel": Material(7850.0, 200e9, 79.3e9, 345e6),
    "cast_iron": Material(7200.0, 118e9, 47.6e9, 265e6),
}


def find_material(root: Entry, name: Entry) -> Entry:
    listed = root["materials"].items() if root["materials"].value else []
    known = {each["name"].text(): each for each in listed}
    if name.text() not in known:
        hint = f"; {advice(name.text(), known)}" if known else ""
        name.refuse(f"{quote(name.text())} is not among the file's materials{hint}")
    return known[name.text()]


def read_metal(root: Entry, name: Entry, notices: list[Problem], usual: str = "steel") -> Material:
    if not name:
        metal = _USUAL[usual]
        facts = f"{metal.density:g} kg/m³ that yields at {metal.yield_stress / 1e6:g} MPa"
        notices.append(name.problem(f"is not given; {usual.replace('_', ' ')} of {facts} is taken"))
        return metal
    entry = find_material(root, name)

    def value(key: str, low: float, high: float = 1e13) -> float:
        given = entry[key]
        if isinstance(given.value, list):  # Some files repeat an isotropic value for each axis.
            if np.ptp(given.numbers()):
                given.refuse(f"must be one number: {name.path} needs an isotropic material")
            given = given.items()[0]
        return given.number(None, low, high)

    modulus = value("E", 1e6)
    shear = value("G", 1e5) if entry["G"].value else modulus / (2 + 2 * value("nu", 0, 0.5))
    return Material(value("rho", 1, 1e5), modulus, shear, value("Xy", 1e4))


def stated(entry: Entry, default: float, notices: list[Problem], low: float = 1e-4) -> float:
    """A number of the file, or a default and a notice of it."""
    if not entry:
        notices.append(entry.problem(f"is not given; {default:g} is taken"))
    return entry.number(default, low, 1e4)


def ring(xp: Any, diameter: Any, wall: Any) -> tuple[Any, Any]:
    """Area and second moment of a tube. A wall beyond the centre makes it a solid bar."""
    bore = xp.maximum(diameter - 2 * wall, 0.0)
    return math.pi / 4 * (diameter**2 - bore**2), math.pi / 64 * (diameter**4 - bore**4)


def root_of_sum(xp: Any, squares: Any) -> Any:
    """A square root with a finite derivative at zero."""
    return xp.sqrt(squares + 1e-40)


def norm(xp: Any, vectors: Any) -> Any:
    return root_of_sum(xp, (vectors**2).sum(-1))


def middles(values: Any) -> Any:
    return (values[1:] + values[:-1]) / 2


def running(xp: Any, steps: Any) -> Any:
    """The sums of the first 0, 1, 2, ... steps."""
    return xp.tensordot(np.tri(len(steps) + 1, len(steps), -1), steps, 1)


def remaining(xp: Any, steps: Any) -> Any:
    """For each step, its sum with all that follow."""
    return xp.tensordot(np.tri(len(steps)).T, steps, 1)


def held(xp: Any, values: Any) -> Any:
    """The same values without derivatives."""
    if xp is np:
        return values
    from jax import lax

    return lax.stop_gradient(values)

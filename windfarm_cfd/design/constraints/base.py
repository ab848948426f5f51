"""The constraints that an options file switches on, as limits on an analysis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from windfarm_cfd.design.analysis import Analysis
from windfarm_cfd.design.reading import AnalysisOptions
from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.io.fields import Group
from windfarm_cfd.turbine.numerics import Backend, clip, magnitude


class Limit(NamedTuple):
    """Values and their bounds, which broadcast. None is no bound."""

    value: Any
    low: Any = None
    high: Any = None
    unit: str = ""
    #: Margins are shares of the bound, or of this if it is more.
    scale: float = 1e-12

    def sides(self, b: Backend) -> Iterator[tuple[int, Any, Any]]:
        """For each bound: 1 for a lower or -1 for an upper, the bound, the margins."""
        for sign, bound in ((1, self.low), (-1, self.high)):
            if bound is not None:
                size = clip(b, magnitude(b, bound), self.scale)
                yield sign, bound, b.xp.ravel(sign * (self.value - bound) / size)

    def margins(self, b: Backend) -> Any:
        """Negative where a bound is broken."""
        return b.xp.concatenate([margins for *_, margins in self.sides(b)])


Constraint = Callable[[Analysis], Limit]
#: Takes the options, the constraint's key and block, and an analysis.
Rule = Callable[[AnalysisOptions, str, Any, Analysis], Limit]


def bounded(figure: Callable[[Analysis], Any], unit: str = "") -> Rule:
    """Between the bounds of a block, however it spells them."""

    def rule(options: AnalysisOptions, key: str, group: Any, analysis: Analysis) -> Limit:
        given: Any = dict(group)
        low, high = (given.get(a, given.get(b)) for a, b in _SPELLINGS)
        target, error = given.get("target"), given.get("acceptable_error")
        if (target, error) != (None, None):
            if None in (target, error) or (low, high) != (None, None):
                options.refuse(key, "takes target and acceptable_error together, or else bounds")
            low, high = target - error, target + error
        if (low, high) == (None, None):
            options.refuse(key, "needs a bound: " + ", ".join(list(given)[1:]))
        if None not in (low, high) and low > high:
            options.refuse(key, "has a lower bound above its upper bound")
        return Limit(figure(analysis), low, high, unit, 1.0 if 0 in (low, high) else 1e-12)

    return rule


_SPELLINGS = (("lower_bound", "min"), ("upper_bound", "max"))


def fixed(limit: Constraint) -> Rule:
    """Of a plain switch."""
    return lambda options, key, group, analysis: limit(analysis)


def apart(b: Backend, forcing: Any, modes: Any, gap: float) -> Limit:
    """A frequency in rad/s keeps a share `gap` away from modes in Hz."""
    return Limit(magnitude(b, forcing / (2 * math.pi) / modes - 1), low=gap, scale=1.0)


def _switched_on(group: Group, key: str) -> Iterator[tuple[str, Any]]:
    for name, value in group:
        if isinstance(value, Group):
            yield from _switched_on(value, f"{key}.{name}")
        elif value is True:
            yield (key if name == "flag" else f"{key}.{name}"), group


def read_constraints(
    options: AnalysisOptions, original: Analysis, rules: dict[str, Rule]
) -> dict[str, Constraint]:
    """By their keys. Each is tried on the file's own design, so that faults show at once."""
    constraints: dict[str, Constraint] = {}
    problems: list[Problem] = []
    for key, group in _switched_on(options.options.constraints, "constraints"):
        name = key.removeprefix("constraints.")
        constraints[name] = partial(rules[name], options, key, group)
        try:
            with options.needing(key):
                constraints[name](original)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return constraints


class Standing(NamedTuple):
    """A constraint where it is tightest."""

    value: float
    #: `>=` or `<=`
    relation: str
    bound: float
    unit: str
    margin: float


def standing(constraint: Constraint, analysis: Analysis) -> Standing:
    limit, worst = constraint(analysis), []
    for sign, bound, margins in limit.sides(analysis.b):
        at = margins.argmin()
        value, bound_there = (x.ravel()[at] for x in np.broadcast_arrays(limit.value, bound))
        relation = ">=" if sign > 0 else "<="
        worst.append(
            Standing(float(value), relation, float(bound_there), limit.unit, float(margins[at]))
        )
    return min(worst, key=lambda each: each.margin)

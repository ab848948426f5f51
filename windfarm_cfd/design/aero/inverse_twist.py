"""The twist that gives each section a wanted angle of attack."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from windfarm_cfd.design.aero.aerodynamics import Aerodynamics
from windfarm_cfd.design.aero.stall import NO_STALL, best_angles
from windfarm_cfd.turbine.aero import bem
from windfarm_cfd.turbine.aero.polars import ANGLES, SectionPolars, coefficients
from windfarm_cfd.turbine.numerics import clip

#: The fraction of the span inside which stall is allowed.
STALL_FREE_SPAN = 0.25


class InverseTwist(NamedTuple):
    #: Whether to aim at the greatest lift over drag, where that is below the margin.
    is_efficient: bool
    #: Below stall, in radians.
    margin: float
    greatest: float

    def twist(self, aero: Aerodynamics) -> Any:
        """At the stations, for the design tip-speed ratio with the blade up."""
        b, rotor, reynolds = aero.b, aero.rotor, aero.design_reynolds
        attack = aero.stall_angles - self.margin
        if self.is_efficient:
            attack = clip(b, best_angles(b, rotor.polars, reynolds), high=attack)
        # With its coefficients held at the wanted ones, a section has one inflow at any twist.
        held = b.xp.stack(coefficients(b, rotor.polars, attack, reynolds), axis=-1)
        table = held[:, None, None, :] * np.ones((len(ANGLES), 1))
        rotor = rotor._replace(polars=SectionPolars(np.zeros(1), table), sectors=1)
        flow = bem.solve(rotor, aero.climate.air, *aero.design_state, b)
        twist = flow.sections.inflow_angle[0] - attack - aero.design_state[2]
        twist = b.xp.where(b.plain(aero.stall_angles) < NO_STALL, twist, self.greatest)
        # Thick sections stall so late that the twist would fall again towards the root.
        span = np.linspace(0, 1, len(twist))
        counts = (span >= span[:, None]) & (span < STALL_FREE_SPAN) | np.eye(len(span), dtype=bool)
        twist = twist[b.xp.where(counts, b.plain(twist), -np.inf).argmax(axis=1)]
        return clip(b, twist, high=self.greatest)

"""A disk that follows a turbine's curves, on the quadrature points of a mesh."""

from __future__ import annotations

from math import pi, sqrt
from typing import Any

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.rotors.curve_law import CurveLaw
from windfarm_cfd.rotors.frame import GaussianReach, RotorFrame
from windfarm_cfd.rotors.rotor import Evaluate, Rotor
from windfarm_cfd.site import Turbine

__all__ = ["CurveDisk", "CurveLaw"]

# Standard deviations of the smoothing, in cells. With less, the power would depend on where a
# rotor stands between the vertices.
_AXIAL_WIDTH, _RADIAL_WIDTH = 0.75, 0.35


class CurveDisk(Rotor):
    """One smooth weight both averages the speed and spreads the thrust.

    The turbine's `thickness` is the size of the cells that its calibration was made for.
    """

    follows_mean = True

    def __init__(self, turbine: Turbine, frame: RotorFrame, evaluate: Evaluate) -> None:
        super().__init__(turbine, frame, evaluate)
        assert turbine.calibration is not None
        self._law, self._air_density = CurveLaw([turbine]), turbine.calibration.air_density
        self._weight = evaluate(self._shape)

    @staticmethod
    def reach(turbine: Turbine, frame: RotorFrame) -> GaussianReach:
        widths = (_AXIAL_WIDTH * turbine.thickness, _RADIAL_WIDTH * turbine.thickness)
        return GaussianReach(frame, turbine.radius, *widths)

    def _shape(self, points: Array) -> Array:
        """In 1/m^3, with an integral of 1."""
        from scipy.special import erfc

        along, across = self.reach(self.turbine, self.frame).distances(points)
        radius, size = self.turbine.radius, self.turbine.thickness
        hub = radius / (2 * sqrt(2) * _RADIAL_WIDTH * size)
        area = pi * radius**2 * (erfc(-hub) + np.exp(-(hub**2)) / (sqrt(pi) * hub))
        length = sqrt(2 * pi) * _AXIAL_WIDTH * size
        return np.asarray(np.exp(-(along**2)) * erfc(across) / (area * length))

    def captured_share(self, evaluate: Evaluate, weights: Array) -> float:
        return float(self._weight @ weights)

    def force(self, velocity: Array) -> Array:
        return np.outer(-self.frame.axes[0], self._weight)

    def power_integrands(self, velocity: Array) -> Array:
        return np.stack([self._weight, self._weight * (self.frame.axes[0] @ velocity)])

    def strength(self, integrals: Array) -> Any:
        speed, area = integrals[1] / integrals[0], pi * self.turbine.radius**2
        return 0.5 * area * self._law.ct_prime([speed])[0] * speed**2 / integrals[0]

    def free_speed(self, integrals: Array) -> Any:
        """The wind at hub height in which a lone turbine would have this disk's mean speed."""
        return self._law.free_speed([integrals[1] / integrals[0]])[0]

    def power(self, integrals: Array) -> Array:
        return np.asarray(1e-6 * self.power_w(self.free_speed(integrals)) / self._air_density)

    def power_w(self, free_speed: Any) -> Any:
        return self._law.power_w([free_speed])[0]

    def thrust_n(self, free_speed: Any) -> Any:
        return self._law.thrust_n([free_speed])[0]

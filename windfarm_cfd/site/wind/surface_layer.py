"""The neutral surface layer of van der Laan et al. (2015), doi:10.1002/we.1736.

U = (u* / kappa) ln((z + z0) / z0) and k = u*^2 / sqrt(C_mu), with z above the ground.
"""

from __future__ import annotations

import math

from windfarm_cfd.constants import C_MU, KAPPA

# u* / U over the total turbulence intensity, sqrt(2 k / 3) / U.
_FRICTION_PER_INTENSITY = math.sqrt(1.5) * C_MU**0.25


def friction_ratio(roughness: float, height: float) -> float:
    """u* over the speed at `height`."""
    return KAPPA / math.log1p(height / roughness)


def intensity_at(roughness: float, height: float) -> float:
    """The total turbulence intensity at `height`."""
    return friction_ratio(roughness, height) / _FRICTION_PER_INTENSITY


def roughness_for(intensity: float, height: float) -> float:
    """The z0, in metres, that gives this total turbulence intensity at `height`."""
    return height / math.expm1(KAPPA / (intensity * _FRICTION_PER_INTENSITY))

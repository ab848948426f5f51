"""The part of k-epsilon-fP that is the same formula in every engine."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from windfarm_cfd.constants import C_R


def shear_limiter(shear_squared: Any, sqrt: Callable[[Any], Any]) -> Any:
    """f_P, from (sigma / sigma_0)^2: 1 in the undisturbed surface layer, less in more shear.

    van der Laan et al. (2015), doi:10.1002/we.1736. `sqrt` is that of the engine's arrays.
    """
    f_0 = C_R / (C_R - 1)
    return 2 * f_0 / (1 + sqrt(1 + 4 * f_0 * (f_0 - 1) * shear_squared))

"""The part of a site that differs from one solve of a study to the next."""

from __future__ import annotations

from dataclasses import dataclass

from windfarm_cfd.site.turbines.farm import Turbine


@dataclass(frozen=True)
class Design:
    """Everything that an optimiser may change."""

    turbines: tuple[Turbine, ...]
    body_force: float

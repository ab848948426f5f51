"""The masses and the cost of energy that `windfarm-cfd turbine` adds to its figures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from windfarm_cfd.design.aero.aerodynamics import Schedule
from windfarm_cfd.design.analysis import Analysis, Basis, known
from windfarm_cfd.errors import InputError
from windfarm_cfd.turbine import support
from windfarm_cfd.turbine.aero.bem import Air
from windfarm_cfd.turbine.aero.performance import PowerCurve
from windfarm_cfd.turbine.model import TurbineModel


def tower_mass(analysis: Analysis) -> Any:
    """Unlike the merit figure, it needs no loads."""
    analysis.basis.support.require("tower")
    return support.tower_mass(analysis.basis.support)


_FIGURES: dict[str, Callable[[Analysis], Any]] = {
    "blade_mass_kg": lambda analysis: analysis.blade.properties.mass,
    "tower_mass_kg": tower_mass,
    "lcoe_usd_per_mwh": Analysis.cost_of_energy,
}


def masses_and_cost(
    model: TurbineModel, curve: PowerCurve | None, density: float, shear: float, mean_wind: float
) -> dict[str, Any]:
    """`unknown` holds the reason for each figure that is None."""
    try:
        basis = Basis(model)
    except InputError as error:
        unknown = dict.fromkeys(_FIGURES, str(error.problems[0]))
        return dict.fromkeys(_FIGURES) | {"unknown": unknown, "finance": None, "assumptions": []}
    # The winds of the other figures, whatever a version 1 file says.
    basis.site = replace(basis.site, air_density=density, shear_exponent=max(shear, 0))
    basis.climate = basis.climate._replace(
        air=Air(density, shear), mean_wind_speed=mean_wind, weibull_shape=2.0
    )
    analysis = Analysis(basis)
    if curve is not None:
        analysis.aero.schedule = Schedule.of(model, curve)
    found = {name: known(figure, analysis) for name, figure in _FIGURES.items()}
    return {name: value for name, (value, _) in found.items()} | {
        "unknown": {name: reason for name, (_, reason) in found.items() if reason},
        "finance": asdict(basis.finance),
        "assumptions": basis.notices,
    }

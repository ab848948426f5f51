"""The steady flow solvers, by their names in `solver.engine`. Each is imported when it is used."""

from __future__ import annotations

import importlib
from types import MappingProxyType

from windfarm_cfd.case import Case
from windfarm_cfd.case.engine_choice import why_fem
from windfarm_cfd.engines.base import Engine, Estimate
from windfarm_cfd.errors import InputError, MissingDependencyError
from windfarm_cfd.site import Site

ENGINES = MappingProxyType(
    {
        "fem": ("windfarm_cfd.engines.fem", "FemEngine"),
        "marching": ("windfarm_cfd.engines.marching", "MarchingEngine"),
    }
)
"""A package with the modules `engine` and `estimate`, and the class in the first."""


def load_engine(case: Case) -> type[Engine]:
    """Import the engine of a case. If its libraries are missing, say why the case needs them."""
    package, name = ENGINES[case.engine]
    try:
        engine: type[Engine] = getattr(importlib.import_module(f"{package}.engine"), name)
    except MissingDependencyError as error:
        if case.engine != "fem":
            raise
        reason = f"This case takes the finite-element engine, as {why_fem(case)}."
        raise MissingDependencyError(f"{reason} {error}") from error
    return engine


def estimate_cost(case: Case, site: Site) -> Estimate | None:
    """What a solve will take, where that is known. Refuses a grid beyond the engine's limit."""
    module = importlib.import_module(f"{ENGINES[case.engine][0]}.estimate")
    estimate: Estimate | None = module.estimate(case, site)
    if estimate is not None and estimate.cells > estimate.most_cells:
        cause = f"the grid would have {estimate.cells:.2g} cells; "
        cause += f"the limit is {estimate.most_cells:,}"
        raise InputError(case.locate("domain.cells_per_diameter", cause))
    return estimate

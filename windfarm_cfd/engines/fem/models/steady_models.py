"""The steady model behind each `problem.turbulence_model`."""

from __future__ import annotations

from windfarm_cfd.case import Case
from windfarm_cfd.engines.fem.mesh import Domain
from windfarm_cfd.engines.fem.models.k_epsilon.model import KEpsilonModel
from windfarm_cfd.engines.fem.models.steady import SteadyModel
from windfarm_cfd.site import Site


def steady_model(case: Case, site: Site, domain: Domain) -> SteadyModel:
    kind = KEpsilonModel if case.problem.turbulence_model == "k_epsilon_fp" else SteadyModel
    return kind(case, site, domain)

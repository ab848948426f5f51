"""The k-epsilon-fP model of van der Laan et al. (2015), doi:10.1002/we.1736, as UFL forms.

The unknowns are velocity, pressure, ln k and ln epsilon, so k and epsilon stay positive without
clipping. The pressure includes 2 k / 3. k_epsilon.cpp holds the Jacobian of the same terms.
"""

from __future__ import annotations

from types import MappingProxyType

from windfarm_cfd.constants import C_1, C_2, C_MU, C_R, SIGMA_EPSILON, SIGMA_K
from windfarm_cfd.engines.fem.backend import ufl
from windfarm_cfd.engines.fem.models import equations
from windfarm_cfd.engines.fem.models.equations import Expr
from windfarm_cfd.engines.fem.models.forms import FlowForms, split_state
from windfarm_cfd.turbulence import shear_limiter

CONSTANTS = MappingProxyType(
    {
        "C_MU": C_MU,
        "C_R": C_R,
        "C_1": C_1,
        "C_2": C_2,
        "SIGMA_K": SIGMA_K,
        "SIGMA_EPSILON": SIGMA_EPSILON,
    }
)
LOG_K, LOG_EPSILON = 4, 5
"""Places among the six unknowns of a vertex."""


class KEpsilonForms(FlowForms):
    """Linear elements, stabilised by SUPG and PSPG, and integrated at the centre of each cell."""

    def __init__(self) -> None:
        super().__init__(dimension=3, velocity_degree=1, quadrature_degree=1, scalars=3)
        per_cell = ufl.VectorElement("DG", self.domain.ufl_cell(), 0)
        self.rotor_force = ufl.Coefficient(ufl.FunctionSpace(self.domain, per_cell))
        """Its mean over a cell, in m/s^2. It enters the stabilisation alone."""
        self.residual = self._integrand(ufl.TestFunction(self.state.ufl_function_space())) * self.dx
        self.jacobian = ufl.derivative(self.residual, self.state)

    def eddy_viscosity_of(self, state: Expr, length: Expr) -> Expr:
        """nu_T = C_mu f_P k^2 / epsilon, with sigma = |grad u| k / epsilon."""
        gradient = ufl.grad(split_state(state)[0])
        time_scale = ufl.exp(state[LOG_K] - state[LOG_EPSILON])
        limiter = shear_limiter(C_MU * time_scale**2 * ufl.inner(gradient, gradient), ufl.sqrt)
        return C_MU * limiter * ufl.exp(state[LOG_K]) * time_scale

    def _integrand(self, test: Expr) -> Expr:
        (velocity, pressure), (velocity_test, pressure_test) = map(split_state, (self.state, test))
        strain, eddy = ufl.sym(ufl.grad(velocity)), self.eddy_viscosity
        pull = self.body_force * ufl.as_vector([self.wind_cos, self.wind_sin, 0])
        delay = self._stabilisation_time()
        imbalance = ufl.grad(velocity) * velocity + ufl.grad(pressure) - pull - self.rotor_force
        upwinded = ufl.grad(velocity_test) * velocity + ufl.grad(pressure_test)
        integrand = (
            equations.convection(velocity, velocity_test)
            + 2 * (self.viscosity + eddy) * ufl.inner(strain, ufl.grad(velocity_test))
            + equations.pressure_force(pressure, velocity_test)
            + equations.body_force(pull, velocity_test)
            - equations.continuity(velocity, pressure_test)
            + delay * ufl.dot(imbalance, upwinded)
        )
        # Both in 1/s: production and dissipation, over k.
        gain = 2 * eddy * ufl.inner(strain, strain) * ufl.exp(-self.state[LOG_K])
        loss = ufl.exp(self.state[LOG_EPSILON] - self.state[LOG_K])
        for unknown, prandtl_number, source in (
            (LOG_K, SIGMA_K, gain - loss),
            (LOG_EPSILON, SIGMA_EPSILON, C_1 * gain - C_2 * loss),
        ):
            slope, test_slope = ufl.grad(self.state[unknown]), ufl.grad(test[unknown])
            diffusivity = self.viscosity + eddy / prandtl_number
            # Dividing a transport equation by its own unknown leaves the squared slope.
            transport = ufl.dot(velocity - diffusivity * slope, slope) - source
            integrand += transport * (test[unknown] + delay * ufl.dot(velocity, test_slope))
            integrand += diffusivity * ufl.dot(slope, test_slope)
        return integrand

    def _stabilisation_time(self) -> Expr:
        """1 / tau^2 = 4 u.G u + 36 nu^2 G:G (Shakib et al. 1991), with tau in s.

        The metric G is half the sum of grad phi grad phi^T over all four basis functions, so that
        it does not depend on the order of a cell's vertices.
        """
        inverse = ufl.JacobianInverse(self.domain)
        first = inverse[0, :] + inverse[1, :] + inverse[2, :]
        metric = (inverse.T * inverse + ufl.outer(first, first)) / 2
        viscosity = self.viscosity + self.eddy_viscosity
        crossing = ufl.dot(self.velocity, metric * self.velocity)
        return 1 / ufl.sqrt(4 * crossing + 36 * viscosity**2 * ufl.inner(metric, metric))

"""The fast path against the same equations, written out plainly for dolfin-adjoint."""

from math import gamma, pi

import numpy as np
import pyadjoint
import pytest

from windfarm_cfd.engines.fem.backend import dolfin, import_dolfin_adjoint, ufl
from windfarm_cfd.optimize.study import FOR_DIFFERENCES

ANGLE, RADIUS, THICKNESS = 0.3, 50, 30


def symbolic_power(adjoint, turbines, body_force):
    """The suite's small 2D case. Each turbine is the constants x, y, yaw and axial."""
    mesh = adjoint.RectangleMesh(dolfin.Point(-300, -250), dolfin.Point(500, 250), 24, 15)
    space = dolfin.VectorFunctionSpace(mesh, "CG", 1, dim=3)
    state, test = adjoint.Function(space), dolfin.TestFunction(space)
    u, v = (ufl.as_vector([part[0], part[1]]) for part in (state, test))
    p, q, dx = state[2], test[2], ufl.dx(degree=6)
    wind = np.array([np.cos(ANGLE), np.sin(ANGLE)])
    state.vector()[:] = np.tile([*(8 * wind), 0], mesh.num_vertices())

    force = 0 * u
    for x, y, yaw, axial in turbines:
        shaft = ufl.as_vector([ufl.cos(ANGLE + yaw), ufl.sin(ANGLE + yaw)])
        offset = ufl.SpatialCoordinate(mesh) - ufl.as_vector([x, y])
        along, across = (
            ufl.dot(offset, shaft) / THICKNESS,
            ufl.dot(offset, ufl.perp(shaft)) / RADIUS,
        )
        profile = (across * ufl.sin(pi * across) + 0.5) / (0.5 + 1 / pi)
        volume = (2 * gamma(7 / 6)) ** 2 * THICKNESS * RADIUS
        kernel = profile * ufl.exp(-(along**6) - across**6) / volume
        force -= RADIUS * 4 * axial / (1 - axial) * kernel * ufl.dot(u, shaft) ** 2 * shaft

    length, strain = 0.41 * 100 / (1 + 0.41 * 100 / 15), ufl.sym(ufl.grad(u))
    viscosity = 20 + length**2 * ufl.sqrt(2 * ufl.inner(strain, strain) + 1e-24)
    residual = (
        ufl.dot(ufl.grad(u) * u - force - body_force * ufl.as_vector(wind), v)
        + viscosity * ufl.inner(ufl.grad(u), ufl.grad(v))
        - p * ufl.div(v)
        - q * ufl.div(u)
        - ufl.dot(ufl.grad(q), ufl.grad(p) + ufl.grad(u) * u)
    ) * dx

    def is_upwind(x, on_boundary):
        return on_boundary and (x[0] < -299 or x[1] < -249)

    inflow = [
        adjoint.DirichletBC(space.sub(axis), adjoint.Constant(8 * wind[axis]), is_upwind)
        for axis in range(2)
    ]
    settings = {"newton_solver": {"relative_tolerance": 1e-12}}
    adjoint.solve(residual == 0, state, inflow, solver_parameters=settings)
    return adjoint.assemble(-1e-6 * ufl.dot(force, u) * dx)


def test_power_and_gradient_equal_those_of_a_symbolic_model(small_study):
    changes = {"boundary_conditions.inflow_angle": ANGLE, "problem.body_force": 0.002}
    study = small_study(["layout", "yaw", "axial", "body_force"], changes)
    (power,), (gradient,) = study.gradients(study.controls.start, FOR_DIFFERENCES)

    adjoint = import_dolfin_adjoint()
    with pyadjoint.set_working_tape(pyadjoint.Tape()), pyadjoint.stop_annotating():
        pyadjoint.continue_annotation()
        # One vector of all the controls compiles one derivative in place of nine.
        controls = adjoint.Constant(study.controls.start)
        named = dict(zip(study.controls.names, controls, strict=True))
        turbines = [[named[f"{kind}_{k}"] for kind in ("x", "y", "yaw", "axial")] for k in (0, 1)]
        expected = symbolic_power(adjoint, turbines, named["body_force"])
        expected_gradient = pyadjoint.compute_gradient(expected, pyadjoint.Control(controls))

    assert power == pytest.approx(float(expected), rel=1e-9)
    assert gradient == pytest.approx(expected_gradient.values(), rel=1e-7, abs=0)

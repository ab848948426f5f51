"""SLSQP and L-BFGS-B, from SciPy."""

from __future__ import annotations

import warnings

from scipy.optimize import Bounds, minimize

from windfarm_cfd.arrays import Array
from windfarm_cfd.optimize.scaled_problem import ScaledProblem


def run_slsqp(problem: ScaledProblem, tolerance: float, max_iterations: int) -> tuple[bool, str]:
    def gradient(point: Array) -> Array:
        # SLSQP's own callback sees trial points. It asks for a gradient only at accepted ones.
        problem.accept(point)
        return problem.objective_gradient(point)

    constraint = {"type": "ineq", "fun": problem.margins, "jac": problem.margin_jacobian}
    # SciPy counts the start as SLSQP's first iteration.
    with warnings.catch_warnings():
        # It oversteps a bound by round-off at times, and SciPy clips the point.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        result = minimize(
            problem.objective,
            problem.start,
            jac=gradient,
            method="SLSQP",
            bounds=Bounds(problem.lower, problem.upper),
            constraints=[constraint] if problem.constraint_names else [],
            options={"ftol": problem.slsqp_accuracy(tolerance), "maxiter": max_iterations + 1},
        )
    return bool(result.success), str(result.message)


def run_lbfgsb(problem: ScaledProblem, tolerance: float, max_iterations: int) -> tuple[bool, str]:
    result = minimize(
        problem.objective,
        problem.start,
        jac=problem.objective_gradient,
        method="L-BFGS-B",
        bounds=Bounds(problem.lower, problem.upper),
        callback=problem.accept,
        # Near an optimum, a slope g leaves a gain of about g^2.
        options={"ftol": tolerance, "gtol": tolerance**0.5, "maxiter": max_iterations},
    )
    return bool(result.success), str(result.message)

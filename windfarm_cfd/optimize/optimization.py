"""Runs the optimiser that a case names, and judges where it ends."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from windfarm_cfd.arrays import Array
from windfarm_cfd.case import Case
from windfarm_cfd.errors import MissingDependencyError
from windfarm_cfd.optimize.scaled_problem import BlockedError, DesignObserver, ScaledProblem
from windfarm_cfd.optimize.study import Study
from windfarm_cfd.results import Optimization, OptimizationStep

logger = logging.getLogger(__name__)

Driver = Callable[[ScaledProblem, float, int], tuple[bool, str]]
"""Takes a relative tolerance and a number of iterations; returns success and a message."""

StepObserver = Callable[[OptimizationStep], None]

_OF_OPENMDAO = ("OM_SLSQP", "SNOPT")
_DEFAULT_TOLERANCE = 1e-7
_DEFAULT_ITERATIONS = {"SLSQP": 100, "L-BFGS-B": 100, "OM_SLSQP": 200, "SNOPT": 200}


class History:
    """The steps of a study, from its start. Each is shown to the observer."""

    def __init__(self, study: Study, observer: StepObserver) -> None:
        self.steps: list[OptimizationStep] = []
        self._study, self._observer = study, observer

    def add(self, controls: Array, objective: float) -> None:
        step = OptimizationStep(len(self.steps), objective, tuple(controls.tolist()))
        self.steps.append(step)
        logger.info("Step %3d: %s = %.8g", step.number, self._study.targets[0].label, objective)
        self._observer(step)


def checks_totals(case: Case) -> bool:
    """Whether a check of the derivatives takes the optimisation's place."""
    options = case.optimization
    return options.optimize and options.check_totals and options.opt_routine in _OF_OPENMDAO


def is_optimized(case: Case) -> bool:
    return case.optimization.optimize and not checks_totals(case)


def find_driver(case: Case) -> Driver:
    """Call this before solving: a missing optimiser should not cost a flow."""
    routine = case.optimization.opt_routine
    if routine not in _OF_OPENMDAO:
        from windfarm_cfd.optimize import scipy_driver

        return scipy_driver.run_slsqp if routine == "SLSQP" else scipy_driver.run_lbfgsb
    if routine == "SNOPT":
        _require_snopt()
    from windfarm_cfd.optimize import openmdao_driver

    if routine == "SNOPT":
        return partial(openmdao_driver.run_snopt, verify=case.optimization.verify_snopt)
    return openmdao_driver.run_slsqp


def optimize(
    study: Study, driver: Driver, history: History, on_best: DesignObserver = lambda *_: None
) -> Optimization:
    """End at the best design that the optimiser has seen, which is not always its last."""
    options = study.case.optimization
    routine = options.opt_routine
    problem = ScaledProblem(study, history.add, on_best)
    if routine in _OF_OPENMDAO and (options.obj_ref, options.obj_ref0) != (1.0, 0.0):
        problem.use_objective_scale(options.obj_ref - options.obj_ref0)
    constrained = problem.is_constrained
    if problem.constraint_names and not constrained:
        logger.warning(
            "L-BFGS-B knows bounds only and ignores %s. Use SLSQP to enforce that.",
            ", ".join(problem.constraint_names),
        )

    converged, message = True, "The bounds leave no control free"
    if len(problem.start):
        with suppress(BlockedError):
            converged, message = driver(
                problem,
                options.tolerance or _DEFAULT_TOLERANCE,
                options.max_iterations or _DEFAULT_ITERATIONS[routine],
            )
    if problem.is_blocked:
        converged, message = False, "The flow does not converge in the designs beyond this one"
    best = problem.best
    history.add(problem.controls(best.point), float(best.values[0]))
    violated = problem.violated(best)
    if violated:
        logger.warning("The final design breaks these constraints: %s.", ", ".join(violated))
    if not converged and not (violated and constrained):
        logger.warning(
            "%s stopped before converging (%s). The result is the best design that it found.",
            *(routine, message),
        )
    return Optimization(
        routine=routine,
        converged=converged and not (violated and constrained),
        message=message,
        violated_constraints=violated,
        evaluations=problem.evaluations,
        control_names=study.controls.names,
        steps=tuple(history.steps),
    )


def _require_snopt() -> None:
    try:
        import pyoptsparse

        pyoptsparse.SNOPT()
    except Exception as error:  # pyOptSparse has raised several kinds for a build without SNOPT.
        raise MissingDependencyError(
            "optimization.opt_routine: SNOPT needs the package pyoptsparse, built with a licensed "
            f"copy of SNOPT ({error}). Install that, or choose SLSQP or OM_SLSQP."
        ) from error

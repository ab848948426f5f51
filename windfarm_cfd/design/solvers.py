"""SLSQP and COBYLA from SciPy; CONMIN and SNOPT from pyOptSparse."""

from __future__ import annotations

import contextlib
import logging
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.design.options.schema import Optimization
from windfarm_cfd.design.search import SEARCH_TOLERANCE, Search, StopSearchError
from windfarm_cfd.errors import MissingDependencyError

logger = logging.getLogger(__name__)

_MOST_RESTARTS = 4
_RESTORING_ITERATIONS = 15
_COBYLA_RADIUS = 0.1


class Ending(NamedTuple):
    has_converged: bool
    reason: str


def check_solver(name: str) -> None:
    """Refuses a solver that is not installed."""
    if name in ("CONMIN", "SNOPT"):
        try:
            import pyoptsparse

            getattr(pyoptsparse, name)()
        except Exception as error:  # pyOptSparse has its own for a solver that it lacks
            raise MissingDependencyError(
                f"driver.solver: {name} needs pyOptSparse, built with it ({str(error).strip()}). "
                "SLSQP and COBYLA need nothing more."
            ) from None


def solve(search: Search) -> Ending:
    """Leaves the result in `search.best`."""
    solvers = {"SLSQP": _slsqp, "COBYLA": _cobyla}
    if not search.driver.max_iter:
        return Ending(False, "max_iter is 0")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        try:
            ending = solvers.get(search.driver.solver, _pyoptsparse)(search)
        except StopSearchError as stop:
            ending = Ending(False, str(stop))
        with contextlib.suppress(StopSearchError):
            _restore(search)
    return ending


def _minimize(
    search: Search, objective: Callable, gradient: Callable, start: Array, accuracy: float
) -> Any:
    from scipy.optimize import minimize

    # SLSQP has one accuracy for the objective and for the constraints.
    weight = 10 * accuracy / SEARCH_TOLERANCE
    margins = {
        "type": "ineq",
        "fun": lambda x: weight * search.margins(x),
        "jac": lambda x: weight * search.jacobian(x),
    }
    return minimize(
        objective,
        start,
        jac=gradient,
        method="SLSQP",
        bounds=list(zip(search.lower, search.upper, strict=True)),
        constraints=[margins] if len(search.start.margins) else [],
        options={"ftol": accuracy, "maxiter": search.most_iterations + 10},
    )


def _slsqp(search: Search) -> Ending:
    """Starts afresh where the estimate of the Hessian has gone bad, while that still helps."""
    accuracy, x = search.driver.tol * search.gain, search.start.x
    for _ in range(1 + _MOST_RESTARTS):
        before = search.best
        result = _minimize(search, search.objective, search.gradient, x, accuracy)
        if result.success and search.violation(search.at(result.x)) <= SEARCH_TOLERANCE:
            with contextlib.suppress(StopSearchError):
                search.accept(result.x)
            return Ending(True, "converged")
        x = search.best.x
        if search.best is before:
            break
    return Ending(False, f"SLSQP made no more progress ({result.message})")


def _restore(search: Search) -> None:
    """A search that ends early is often just outside the limits: this finds the nearest within."""
    last = search.history[-1]
    if last.slopes is None or search.violation(last) <= SEARCH_TOLERANCE:
        return
    is_better = search.objective(last.x) < search.objective(search.best.x)
    if search.violation(search.best) <= SEARCH_TOLERANCE and not is_better:
        return
    calls, steps = search.calls, iter(range(_RESTORING_ITERATIONS))

    def gradient(x: Array) -> Array:
        if next(steps, None) is None or search.violation(search.at(x)) <= SEARCH_TOLERANCE:
            raise StopSearchError
        return x - last.x

    try:
        _minimize(search, lambda x: float(np.sum((x - last.x) ** 2)) / 2, gradient, last.x, 1e-6)
    finally:
        if search.calls > calls:
            logger.info("%d more calls sought the nearest feasible design", search.calls - calls)


def _cobyla(search: Search) -> Ending:
    from scipy.optimize import minimize

    stops: list[StopSearchError] = []
    size = len(search.lower)

    def values(x: Array) -> tuple[float, Array]:
        # An exception cannot pass through the Fortran of older SciPy, so after one the solver is
        # fed constants, on which it ends at once.
        if not stops:
            try:
                inside = np.concatenate([x - search.lower, search.upper - x])
                found = search.objective(x), np.concatenate([search.margins(x), inside])
                if search.calls >= (search.iterations + 1) * (size + 1):
                    search.accept(search.best.x)
                if search.calls >= search.most_iterations * (size + 1):
                    raise StopSearchError("max_iter was reached")
                return found
            except StopSearchError as stop:
                stops.append(stop)
        return 0.0, np.ones(len(search.start.margins) + 2 * size)

    result = minimize(
        lambda x: values(x)[0],
        search.start.x,
        method="COBYLA",
        constraints=[{"type": "ineq", "fun": lambda x: values(x)[1]}],
        tol=min(search.driver.tol, _COBYLA_RADIUS),
        options={
            "rhobeg": _COBYLA_RADIUS,
            "maxiter": min(2 * (search.most_iterations + 2) * (size + 1), 2**31 - 1),
            "catol": SEARCH_TOLERANCE,
        },
    )
    with contextlib.suppress(StopSearchError):
        search.accept(search.best.x)
    if stops:
        raise stops[0]
    return Ending(bool(result.success), "converged" if result.success else str(result.message))


def _sparse_options(driver: Optimization, folder: Path) -> dict[str, Any]:
    if driver.solver == "CONMIN":
        output = {"IPRINT": 0, "IFILE": str(folder / "CONMIN.out")}
        return {"ITMAX": driver.max_iter + 10, "DELFUN": driver.tol, **output}
    options = {
        "Major optimality tolerance": driver.tol,
        "Major feasibility tolerance": SEARCH_TOLERANCE / 10,
        "Major iterations limit": driver.max_major_iter or driver.max_iter,
        "Print file": str(folder / "SNOPT_print.out"),
        "Summary file": str(folder / "SNOPT_summary.out"),
    }
    minor = driver.max_minor_iter
    return options | ({"Minor iterations limit": minor} if minor else {})


def _pyoptsparse(search: Search) -> Ending:
    import pyoptsparse

    driver, count = search.driver, len(search.start.margins)
    if driver.solver == "SNOPT":
        # It asks for a gradient within its line searches too, so it counts its own iterations.
        search.most_iterations = driver.max_function_calls + 1
    stops: list[StopSearchError] = []

    def answering(answer: Callable[[Array], dict[str, Any]]) -> Callable[..., Any]:
        def call(variables: dict[str, Array], *_: Any) -> tuple[dict[str, Any], int]:
            try:
                return answer(variables["x"] if not stops else search.best.x), 2 * bool(stops)
            except StopSearchError as stop:
                stops.append(stop)
                return call(variables)

        return call

    def values(x: Array) -> dict[str, Any]:
        return {"merit": search.objective(x), "margins": search.margins(x)}

    def slopes(x: Array) -> dict[str, Any]:
        return {"merit": {"x": search.gradient(x)}, "margins": {"x": search.jacobian(x)}}

    problem = pyoptsparse.Optimization("design", answering(values))
    problem.addVarGroup(
        "x", len(search.lower), lower=search.lower, upper=search.upper, value=search.start.x
    )
    if count:
        problem.addConGroup("margins", count, lower=0.0)
    problem.addObj("merit")
    with tempfile.TemporaryDirectory() as scratch:
        solver = getattr(pyoptsparse, driver.solver)(options=_sparse_options(driver, Path(scratch)))
        inform = solver(problem, sens=answering(slopes)).optInform
    if stops:
        raise stops[0]
    if driver.solver == "CONMIN":  # It tells nothing, and stops early only when it has converged.
        return Ending(True, "converged")
    value, text = (
        inform[x] if isinstance(inform, dict) else getattr(inform, y) for x, y in _INFORM
    )
    return Ending(value == 1, "converged" if value == 1 else str(text))


_INFORM = (("value", "value"), ("text", "message"))  # in older and newer pyOptSparse

"""What every solver sees: a scaled problem that counts calls and keeps the best design."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.design.options.schema import Optimization
from windfarm_cfd.design.problem import DesignProblem, Point
from windfarm_cfd.errors import ConvergenceError

logger = logging.getLogger(__name__)

#: By how much a margin may fall below 0 in a design that the search keeps as feasible.
SEARCH_TOLERANCE = 1e-5
_FIRST_STEP = 0.3  # the length of the scaled gradient, which a quasi-Newton method steps by
_FAILED = 1e3  # stands for an analysis that failed, so that a line search backs away


class StopSearchError(Exception):
    """Ends a solver from within. Its text says why."""


class Search:
    def __init__(
        self,
        problem: DesignProblem,
        driver: Optimization,
        is_interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        self.problem, self.driver, self.is_interrupted = problem, driver, is_interrupted
        self.lower, self.upper = problem.variables.lower, problem.variables.upper
        self.start = self.best = self._last = problem.evaluate(np.zeros(len(self.lower)))
        if not self.start.is_finite:
            raise ConvergenceError("the starting design cannot be analysed; check the bounds")
        #: The start, and the design after each iteration.
        self.history = [self.start]
        self.calls = 0
        self.most_iterations = driver.max_iter
        self._began = time.monotonic()
        size = abs(self.start.merit) or 1.0
        #: What a relative change of the merit figure is multiplied by.
        self.gain = 1.0
        self._idle = np.zeros(len(self.start.margins), bool)
        if self.start.slopes is not None:
            length = np.linalg.norm(self.start.slopes[0]) / size
            if length < 1e-12:
                logger.warning("%s does not depend on the variables", problem.options.merit)
            else:
                self.gain = float(np.clip(_FIRST_STEP / length, 0.1, 1e3))
            self._idle = np.abs(self.start.slopes[1:]).max(axis=1) < 1e-10
        self._factor = (-1 if problem.merit.is_maximised else 1) * self.gain / size
        self._report(self.start)

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    def at(self, x: Array) -> Point:
        x = np.clip(x, self.lower, self.upper)
        for known in (self._last, self.best, self.history[-1]):
            if np.array_equal(x, known.x):
                return known
        if self.is_interrupted():
            raise StopSearchError("interrupted")
        if self.calls >= self.driver.max_function_calls:
            raise StopSearchError("max_function_calls was reached")
        if 0 < self.driver.time_limit < time.monotonic() - self._began:
            raise StopSearchError("time_limit was reached")
        self.calls += 1
        point = self._last = self.problem.evaluate(x)
        if point.is_finite and self._rank(point) < self._rank(self.best):
            self.best = point
        return point

    def _rank(self, point: Point) -> tuple[float, float]:
        violation = self.violation(point)
        return (violation if violation > SEARCH_TOLERANCE else 0.0), self._factor * point.merit

    def _movable(self, point: Point) -> Array:
        """A margin that no variable moves would stall a solver. The final check still sees it."""
        is_stuck = self._idle & (np.abs(point.margins - self.start.margins) < 1e-10)
        return np.where(is_stuck, 1.0, point.margins)

    def violation(self, point: Point) -> float:
        return float(-self._movable(point).min(initial=0.0))

    def accept(self, x: Array) -> None:
        """Counts a point as the end of an iteration."""
        point = self.at(x)
        if point.is_finite and not any(np.array_equal(point.x, each.x) for each in self.history):
            self.history.append(point)
            self._report(point)
            if self.iterations >= self.most_iterations:
                raise StopSearchError("max_iter was reached")

    def _report(self, point: Point) -> None:
        problem = self.problem
        figure = f"{problem.options.merit} {point.merit:.7g} {problem.merit.unit}".strip()
        worst = f", least margin {point.margins.min():+.3%}" if len(point.margins) else ""
        name = f"Iteration {self.iterations}" if self.iterations else "Start"
        logger.info("%s: %s%s", name, figure, worst)
        if self.driver.debug_print:
            for name, values in problem.variables.values(point.x).items():
                logger.info("  %s: %s", name, np.array2string(np.asarray(values), precision=6))

    def objective(self, x: Array) -> float:
        point = self.at(x)
        return self._factor * (point.merit - self.start.merit) if point.is_finite else _FAILED

    def margins(self, x: Array) -> Array:
        point = self.at(x)
        return self._movable(point) if point.is_finite else np.full(len(self._idle), -_FAILED)

    def _slopes(self, x: Array) -> Array:
        point = self.at(x)
        slopes = (point if point.is_finite else self.best).slopes
        assert slopes is not None
        return slopes

    def gradient(self, x: Array) -> Array:
        """Solvers ask for it only where a line search ends, so it marks an iteration."""
        self.accept(x)
        return self._factor * self._slopes(x)[0]

    def jacobian(self, x: Array) -> Array:
        return self._slopes(x)[1:]

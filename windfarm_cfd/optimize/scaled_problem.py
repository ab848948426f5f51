"""A study as an optimiser should see it: a minimisation whose numbers are all of order 1."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.errors import ConvergenceError
from windfarm_cfd.optimize.layout_constraints import layout_constraints
from windfarm_cfd.optimize.study import Study, for_optimizer

logger = logging.getLogger(__name__)

DesignObserver = Callable[[Array, float], None]
"""Takes the controls and their objective."""

# How far below zero a scaled margin may lie and still count as met.
FEASIBILITY = 1e-4
# Near a stationary start the gradient is no measure of the objective: this share of its value is.
_LEAST_SCALE = 1e-4
# A user's scale over ours. Beyond this range the first steps are too wild, or so short that the
# optimiser takes them for convergence.
_USABLE_SCALES = (1e-2, 1e3)
# By then the step is a small fraction of the first, and each failure costs many Newton steps.
_MOST_FAILURES_IN_A_STEP = 5


class BlockedError(Exception):
    """No step from the present design, however short, has a flow that converges."""


@dataclass
class Trial:
    """A point of the search. `values` and `gradients` are the study's, unscaled."""

    point: Array
    values: Array
    gradients: Array | None = None
    has_failed: bool = False


class ScaledProblem:
    """A *point* is the change of each free control from the start, over that control's scale.

    Each target is divided by its steepest slope at the start, so that a first step of one
    gradient moves some control by its scale, whatever the units.
    """

    def __init__(self, study: Study, on_step: DesignObserver, on_best: DesignObserver) -> None:
        """`on_best` sees the best feasible design so far, if there is one, after each trial."""
        self._study, self._on_step, self._on_best = study, on_step, on_best
        controls, case = study.controls, study.case
        self._origin = controls.start.clip(controls.lower, controls.upper)
        _warn_of_clipping(study, self._origin)
        self._free = controls.upper > controls.lower
        self._scales = controls.scales[self._free]
        self.lower = (controls.lower - self._origin)[self._free] / self._scales
        self.upper = (controls.upper - self._origin)[self._free] / self._scales
        self.start = np.zeros(len(self._scales))
        self._layout = layout_constraints(case, study.site, controls)

        self._accuracy = for_optimizer(study.case)
        values, gradients = study.gradients(self._origin, self._accuracy)
        self._latest = self._accepted = Trial(self.start, values, gradients)
        slopes = np.abs(gradients[:, self._free] * self._scales).max(axis=1, initial=0.0)
        sizes = np.maximum(slopes, _LEAST_SCALE * np.abs(values))
        sizes[sizes == 0] = 1.0
        limits = case.optimization.flow_constraints
        sense = -1.0 if case.optimization.opt_type == "maximize" else 1.0
        self._factors = np.sign([sense, *(limit.scale for limit in limits)]) / sizes
        self._limits = np.array([limit.target for limit in limits])
        self.objective_size = max(abs(values[0]) / sizes[0], 1.0)
        """The scaled objective's size at the start, to which tolerances are relative."""
        self.constraint_names = [entry.name for entry in self._layout]
        self.constraint_names += [target.label for target in study.targets[1:]]
        self.evaluations = 1
        self._margin_weight = 1.0
        self._failures_in_step = self._failures_in_last_step = 0
        self.is_constrained = case.optimization.opt_routine != "L-BFGS-B"
        self.best = self._latest
        """The feasible point with the best objective; failing that, the least infeasible."""
        self._compare(self._latest)

    def controls(self, point: Array) -> Array:
        values = self._origin.copy()
        values[self._free] += point * self._scales
        return np.asarray(values.clip(self._study.controls.lower, self._study.controls.upper))

    def use_objective_scale(self, scale: float) -> None:
        """Divide the objective by the user's scale in place of ours."""
        if not _USABLE_SCALES[0] <= abs(scale * self._factors[0]) <= _USABLE_SCALES[1]:
            logger.warning(
                "optimization.obj_ref: a scale of %.3g would stall the optimiser, as a typical "
                "step changes the objective by %.3g. That is used in its place.",
                *(abs(scale), 1 / abs(self._factors[0])),
            )
            return
        factor = np.sign(self._factors[0]) / abs(scale)
        self.objective_size *= factor / self._factors[0]
        self._factors[0] = factor

    def slsqp_accuracy(self, tolerance: float) -> float:
        """SLSQP has one figure for both objective and margins. Weigh the margins to suit it."""
        accuracy = tolerance * self.objective_size
        self._margin_weight = max(1.0, accuracy / (0.1 * FEASIBILITY))
        return accuracy

    @property
    def is_blocked(self) -> bool:
        """Whether failed flows cut the last step short, so that its size proves nothing."""
        return bool(self._failures_in_step or self._failures_in_last_step)

    def objective(self, point: Array) -> float:
        return float(self._factors[0] * self._trial(point).values[0])

    def objective_gradient(self, point: Array) -> Array:
        # A copy, as L-BFGS-B refuses a strided row.
        return np.array(self._scaled_gradients(point)[0])

    def margins(self, point: Array) -> Array:
        """Every constraint, met where it is not negative."""
        return self._margin_weight * np.concatenate(self._margins_by_constraint(self._trial(point)))

    def margin_jacobian(self, point: Array) -> Array:
        controls = self.controls(point)
        rows = [entry.jacobian(controls)[:, self._free] * self._scales for entry in self._layout]
        return self._margin_weight * np.vstack([*rows, self._scaled_gradients(point)[1:]])

    def accept(self, point: Array) -> None:
        """Report a point that the optimiser has moved to."""
        trial = self._trial(point)
        if trial is not self._accepted and not trial.has_failed:
            self._accepted = trial
            self._failures_in_last_step, self._failures_in_step = self._failures_in_step, 0
            self._on_step(self.controls(point), float(trial.values[0]))

    def violated(self, trial: Trial) -> tuple[str, ...]:
        margins = zip(self.constraint_names, self._margins_by_constraint(trial), strict=False)
        return tuple(name for name, margin in margins if margin.min() < -FEASIBILITY)

    def _compare(self, trial: Trial) -> None:
        self.best = min(self.best, trial, key=self._rank)
        if not self._rank(self.best)[0]:
            self._on_best(self.controls(self.best.point), float(self.best.values[0]))

    def _rank(self, trial: Trial) -> tuple[float, float]:
        shortfall = -np.concatenate(self._margins_by_constraint(trial)).min(initial=0.0)
        counts = self.is_constrained and shortfall > FEASIBILITY
        return (shortfall if counts else 0.0), self._factors[0] * trial.values[0]

    def _margins_by_constraint(self, trial: Trial) -> list[Array]:
        # A point whose flow failed must not look better for being more feasible.
        controls = self.controls(self._accepted.point if trial.has_failed else trial.point)
        of_flow = self._factors[1:] * (trial.values[1:] - self._limits)
        return [
            *(entry.margins(controls) for entry in self._layout),
            *of_flow[:, None],
            np.empty(0),
        ]

    def _scaled_gradients(self, point: Array) -> Array:
        trial = self._trial(point)
        if trial.gradients is None:
            trial.gradients = self._study.gradients(self.controls(point), self._accuracy)[1]
        return np.asarray(self._factors[:, None] * trial.gradients[:, self._free] * self._scales)

    def _trial(self, point: Array) -> Trial:
        for known in (self._latest, self._accepted):
            if np.array_equal(point, known.point):
                return known
        self.evaluations += 1
        try:
            values = self._study.values(self.controls(point), self._accuracy)
        except ConvergenceError:
            self._failures_in_step += 1
            if self._failures_in_step >= _MOST_FAILURES_IN_A_STEP:
                raise BlockedError from None
            logger.info("  The flow of a trial design did not converge; shortening the step.")
            self._latest = self._penalised(point.copy())
        else:
            self._latest = Trial(point.copy(), values)
            self._compare(self._latest)
        return self._latest

    def _penalised(self, point: Array) -> Trial:
        """Stand in for a failed flow with a parabola whose lowest point is a quarter as far."""
        base = self._accepted
        step = point - base.point
        slope = self.objective_gradient(base.point) @ step
        rise = max(abs(slope), 1e-3)
        assert base.gradients is not None
        values, gradients = base.values.copy(), base.gradients.copy()
        values[0] += rise / self._factors[0]
        curvature = 2 * (rise - slope) / (step @ step)
        gradients[0, self._free] += curvature * step / self._scales / self._factors[0]
        return Trial(point, values, gradients, has_failed=True)


def _warn_of_clipping(study: Study, origin: Array) -> None:
    moved = np.array(study.controls.names)[origin != study.controls.start]
    if len(moved):
        logger.warning(
            "The optimiser starts from the nearest bound of %s, which the case puts outside.",
            ", ".join(moved),
        )

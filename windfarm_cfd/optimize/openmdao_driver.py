"""SLSQP and SNOPT, through OpenMDAO."""

from __future__ import annotations

import contextlib
import io
import logging
import os
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import openmdao.api as om

from windfarm_cfd.optimize.scaled_problem import ScaledProblem
from windfarm_cfd.parallel import loaded_mpi

logger = logging.getLogger(__name__)


class _Farm(om.ExplicitComponent):
    def __init__(self, problem: ScaledProblem) -> None:
        super().__init__()
        self._scaled = problem
        # What OpenMDAO prints is caught, but the progress of the study must still be seen.
        self._terminal = sys.stdout

    def setup(self) -> None:
        problem = self._scaled
        self.add_input("point", problem.start)
        self.add_output("objective", 0.0)
        if problem.constraint_names:
            self.add_output("margins", problem.margins(problem.start))
        self.declare_partials("*", "point")

    def compute(self, inputs: Any, outputs: Any) -> None:
        with contextlib.redirect_stdout(self._terminal):
            outputs["objective"] = self._scaled.objective(inputs["point"])
            if self._scaled.constraint_names:
                outputs["margins"] = self._scaled.margins(inputs["point"])

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        with contextlib.redirect_stdout(self._terminal):
            self._scaled.accept(inputs["point"])
            partials["objective", "point"] = self._scaled.objective_gradient(inputs["point"])
            if self._scaled.constraint_names:
                partials["margins", "point"] = self._scaled.margin_jacobian(inputs["point"])


def run_slsqp(problem: ScaledProblem, tolerance: float, max_iterations: int) -> tuple[bool, str]:
    driver = om.ScipyOptimizeDriver(
        optimizer="SLSQP",
        tol=problem.slsqp_accuracy(tolerance),
        maxiter=max_iterations + 1,
        disp=False,
    )
    return _run(problem, driver)


def run_snopt(
    problem: ScaledProblem, tolerance: float, max_iterations: int, *, verify: bool
) -> tuple[bool, str]:
    driver = om.pyOptSparseDriver(optimizer="SNOPT", print_results=False)
    driver.opt_settings["Verify level"] = 0 if verify else -1
    driver.opt_settings["Major optimality tolerance"] = tolerance**0.5
    driver.opt_settings["Major iterations limit"] = max_iterations
    return _run(problem, driver)


def _run(problem: ScaledProblem, driver: Any) -> tuple[bool, str]:
    """Every rank runs the same optimiser on its own. What OpenMDAO prints is the message."""
    printed, alone = io.StringIO(), getattr(loaded_mpi(), "COMM_SELF", None)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        study = om.Problem(driver=driver, comm=alone, reports=False, work_dir=os.fspath(scratch))
        study.model.add_subsystem("farm", _Farm(problem), promotes=["*"])
        study.model.add_design_var("point", lower=problem.lower, upper=problem.upper)
        study.model.add_objective("objective")
        if problem.constraint_names:
            study.model.add_constraint("margins", lower=0.0)
        study.setup()
        with contextlib.redirect_stdout(printed):
            succeeded = bool(study.run_driver().success)
        # It holds the outcome of verify_snopt, and would go with the folder.
        for report in Path(scratch).rglob("SNOPT_print.out"):
            logger.info("%s", report.read_text(encoding="utf-8", errors="replace"))
    message = " ".join(printed.getvalue().replace("---", "").split())
    return succeeded, message or ("Converged" if succeeded else "The optimiser failed")

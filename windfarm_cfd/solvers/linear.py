"""Solves with a Jacobian or its transpose, by the cheapest method that works."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.fem.assembly import SystemMatrix
from windfarm_cfd.fem.backend import PETSc
from windfarm_cfd.fem.krylov import petsc_options

logger = logging.getLogger(__name__)


class LinearSolveError(Exception):
    """No method reached the tolerance."""


@dataclass(frozen=True)
class Method:
    """A preconditioner for GMRES."""

    name: str
    fill_levels: int | None
    """Of the incomplete factorisation; None for a complete one."""
    damping: float
    """How much of the convective rate is added to the diagonal before factorising.

    Without upwinding, an incomplete factorisation of a fast flow is unstable. The damping goes
    into the preconditioner alone, so the answer does not change.
    """
    max_iterations: int


BLOCK_ILU = Method("block ILU(1)", 1, 0.2, 300)
STRONG_ILU = Method("block ILU(2)", 2, 0.5, 600)
MUMPS = Method("MUMPS", None, 0.0, 30)

_RESTART = 100
# A complete factorisation costs about as much as this many iterations with an old one.
_ITERATIONS_WITH_OLD_FACTORS = 15


class LinearSolver:
    """Right-preconditioned GMRES. After a failure it moves on to the next method, for good."""

    def __init__(self, matrix: SystemMatrix, methods: Sequence[Method]) -> None:
        self.matrix = matrix
        self.iterations = 0
        self._methods = list(methods)
        self._rates: Array = np.zeros(matrix.space.owned_size)
        self._preconditioner: PETSc.PC | None = None
        self._factors_are_current = False
        self._right_side = matrix.space.create_vector()
        self._solution = matrix.space.create_vector()

    @property
    def method(self) -> Method:
        return self._methods[0]

    def matrix_changed(self, convective_rates: Array) -> None:
        self._rates = convective_rates
        self._factors_are_current = False

    def solve(
        self,
        right_side: Array,
        tolerance: float,
        *,
        transposed: bool = False,
        guess: Array | None = None,
    ) -> Array:
        """Reduce the residual to `tolerance` times the right side. All arrays are owned parts."""
        self._right_side.array[:] = right_side
        self._solution.array[:] = 0.0 if guess is None else guess
        self.iterations = 0
        keeps_factors = self._preconditioner is not None and self.method.fill_levels is None
        if keeps_factors and self._iterate(tolerance, transposed, _ITERATIONS_WITH_OLD_FACTORS):
            return np.array(self._solution.array_r)
        while True:
            if not self._factors_are_current:
                self._factorise()
            if self._iterate(tolerance, transposed, self.method.max_iterations):
                return np.array(self._solution.array_r)
            if len(self._methods) == 1:
                raise LinearSolveError(f"{self.method.name} could not solve with the Jacobian")
            failed = self._methods.pop(0)
            logger.info("  %s did not converge; going on with %s", failed.name, self.method.name)
            self._discard_factors()

    def close(self) -> None:
        """Free the factors and the matrix, which PETSc 3.18 keeps after Python drops them."""
        self._discard_factors()
        for petsc_object in (self._right_side, self._solution, self.matrix.petsc):
            petsc_object.destroy()

    def _discard_factors(self) -> None:
        if self._preconditioner is not None:
            self._preconditioner.destroy()
        self._preconditioner, self._factors_are_current = None, False

    def _factorise(self) -> None:
        matrix, damping = self.matrix, self.method.damping * self._rates
        matrix.add_diagonal(damping)
        is_new = self._preconditioner is None
        if self._preconditioner is None:
            self._preconditioner = PETSc.PC().create(matrix.space.grid.comm)
        with petsc_options(self._preconditioner, self._options()):
            if is_new:
                self._preconditioner.setOperators(matrix.petsc)
                self._preconditioner.setFromOptions()
            self._preconditioner.setReusePreconditioner(False)
            self._preconditioner.setUp()
            if self._preconditioner.getType() == "asm":
                for subdomain in self._preconditioner.getASMSubKSP():
                    subdomain.setUp()
        self._preconditioner.setReusePreconditioner(True)
        matrix.add_diagonal(-damping)
        self._factors_are_current = True

    def _options(self) -> dict[str, object]:
        levels = self.method.fill_levels
        if levels is None:
            return {
                "pc_type": "lu",
                "pc_factor_mat_solver_type": "mumps",
                "mat_mumps_icntl_14": 100,  # Percent of spare memory, for pivoting.
                "mat_mumps_icntl_24": 1,  # Unstabilised equal-order elements have null pivots.
            }
        if self.matrix.space.grid.comm.size == 1:
            return {"pc_type": "ilu", "pc_factor_levels": levels}
        return {
            "pc_type": "asm",
            "sub_pc_type": "ilu",
            "sub_pc_factor_levels": levels,
            "sub_pc_factor_mat_ordering_type": "rcm",
        }

    def _iterate(self, tolerance: float, transposed: bool, max_iterations: int) -> bool:
        """Improve the solution in place; say whether it has reached the tolerance."""
        krylov = PETSc.KSP().create(self.matrix.space.grid.comm)
        krylov.setPC(self._preconditioner)
        krylov.setType("gmres")
        krylov.setGMRESRestart(_RESTART)
        krylov.setPCSide(PETSc.PC.Side.RIGHT)
        krylov.setTolerances(rtol=tolerance, atol=1e-300, max_it=max_iterations)
        krylov.setInitialGuessNonzero(self._solution.norm() > 0)
        (krylov.solveTranspose if transposed else krylov.solve)(self._right_side, self._solution)
        self.iterations += krylov.getIterationNumber()
        krylov.destroy()

        # GMRES's own estimate is not to be trusted with an unstable preconditioner.
        residual = self._right_side.duplicate()
        matrix = self.matrix.petsc
        (matrix.multTranspose if transposed else matrix.mult)(self._solution, residual)
        residual.axpy(-1.0, self._right_side)
        remaining, start = residual.norm(), self._right_side.norm()
        residual.destroy()
        if not remaining <= start:
            self._solution.zeroEntries()
        return bool(remaining <= 2 * tolerance * start)

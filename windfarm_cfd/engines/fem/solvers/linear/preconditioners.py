"""Approximate inverses of a Jacobian and of its transpose. Arrays are owned parts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from windfarm_cfd.arrays import Array, Indices, Mask
from windfarm_cfd.engines.fem.assembly.krylov import petsc_options
from windfarm_cfd.engines.fem.assembly.memory import release_freed_memory
from windfarm_cfd.engines.fem.assembly.system import multiply
from windfarm_cfd.engines.fem.backend import PETSc
from windfarm_cfd.engines.fem.solvers.linear.aggregation import Aggregation
from windfarm_cfd.engines.fem.solvers.linear.block_ilu import BlockIlu
from windfarm_cfd.engines.fem.solvers.linear.block_rows import BlockRows
from windfarm_cfd.engines.fem.solvers.linear.ordering import against_the_wind

_COARSEST_NODES = 100
# Each unit of caution adds the upwinding once more, and this share of the rates to the diagonal.
_DAMPING, _MOST_CAUTION = 0.05, 3
_STABLE_GROWTH, _USELESS_GROWTH = 40.0, 1e4


class Preconditioner(Protocol):
    def update(self, fixed: Mask, rates: Array) -> bool:
        """Follow the matrix; False if that fails.

        Positive `rates` may be added in part to the diagonal, for stability. Negative ones stand in
        for a pressure diagonal that the equations lack.
        """

    def solve(self, right_side: Array, transposed: bool) -> Array: ...

    def close(self) -> None: ...


class CompleteFactors:
    """MUMPS."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._factors = PETSc.PC().create(matrix.getComm())
        self._factors.setOperators(matrix)
        self._vectors = matrix.createVecs()

    def update(self, fixed: Mask, rates: Array) -> bool:
        options = {
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_6": 0,  # The pattern is symmetric: no search for a column order.
            "mat_mumps_icntl_14": 100,  # Percent of spare memory, for pivoting.
            "mat_mumps_icntl_24": 1,  # Unstabilised equal-order elements have null pivots.
        }
        with petsc_options(self._factors, options):
            self._factors.setFromOptions()
            self._factors.setReusePreconditioner(False)
            self._factors.setUp()
        self._factors.setReusePreconditioner(True)
        return True  # A failure shows as a solve that does not converge.

    def solve(self, right_side: Array, transposed: bool) -> Array:
        given, solution = self._vectors
        given.array[:] = right_side
        (self._factors.applyTranspose if transposed else self._factors.apply)(given, solution)
        return np.array(solution.array_r)

    def close(self) -> None:
        for petsc_object in (self._factors, *self._vectors):
            petsc_object.destroy()


@dataclass(frozen=True)
class Smoothing:
    """What is factorised. In a fast flow the Jacobian's own incomplete factors are unstable.

    The remedies go into the preconditioner alone, so the answer does not change. A little of each
    costs fewer iterations than enough of one.
    """

    fill_levels: int
    upwinding: float
    """The share of full upwinding."""
    damping: float = 0.0
    """The share of the convective rates that is added to the diagonal."""
    pressure_gain: float = 1.0
    """A factor on the pressure's stabilisation."""


# Lumping keeps the central differences but widens the cells, so coarse levels need more upwinding.
_COARSE_SMOOTHING = Smoothing(fill_levels=2, upwinding=0.3)


class Multilevel:
    """A correction from the next coarser level, then an incomplete factorisation on this one.

    The transposed solve is the same in reverse.
    """

    def __init__(
        self,
        matrix: PETSc.Mat,
        coordinates: Array | None,
        smoothing: Smoothing,
        wind_angle: float = 0.0,
    ) -> None:
        """`coordinates` are those of the owned nodes. Without them there is no coarser level."""
        self._rows = BlockRows(matrix)
        self._smoothing, self._wind_angle, self._caution = smoothing, wind_angle, 0
        self._coarser: Multilevel | None = None
        nodes = matrix.getSize()[0] // self._rows.block_size
        self._lumping: Aggregation | None = None
        if coordinates is not None and nodes > _COARSEST_NODES * self._rows.comm.size:
            self._lumping = Aggregation(self._rows, coordinates)
        order = None if coordinates is None else self._order(coordinates)
        release_freed_memory()
        self._factors = BlockIlu(self._rows, smoothing.fill_levels, order)

    def _order(self, coordinates: Array) -> Indices:
        rows, size = self._rows, self._rows.block_size
        axes = [rows.with_overlap(np.repeat(axis, size))[::size] for axis in coordinates.T]
        return against_the_wind(rows.starts, rows.columns, np.column_stack(axes), self._wind_angle)

    def update(self, fixed: Mask, rates: Array) -> bool:
        self._rows.refresh()
        while (growth := self._factorise(rates)) > _STABLE_GROWTH and self._caution < _MOST_CAUTION:
            self._caution += 1
        if growth > _USELESS_GROWTH:
            return False
        if (lumping := self._lumping) is None:
            return True
        lumping.update(fixed)
        if self._coarser is None:
            self._coarser = Multilevel(
                lumping.matrix, lumping.coordinates, _COARSE_SMOOTHING, self._wind_angle
            )
        return self._coarser.update(lumping.fixed, lumping.restrict(rates) / 2)

    def _factorise(self, rates: Array) -> float:
        """Return how much A (LU)^-1 lengthens a vector: the sign of unstable factors."""
        smoothing, caution = self._smoothing, self._caution
        shift = np.where(rates < 0, rates, (smoothing.damping + caution * _DAMPING) * rates)
        upwinding = smoothing.upwinding * (1 + caution)
        if not self._factors.factorise(upwinding, shift, smoothing.pressure_gain):
            return np.inf
        probe = np.random.default_rng(0).random(len(rates))
        with np.errstate(all="ignore"):
            image = multiply(self._rows.matrix, self._factors.solve(probe, False))
            after, before = self._rows.comm.allreduce(np.array([image @ image, probe @ probe]))
        return float(np.sqrt(after / before)) if np.isfinite(after) else np.inf

    def solve(self, right_side: Array, transposed: bool) -> Array:
        lumping, coarser = self._lumping, self._coarser
        if lumping is None or coarser is None:
            return self._factors.solve(right_side, transposed)
        if transposed:
            smooth = self._factors.solve(right_side, True)
            remainder = lumping.restrict(right_side) - lumping.through_matrix(smooth, True)
            return smooth + lumping.prolong(coarser.solve(remainder, True))
        coarse = coarser.solve(lumping.restrict(right_side), False)
        smooth = self._factors.solve(right_side - lumping.through_matrix(coarse, False), False)
        return smooth + lumping.prolong(coarse)

    def close(self) -> None:
        for part in (self._coarser, self._lumping, self._rows):
            if part is not None:
                part.close()

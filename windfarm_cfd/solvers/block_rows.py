"""A rank's rows of a PETSc block matrix and those of its neighbours' rim, as NumPy arrays."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from windfarm_cfd.arrays import Array, Indices
from windfarm_cfd.fem.backend import PETSc
from windfarm_cfd.fem.compiler import petsc_function


class BlockRows:
    """The square part of a matrix on this rank's nodes and on the nodes that they couple to.

    In serial that is the matrix itself, and nothing is copied.
    """

    def __init__(self, matrix: PETSc.Mat) -> None:
        self.matrix = self._local = matrix
        self.block_size: int = matrix.getBlockSize()
        self.comm = matrix.getComm().tompi4py()
        first, stop = matrix.getOwnershipRange()
        offset = 0
        if self.comm.size > 1:
            self._overlap = PETSc.IS().createStride(stop - first, first, 1, PETSc.COMM_SELF)
            matrix.increaseOverlap(self._overlap, 1)
            self._overlap.sort()
            (self._local,) = matrix.createSubMatrices(self._overlap)
            offset = int(np.searchsorted(self._overlap.indices, first))
            self._owned_vector, self._local_vector = (
                matrix.createVecLeft(),
                self._local.createVecLeft(),
            )
            self._scatter = PETSc.Scatter().create(
                self._owned_vector, self._overlap, self._local_vector, None
            )
        self.owned = slice(offset, offset + stop - first)
        """This rank's unknowns, among those with the overlap."""
        self.owned_nodes = slice(offset // self.block_size, self.owned.stop // self.block_size)
        self.starts, self.columns = self._pattern()

    def refresh(self) -> None:
        """Follow a change of the matrix's values."""
        if self.comm.size > 1:
            self.matrix.createSubMatrices(self._overlap, submats=[self._local])

    def with_overlap(self, owned: Array) -> Array:
        """A new array, with the neighbours' values on the overlap."""
        if self.comm.size == 1:
            return np.array(owned, dtype=float)
        self._owned_vector.array[:] = owned
        self._scatter.scatter(self._owned_vector, self._local_vector)
        return np.array(self._local_vector.array_r)

    @contextmanager
    def values(self) -> Iterator[Array]:
        """PETSc's own storage, with one row for each block, which is stored by columns."""
        kind = "BAIJ" if self.block_size > 1 else "AIJ"
        handle, pointer = ctypes.c_void_p(self._local.handle), ctypes.POINTER(ctypes.c_double)()
        _call(f"MatSeq{kind}GetArray", handle, ctypes.byref(pointer))
        try:
            yield np.ctypeslib.as_array(pointer, (len(self.columns), self.block_size**2))
        finally:
            _call(f"MatSeq{kind}RestoreArray", handle, ctypes.byref(pointer))

    def close(self) -> None:
        if self.comm.size > 1:
            for each in (self._scatter, self._owned_vector, self._local_vector, self._local):
                each.destroy()

    def _pattern(self) -> tuple[Indices, Indices]:
        starts, columns = self._local.getRowIJ(compressed=self.block_size > 1)
        return np.array(starts), np.array(columns)


def _call(name: str, *arguments: object) -> None:
    if status := petsc_function(name)(*arguments):
        raise PETSc.Error(status)

"""The arrays inside a sequential PETSc matrix, for our compiled code to work on."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.engines.fem.backend import PETSc
from windfarm_cfd.engines.fem.jit.compiler import petsc_function


class Storage:
    """Compressed rows of blocks. The matrix must be assembled, keep its pattern, outlive this."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._handle, self._block_size = matrix.handle, matrix.getBlockSize()
        self.starts, self.columns = map(np.array, matrix.getRowIJ(compressed=self._block_size > 1))

    @contextmanager
    def values(self) -> Iterator[Array]:
        """One row for each block, which is stored by columns."""
        kind = "BAIJ" if self._block_size > 1 else "AIJ"
        handle, pointer = ctypes.c_void_p(self._handle), ctypes.POINTER(ctypes.c_double)()
        check(petsc_function(f"MatSeq{kind}GetArray")(handle, ctypes.byref(pointer)))
        try:
            shape = (len(self.columns), self._block_size**2)
            yield np.ctypeslib.as_array(pointer, shape) if pointer else np.empty(shape)
        finally:
            check(petsc_function(f"MatSeq{kind}RestoreArray")(handle, ctypes.byref(pointer)))


def check(status: int) -> None:
    if status:
        raise PETSc.Error(status)

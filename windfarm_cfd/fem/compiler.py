"""Compiles forms and the loop over cells, once per machine, into dijitso's cache."""

from __future__ import annotations

import ctypes
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from windfarm_cfd.fem.backend import MPI, PETSc, dolfin, ufl

_OPTIMISATION = "-O3 -fno-math-errno"


class CellData(ctypes.Structure):
    """See cell_loop.cpp."""

    _fields_ = (
        ("values", ctypes.c_void_p),
        ("rows", ctypes.c_void_p),
        ("per_cell", ctypes.c_int64),
    )


class MatrixTarget(ctypes.Structure):
    """See cell_loop.cpp."""

    _fields_ = (
        ("matrix", ctypes.c_void_p),
        ("set_blocks", ctypes.c_void_p),
        ("cell_dofs", ctypes.c_void_p),
        ("fixed", ctypes.c_void_p),
        ("dofs_per_cell", ctypes.c_int64),
        ("block_size", ctypes.c_int64),
        ("add_mode", ctypes.c_int64),
    )


def compile_form(form: ufl.Form, comm: MPI.Comm) -> int:
    """Return the address of the form's UFC object. One rank compiles; the others wait."""
    options = {"representation": "uflacs", "cpp_optimize_flags": _OPTIMISATION}
    return int(dolfin.jit.jit.ffc_jit(form, options, mpi_comm=comm)[0])


def load_cell_loop(comm: MPI.Comm) -> ctypes.CDLL:
    """Return the library built from cell_loop.cpp. One rank compiles; the others wait."""
    library: ctypes.CDLL = dolfin.jit.jit.mpi_jit_decorator(_build_cell_loop)(mpi_comm=comm)
    return library


def petsc_function(name: str) -> int | None:
    """Return the address of a function in the PETSc library that petsc4py has loaded."""
    return ctypes.cast(getattr(ctypes.CDLL(PETSc.__file__), name), ctypes.c_void_p).value


@cache
def _build_cell_loop() -> Any:
    import dijitso
    from ffc.backends.ufc import get_include_path, get_ufc_signature

    index_bits = 8 * np.dtype(PETSc.IntType).itemsize
    source = f"#define PETSC_INDEX std::int{index_bits}_t\n"
    source += Path(__file__).with_name("cell_loop.cpp").read_text(encoding="utf-8")
    digest = hashlib.sha256((source + get_ufc_signature()).encode()).hexdigest()[:32]
    build = {"include_dirs": (get_include_path(),), "cxxflags_opt": tuple(_OPTIMISATION.split())}
    library, _ = dijitso.jit(
        source,
        f"windfarm_cell_loop_{digest}",
        dijitso.validate_params({"build": build}),
        generate=lambda code, *_: ("", code, ()),
    )
    pointer, count = ctypes.c_void_p, ctypes.c_int64
    form_arguments = [pointer, count, pointer, count, pointer]
    library.add_form_to_vector.argtypes = [*form_arguments, pointer, count, pointer]
    library.add_form_to_vector.restype = None
    library.add_form_to_matrix.argtypes = [*form_arguments, pointer]
    library.add_tensors_to_matrix.argtypes = [count, pointer, pointer, pointer]
    return library

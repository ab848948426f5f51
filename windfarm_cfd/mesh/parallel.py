"""Work that the first rank does for all, and moving a whole mesh to and from that rank."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from windfarm_cfd.errors import WindfarmError
from windfarm_cfd.fem.backend import MPI, dolfin, dolfin_parameters
from windfarm_cfd.mesh.simplices import Arrays, mesh_from_arrays

Result = TypeVar("Result")


def on_first_rank(comm: MPI.Comm, task: Callable[[], Result]) -> Result | None:
    """Run `task` on rank 0; the others get None. If it fails, every rank raises."""
    if comm.rank > 0:
        failure = comm.bcast(None)
        if failure is not None:
            raise failure
        return None
    try:
        result = task()
    except (WindfarmError, OSError) as error:
        comm.bcast(error)
        raise
    except Exception as error:
        comm.bcast(RuntimeError(f"rank 0 failed with {error!r}"))
        raise
    comm.bcast(None)
    return result


def abort_on_uncaught_errors(comm: MPI.Comm) -> None:
    """A rank that dies alone would wait for the others in PETSc's exit, even under `-m mpi4py`."""
    if comm.size > 1 and not isinstance(sys.excepthook, _Abort):
        sys.excepthook = _Abort(sys.excepthook)


class _Abort:
    def __init__(self, report: Callable[..., Any]) -> None:
        self._report = report

    def __call__(self, *exception: object) -> None:
        try:
            self._report(*exception)
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            MPI.COMM_WORLD.Abort(1)


def distribute(whole: Arrays | None, comm: MPI.Comm) -> dolfin.Mesh:
    """Share out rank 0's mesh. The global numbers of vertices and cells are those it had there."""
    mesh = dolfin.Mesh(comm) if whole is None else mesh_from_arrays(*whole, comm)
    with dolfin_parameters(ghost_mode="none"):
        dolfin.MeshPartitioning.build_distributed_mesh(mesh)
    return mesh


def global_numbers(mesh: dolfin.Mesh, entity_dimension: int, comm: MPI.Comm) -> np.ndarray:
    """The serial number of each vertex or cell on this rank."""
    if comm.size == 1:
        return np.arange(mesh.num_entities(entity_dimension))
    return np.asarray(mesh.topology().global_indices(entity_dimension), dtype=np.int64)


def gather_rows(numbers: np.ndarray, rows: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    """On rank 0, the rows of all ranks in the order of their global `numbers`, each once."""
    parts = comm.gather((numbers, rows))
    if parts is None:
        return rows[:0]
    all_numbers, all_rows = (np.concatenate(part) for part in zip(*parts, strict=True))
    return all_rows[np.unique(all_numbers, return_index=True)[1]]

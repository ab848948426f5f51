"""Moves a whole mesh to and from the first rank."""

from __future__ import annotations

import numpy as np

from windfarm_cfd.engines.fem.backend import MPI, dolfin, dolfin_parameters
from windfarm_cfd.engines.fem.mesh.simplices import Arrays, mesh_from_arrays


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

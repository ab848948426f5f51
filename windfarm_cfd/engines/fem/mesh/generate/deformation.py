"""Vertical moves of a mesh's vertices: warps towards the ground, and the fit to terrain."""

from __future__ import annotations

import numpy as np

from windfarm_cfd.engines.fem.backend import PETSc
from windfarm_cfd.engines.fem.mesh.simplices import signed_volumes
from windfarm_cfd.errors import ConvergenceError


def smooth_warp(z: np.ndarray, floor: float, top: float, strength: float) -> np.ndarray:
    """Raise the relative height to the power `strength`."""
    return floor + (top - floor) * np.abs((z - floor) / (top - floor)) ** strength


def split_warp(z: np.ndarray, floor: float, top: float, share: float, height: float) -> np.ndarray:
    """Move the lowest `share` of the domain below `height`, and stretch the rest above it."""
    return np.interp(z, [floor, floor + share * (top - floor), top], [floor, height, top])


def lift_onto_ground(z: np.ndarray, ground: np.ndarray, floor: float, top: float) -> np.ndarray:
    """Move heights in proportion to their distance from the top, so the floor meets the ground."""
    return ground + (top - ground) * (z - floor) / (top - floor)


def harmonic_extension(
    points: np.ndarray, cells: np.ndarray, boundary: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Solve Laplace's equation with linear tetrahedra, given `values` at `boundary` vertices."""
    solution = np.zeros(len(points))
    solution[boundary] = values
    interior = np.setdiff1d(np.arange(len(points)), boundary)
    if len(interior) == 0:
        return solution

    from scipy.sparse import csr_matrix

    a, b, c = (points[cells[:, k]] - points[cells[:, 0]] for k in (1, 2, 3))
    # Six times the cell's volume times the gradient of each basis function.
    gradients = [np.cross(b, c), np.cross(c, a), np.cross(a, b)]
    stacked = np.stack([-sum(gradients), *gradients], axis=1)
    stiffness = stacked @ stacked.transpose(0, 2, 1)
    stiffness /= 36 * np.abs(signed_volumes(points, cells))[:, None, None]
    places = (np.repeat(cells, 4, axis=1).ravel(), np.tile(cells, 4).ravel())
    rows = csr_matrix((stiffness.ravel(), places), shape=(len(points), len(points)))[interior]
    system = rows[:, interior].sorted_indices()

    csr = (system.indptr.astype(PETSc.IntType), system.indices.astype(PETSc.IntType), system.data)
    matrix = PETSc.Mat().createAIJ(system.shape, csr=csr, comm=PETSc.COMM_SELF)
    unknown, load = matrix.createVecs()
    load.array[:] = -(rows @ solution)
    solver = PETSc.KSP().create(PETSc.COMM_SELF)
    solver.setOperators(matrix)
    solver.setType("cg")
    solver.getPC().setType("sor")
    solver.setTolerances(rtol=1e-12, max_it=100_000)
    solver.solve(load, unknown)
    converged = solver.getConvergedReason() > 0
    solution[interior] = unknown.array
    for used in (solver, load, unknown, matrix):
        used.destroy()
    if not converged:
        raise ConvergenceError("The mesh could not be fitted to the terrain: try a weaker warp.")
    return solution

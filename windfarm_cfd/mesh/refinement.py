"""One pass of DOLFIN's edge bisection (Plaza and Carey), on a mesh that one rank holds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from windfarm_cfd.fem.backend import dolfin, dolfin_parameters
from windfarm_cfd.mesh.periodic import locate_points, twin_edges
from windfarm_cfd.mesh.simplices import (
    cells_of,
    edges_of,
    entities_of,
    exterior_facets,
    facet_vertices,
    find_rows,
    midpoints,
)


def refine_cells(
    mesh: dolfin.Mesh, marked: np.ndarray, periodic_axes: Sequence[int] = ()
) -> dolfin.Mesh:
    """Split the marked cells, and those others that keep the mesh conforming and periodic.

    The old vertices keep their numbers.
    """
    refined = _bisect(mesh, mesh.topology().dim(), marked)
    if not periodic_axes:
        return refined
    points = mesh.coordinates()
    edges = entities_of(mesh, 1)
    twins = twin_edges(points, edges, periodic_axes)
    split = np.zeros(len(edges), dtype=bool)
    split[find_rows(edges_of(cells_of(mesh)[marked]), edges)] = True
    # Splitting the twin of an edge can split further edges, whose twins must follow in turn.
    while True:
        halved = _new_vertices_on(edges[twins.ravel()], mesh, refined).reshape(-1, 2) >= 0
        missing = twins[~halved & halved[:, ::-1]]
        if split[missing].all():
            return refined
        split[missing] = True
        refined = _bisect(mesh, 1, split)


def inherit_boundary_maximum(
    values: np.ndarray, mesh: dolfin.Mesh, refined: dolfin.Mesh
) -> np.ndarray:
    """Extend vertex values to `refined` so that each boundary facet keeps its parent's maximum."""
    cells = cells_of(mesh)
    edges = edges_of(facet_vertices(cells, *exterior_facets(cells)))
    children = _new_vertices_on(edges, mesh, refined)
    extended = np.zeros(refined.num_vertices(), dtype=values.dtype)
    extended[: len(values)] = values
    extended[children[children >= 0]] = values[edges[children >= 0]].max(axis=1)
    return extended


def _new_vertices_on(edges: np.ndarray, mesh: dolfin.Mesh, refined: dolfin.Mesh) -> np.ndarray:
    """The vertex of `refined` in the middle of each of these edges of `mesh`; -1 if not split."""
    old = mesh.num_vertices()
    found = locate_points(midpoints(mesh.coordinates(), edges), refined.coordinates()[old:])
    return np.where(found >= 0, found + old, -1)


def _bisect(mesh: dolfin.Mesh, entity_dimension: int, marked: np.ndarray) -> dolfin.Mesh:
    markers = dolfin.MeshFunction("bool", mesh, entity_dimension, False)
    markers.array()[:] = marked
    with dolfin_parameters(refinement_algorithm="plaza"):
        return dolfin.refine(mesh, markers, False)

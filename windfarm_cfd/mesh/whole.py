"""A complete mesh on one rank, before it is shared out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from windfarm_cfd.fem.backend import dolfin
from windfarm_cfd.mesh.markers import Marking


@dataclass(frozen=True, eq=False)
class Boundary:
    """The extent and the exterior facets of a whole mesh, as data that every rank can be sent."""

    bounds: np.ndarray
    cells: np.ndarray
    facets: np.ndarray
    ids: np.ndarray
    marking: Marking
    names: dict[str, int]
    conditions: dict[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class WholeMesh:
    mesh: dolfin.Mesh
    boundary: Boundary


def points_outside(mesh: dolfin.Mesh, points: np.ndarray) -> list[int]:
    """The numbers of the points that lie in no cell."""
    # Not the mesh's own tree, which would go stale when the vertices move.
    tree = dolfin.BoundingBoxTree()
    tree.build(mesh, mesh.topology().dim())
    return [
        number
        for number, point in enumerate(points)
        if tree.compute_first_entity_collision(dolfin.Point(*point)) >= mesh.num_cells()
    ]

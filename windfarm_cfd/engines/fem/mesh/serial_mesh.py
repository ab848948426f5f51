"""A complete mesh on one rank, before it is shared out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from windfarm_cfd.engines.fem.mesh.boundaries.markers import Marking
from windfarm_cfd.engines.fem.mesh.plan_index import PlanIndex
from windfarm_cfd.engines.fem.mesh.simplices import midpoints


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
    points: np.ndarray
    cells: np.ndarray
    boundary: Boundary


def hubs_outside(points: np.ndarray, cells: np.ndarray, hubs: np.ndarray) -> list[int]:
    """The numbers of the hubs that lie in no cell."""
    index, corners = PlanIndex(midpoints(points, cells)), points[cells]
    lower, upper = corners.min(axis=1), corners.max(axis=1)
    reach = (upper - lower)[:, :2].max()
    outside = []
    for number, hub in enumerate(hubs):
        near = index.near(hub, reach)
        near = near[((lower[near] <= hub) & (hub <= upper[near])).all(axis=1)]
        edges = (corners[near, 1:] - corners[near, :1]).transpose(0, 2, 1)
        shares = np.linalg.solve(edges, (hub - corners[near, 0])[..., None])[..., 0]
        if not ((shares.min(axis=1) >= -1e-9) & (shares.sum(axis=1) <= 1 + 1e-9)).any():
            outside.append(number)
    return outside

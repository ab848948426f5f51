"""The order in which an incomplete factorisation eliminates the nodes."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from windfarm_cfd.arrays import Array, Indices


def against_the_wind(
    starts: Indices, columns: Indices, coordinates: Array, angle: float
) -> Indices:
    """Reverse Cuthill-McKee order of a sparse pattern, ending at an upper, upwind corner.

    Which corner it is matters: factors that are eliminated along the wind are often unstable.
    """
    count, cos, sin = len(starts) - 1, math.cos(angle), math.sin(angle)
    remoteness = coordinates @ np.array([cos + sin, sin - cos, -1.0])[: coordinates.shape[1]]
    graph = sparse.csr_matrix((np.ones(len(columns)), columns, starts), shape=(count, count))
    by_degree = np.argsort(np.diff(starts), kind="stable")
    graph, remoteness = graph[by_degree][:, by_degree], remoteness[by_degree]
    graph.sort_indices()
    pieces = [np.empty(0, dtype=np.int32)]
    while np.isfinite(remoteness).any():  # A rank's part of the mesh may be in several pieces.
        pieces.append(breadth_first_order(graph, remoteness.argmin(), return_predecessors=False))
        remoteness[pieces[-1]] = np.inf
    return by_degree[np.concatenate(pieces)[::-1]]

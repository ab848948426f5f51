"""The interpolating bicubic spline on a rectangular grid, with not-a-knot ends.

It equals SciPy's `RectBivariateSpline`, whose import alone would double the time to check a case.
"""

from __future__ import annotations

import numpy as np


class BicubicSpline:
    """Passes through z[i, j] at (x[i], y[j]). Each axis rises and has at least two nodes."""

    def __init__(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
        self._x, self._y = x, y
        by_x = _node_slopes(x, z)
        # Indexed by the order of the derivative in x, then in y.
        self._nodal = ((z, _node_slopes(y, z.T).T), (by_x, _node_slopes(y, by_x.T).T))

    def __call__(self, x: np.ndarray, y: np.ndarray, dx: int = 0, dy: int = 0) -> np.ndarray:
        """The value at points of the grid's rectangle, or a first derivative if dx or dy is 1."""
        column, along_x = _hermite_weights(self._x, x, dx)
        row, along_y = _hermite_weights(self._y, y, dy)
        total = np.zeros(np.shape(x))
        for (order_x, end_x), weight_x in along_x.items():
            for (order_y, end_y), weight_y in along_y.items():
                nodal = self._nodal[order_x][order_y][column + end_x, row + end_y]
                total += weight_x * weight_y * nodal
        return total


def _node_slopes(nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The derivative at each node of the splines through the columns of `values`."""
    if len(nodes) < 4:  # the line or the parabola through them
        return np.gradient(values, nodes, axis=0, edge_order=len(nodes) - 1)
    # Tridiagonal: the second derivative is continuous, and next to each end the third is too.
    h = np.diff(nodes)
    chords = np.diff(values, axis=0) / h[:, None]
    first, last = h[0] + h[1], h[-1] + h[-2]
    lower = np.concatenate([[0], h[1:], [last]])
    diagonal = np.concatenate([[h[1]], 2 * (h[:-1] + h[1:]), [h[-2]]])
    upper = np.concatenate([[first], h[:-1], [0]])
    slopes = np.empty(values.shape)
    slopes[0] = ((h[0] + 2 * first) * h[1] * chords[0] + h[0] ** 2 * chords[1]) / first
    slopes[1:-1] = 3 * (h[1:, None] * chords[:-1] + h[:-1, None] * chords[1:])
    slopes[-1] = ((h[-1] + 2 * last) * h[-2] * chords[-1] + h[-1] ** 2 * chords[-2]) / last
    for i in range(1, len(nodes)):
        factor = lower[i] / diagonal[i - 1]
        diagonal[i] -= factor * upper[i - 1]
        slopes[i] -= factor * slopes[i - 1]
    slopes[-1] /= diagonal[-1]
    for i in reversed(range(len(nodes) - 1)):
        slopes[i] = (slopes[i] - upper[i] * slopes[i + 1]) / diagonal[i]
    return slopes


def _hermite_weights(
    nodes: np.ndarray, points: np.ndarray, derivative: int
) -> tuple[np.ndarray, dict[tuple[int, int], np.ndarray]]:
    """Each point's interval, and the weights of (value 0 or slope 1, left end 0 or right end 1)."""
    interval = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    h = nodes[interval + 1] - nodes[interval]
    t = (points - nodes[interval]) / h
    s = 1 - t
    if derivative:
        weights = (-6 * t * s / h, 6 * t * s / h, s * (1 - 3 * t), t * (1 - 3 * s))
    else:
        weights = (s**2 * (1 + 2 * t), t**2 * (1 + 2 * s), h * t * s**2, -h * s * t**2)
    return interval, dict(zip(((0, 0), (0, 1), (1, 0), (1, 1)), weights, strict=True))

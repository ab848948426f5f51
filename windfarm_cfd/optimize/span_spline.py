"""A smooth change along a blade, from a few numbers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from windfarm_cfd.arrays import Array


def spline_basis(spans: Sequence[float], points: int) -> Array:
    """Weights (span, point) of a clamped quadratic B-spline from the first span to the last.

    No weight is negative and each row adds up to 1, so the spline stays within the range of its
    points. One point gives a constant, and two a straight line.
    """
    from scipy.interpolate import BSpline

    degree = min(2, points - 1)
    along = (np.array(spans) - spans[0]) / (spans[-1] - spans[0])
    knots = np.pad(np.linspace(0, 1, points - degree + 1), degree, mode="edge")
    return np.asarray(BSpline(knots, np.eye(points), degree)(along))

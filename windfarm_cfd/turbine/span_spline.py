"""A smooth change along a blade, from a few numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from windfarm_cfd.arrays import Array


def spline_basis(spans: ArrayLike, points: int, knots: Array | None = None) -> Array:
    """Return the weights (span, control point) of a clamped quadratic B-spline.

    `knots` are its distinct knots, by default evenly spaced from the first span to the last.
    Beyond them it is constant. No weight is negative and each row adds up to 1, so the spline stays
    within the range of its points. One point gives a constant, and two a straight line.
    """
    from scipy.interpolate import BSpline

    along = np.asarray(spans)
    if points < 2:
        return np.ones((len(along), points))
    degree = min(2, points - 1)
    if knots is None:
        knots = np.linspace(along[0], along[-1], points - degree + 1)
    spline = BSpline(np.pad(knots, degree, mode="edge"), np.eye(points), degree)
    return np.asarray(spline(np.clip(along, knots[0], knots[-1])))

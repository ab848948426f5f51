"""The outline of a site."""

from __future__ import annotations

from typing import Any

import numpy as np

from windfarm_cfd.io import limits
from windfarm_cfd.io.fields import POSITIVE, Kind, items, record, vector

Polygon = tuple[tuple[float, float], ...]


_CIRCLE_CORNERS = 360  # its sides stay within 0.004% of the radius


def polygon(value: Any) -> Polygon:
    """The corners of a simple polygon, without repeats of the corner before.

    A `center` and a `radius` give a polygon just inside that circle.
    """
    if isinstance(value, dict):
        kinds = {"center": vector("[x, y]", 2).convert, "radius": POSITIVE.convert}
        circle = record(value, "a circle", kinds)
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_CORNERS, endpoint=False)
        around = np.column_stack([np.cos(angles), np.sin(angles)]).round(14)
        value = (circle["center"] + circle["radius"] * around).tolist()
    listed = [vector("[x, y]", 2).convert(point) for point in items(value, "a list of [x, y]")]
    corners = [a for a, b in zip(listed, listed[1:] + listed[:1], strict=True) if a != b]
    if not 3 <= len(corners) <= limits.POLYGON_CORNERS:
        raise ValueError(f"needs 3 to {limits.POLYGON_CORNERS} corners, but has {len(corners)}")
    start = np.array([complex(*corner) for corner in corners])
    start -= start[0]
    end = np.roll(start, -1)
    for edge in range(len(corners) - 2):
        others = slice(edge + 2, -1 if edge == 0 else None)
        meets = _segments_meet(start[edge], end[edge], start[others], end[others])
        if meets.any():
            other = corners[edge + 2 + int(meets.argmax())]
            raise ValueError(
                f"crosses itself: the sides from {list(corners[edge])} and {list(other)} meet; "
                "list the corners in their order around the site"
            )
    if abs(_cross(start, end).sum()) <= 1e-12 * abs(start).max() ** 2:
        raise ValueError("encloses no area")
    return tuple(corners)


OUTLINE = Kind("list of [x, y], a circle, or a path", polygon)


def _cross(a: Any, b: Any) -> Any:
    return a.real * b.imag - a.imag * b.real


def _segments_meet(a: Any, b: Any, c: Any, d: Any) -> Any:
    """Whether ab meets cd, with points as complex numbers."""
    meet = (_cross(b - a, c - a) * _cross(b - a, d - a) <= 0) & (
        _cross(d - c, a - c) * _cross(d - c, b - c) <= 0
    )
    # Segments on one line pass the test above even when they lie apart.
    for axis in (np.real, np.imag):
        meet &= np.minimum(axis(c), axis(d)) <= max(axis(a), axis(b))
        meet &= np.maximum(axis(c), axis(d)) >= min(axis(a), axis(b))
    return meet

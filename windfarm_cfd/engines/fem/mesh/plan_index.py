"""Finds the points near a turbine at a cost that does not grow with the whole mesh."""

from __future__ import annotations

import math

import numpy as np


class PlanIndex:
    """Points sorted into square bins by x and y. Unlike a k-d tree it needs no slow import."""

    def __init__(self, points: np.ndarray) -> None:
        plan = points[:, :2] if len(points) else np.zeros((1, 2))
        self._corner = plan.min(axis=0)
        self._bins = math.ceil(len(plan) ** (1 / 3))
        self._width = float(np.ptp(plan, axis=0).max()) / self._bins or 1.0
        column, row = self._bin_of(points[:, :2]).T
        keys = column * self._bins + row
        self._order = np.argsort(keys, kind="stable")
        self._starts = np.searchsorted(keys[self._order], np.arange(self._bins**2 + 1))

    def _bin_of(self, plan: np.ndarray) -> np.ndarray:
        return ((plan - self._corner) / self._width).clip(0, self._bins - 1).astype(np.int64)

    def near(self, centre: np.ndarray, reach: float) -> np.ndarray:
        """The numbers of all points within `reach` of `centre` in x and y, and of some others."""
        reach += 1e-6 * self._width  # so that round-off loses no point on the edge
        (west, south), (east, north) = self._bin_of(centre[:2] + np.array([[-reach], [reach]]))
        columns = range(west * self._bins, east * self._bins + 1, self._bins)
        return np.concatenate(
            [self._order[self._starts[at + south] : self._starts[at + north + 1]] for at in columns]
        )

"""The coordinates in which a mesh is generated and refined."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# A domain counts as far away when its centre is this many of its widths from the origin.
_FAR = 5.0


@dataclass(frozen=True, eq=False)
class Frame:
    """The user's coordinates, or for a distant domain (UTM, say) those about its centre.

    Round-off decides between edges of equal length when a cell is split. Working about the centre
    gives a distant domain the mesh that it would have at the origin.
    """

    origin: np.ndarray

    @classmethod
    def around(cls, bounds: np.ndarray) -> Frame:
        centre = bounds[:2].mean(axis=1)
        is_far = np.abs(centre).max() > _FAR * np.ptp(bounds[:2], axis=1).max()
        return cls(centre if is_far else np.zeros(2))

    def local(self, points: ArrayLike) -> np.ndarray:
        """The user's points (x, y and perhaps z along the last axis) in this frame."""
        shifted = np.array(points, dtype=float)
        if self.origin.any():
            # Micrometres: large coordinates carry round-off of about a nanometre.
            shifted[..., :2] = (shifted[..., :2] - self.origin).round(6)
        return shifted

"""Names for the NumPy arrays that pass between the layers."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

# Real, except while a derivative is taken by a complex step.
Array = NDArray[Any]
Indices = NDArray[Any]
Mask = NDArray[Any]

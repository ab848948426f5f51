"""Arrays kept on disk, so that memory does not grow with their number."""

from __future__ import annotations

import math
import tempfile
import threading
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from windfarm_cfd.arrays import Array


class ArrayStore:
    """The latest array for each key, in a nameless file in `folder`: /tmp may be memory too.

    Threads may share it.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._places: dict[Hashable, tuple[int, int]] = {}
        self._layouts: dict[Hashable, tuple[tuple[int, ...], np.dtype]] = {}
        self._end = 0
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see close)

    def get(self, key: Hashable) -> Array | None:
        with self._lock:
            if key not in self._layouts:
                return None
            shape, dtype = self._layouts[key]
            self._file.seek(self._places[key][0])
            return np.fromfile(self._file, dtype, math.prod(shape)).reshape(shape)

    def put(self, key: Hashable, values: Array) -> None:
        """An array takes the place of its key's last one if it fits there."""
        with self._lock:
            if key not in self._places or self._places[key][1] < values.nbytes:
                self._places[key] = self._end, values.nbytes
                self._end += values.nbytes
            self._file.seek(self._places[key][0])
            self._file.write(values.tobytes())
            self._layouts[key] = values.shape, values.dtype

    def close(self) -> None:
        self._file.close()

"""Arrays kept on disk, so that memory does not grow with their number."""

from __future__ import annotations

import tempfile
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from windfarm_cfd.arrays import Array


class ArrayStore:
    """The latest array for each key, in a nameless file in `folder`: /tmp may be memory too."""

    def __init__(self, size: int, folder: Path | None = None) -> None:
        self._size = size
        self._slots: dict[Hashable, int] = {}
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see close)

    def get(self, key: Hashable) -> Array | None:
        if key not in self._slots:
            return None
        self._seek(key)
        return np.fromfile(self._file, count=self._size)

    def put(self, key: Hashable, values: Array) -> None:
        self._slots.setdefault(key, len(self._slots))
        self._seek(key)
        self._file.write(values.tobytes())

    def close(self) -> None:
        self._file.close()

    def _seek(self, key: Hashable) -> None:
        self._file.seek(self._slots[key] * self._size * np.dtype(float).itemsize)

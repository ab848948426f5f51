"""Hands freed memory back to the system."""

from __future__ import annotations

import ctypes


def release_freed_memory() -> None:
    """glibc keeps what NumPy's temporaries took, and a large matrix cannot use those scraps."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    if trim is not None:
        trim(0)

"""The cores and the memory that this process may use, within the limits of its control group."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS, _OWN_CGROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """Those of the CPU affinity, or of a container's quota if that is less."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for quota, period in (
        *_limits("cpu.max"),
        *_limits("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"),
    ):
        cores = min(cores, math.ceil(quota / period))
    return cores


def usable_memory() -> int:
    """In bytes: the machine's, or the limit of a container or a batch job."""
    limits = (*_limits("memory.max"), *_limits("memory/memory.limit_in_bytes"))
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([physical, *(limit for (limit,) in limits)])


def _limits(*names: str) -> Iterator[list[int]]:
    """The numbers in these files, for this process's group and each above it that sets them."""
    own = Path()
    with suppress(OSError):
        own = Path(_OWN_CGROUP.read_text("ascii").partition("0::/")[2].strip())
    for group in (own, *own.parents):
        with suppress(OSError, ValueError):  # No such file, or "max".
            text = " ".join((_CGROUPS / group / name).read_text("ascii") for name in names)
            if min(numbers := [int(word) for word in text.split()]) > 0:
                yield numbers

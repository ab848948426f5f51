"""Runs one command on a case in a scratch folder, and measures it."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

OURS = (sys.executable, "-m", "windfarm_cfd")


@dataclass(frozen=True)
class Measurement:
    seconds: float
    cpu_seconds: float
    peak_gb: float
    """Of the largest process."""
    power: float
    """The mean of the last column of power_data.csv, which both programs write."""
    lines: tuple[tuple[float, str], ...]
    """What the command printed, and when."""

    @property
    def unknowns(self) -> int:
        return int(self._find(r"Equations: ([\d,]+)")[0].replace(",", ""))

    @property
    def krylov_iterations(self) -> list[int]:
        """Of each Newton step."""
        return [int(count) for count in self._find(r"\((\d+) iterations of")]

    @property
    def methods(self) -> str:
        return ", ".join(dict.fromkeys(self._find(r"iterations of (.*)\)")))

    def duration(self, start: str, end: str) -> float:
        """From the first line that begins with `start` to the last that begins with `end`."""
        times = [[t for t, line in self.lines if line.startswith(text)] for text in (start, end)]
        return times[1][-1] - times[0][0]

    def _find(self, pattern: str) -> list[str]:
        return re.findall(pattern, "".join(line for _, line in self.lines))


def on_ranks(count: int) -> tuple[str, ...]:
    launcher = ["mpirun", "-n", str(count)]
    version = subprocess.run(["mpirun", "--version"], capture_output=True, text=True, check=True)
    if "Open" in version.stdout:
        launcher += ["--oversubscribe"] + ["--allow-run-as-root"] * (os.geteuid() == 0)
    return (*launcher, *OURS)


def measure(command: Sequence[str], case: Path, overrides: Sequence[str] = ()) -> Measurement:
    """The scratch folder links to all that lies beside the case, so its relative paths hold."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copyfile(case, folder / case.name)
        for neighbour in case.parent.iterdir():
            if neighbour.name not in (case.name, "output"):
                (folder / neighbour.name).symlink_to(neighbour.resolve())
        arguments = [*command, "run", case.name, *(w for each in overrides for w in ("-p", each))]
        environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        start = time.perf_counter()
        with subprocess.Popen(
            arguments,
            cwd=folder,
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:
            lines = tuple((time.perf_counter() - start, line) for line in process.stdout or ())
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit(f"{' '.join(arguments)} failed:\n{''.join(line for _, line in lines[-20:])}")
        (table,) = folder.glob("output/*/data/power_data.csv")
        power = np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2)[:, -1].mean()
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Measurement(seconds, cpu_seconds, usage.ru_maxrss * 1024 / 1e9, float(power), lines)

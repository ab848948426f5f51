"""Writes the files of a case with k-epsilon-fP and curve disks, and runs it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import yaml

import windfarm_cfd as wf


@dataclass(frozen=True)
class Runner:
    data: Path
    output: Path
    cells: float
    overrides: Mapping[str, object] = field(default_factory=dict)
    """From the command line. They overrule a comparison's own settings."""

    def read(self, name: str) -> np.ndarray:
        return np.genfromtxt(self.data / name, delimiter=",", names=True)

    def table(self, name: str, header: str, rows: Iterable[Iterable[float]]) -> str:
        self.output.mkdir(parents=True, exist_ok=True)
        np.savetxt(self.output / name, list(rows), "%.10g", ",", header=header, comments="")
        return str(self.output / name)

    def run(
        self, name: str, layout: list[tuple[float, float]], settings: Mapping[str, object]
    ) -> wf.Result:
        name += f"_{self.cells:g}"
        sections = {
            "general": {"name": name, "output_folder": str(self.output), "output": []},
            "domain": {"type": "auto", "cells_per_diameter": self.cells},
            "wind_farm": {"type": "imported", "path": self.table(f"{name}.csv", "x,y", layout)},
            "turbines": {"type": "curve_disk"},
            "problem": {"turbulence_model": "k_epsilon_fp"},
        }
        path = self.output / f"{name}.yaml"
        path.write_text(yaml.safe_dump(sections), encoding="utf-8")
        return wf.run(wf.load_case(path, overrides={**settings, **self.overrides}))

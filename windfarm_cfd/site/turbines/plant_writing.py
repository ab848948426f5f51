"""Writes a windIO plant file again, with the turbines where they stand now."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from windfarm_cfd.case import Case
from windfarm_cfd.case.entries import plain
from windfarm_cfd.case.windio_plant.document import RESULTS
from windfarm_cfd.io.document import dump_yaml
from windfarm_cfd.site.turbines.farm import Turbine


def plant_yaml(case: Case, turbines: Sequence[Turbine]) -> str:
    """The case's plant file as one file, without the results that held for its old layout.

    Only the positions change: what the case overrides, such as `turbines.HH`, is not written.
    """
    if case.plant is None or len(turbines) != len(case.plant.x):
        raise ValueError("needs a case with wind_farm.type windio, and all its turbines")
    document = {key: v for key, v in plain(case.plant.document).items() if key not in RESULTS}
    layouts = _at(document, "wind_farm", "layouts")
    remaining = list(turbines)
    for index in case.plant.layouts:
        points = _at(layouts[index] if isinstance(layouts, list) else layouts, "coordinates")
        count = len(x) if isinstance(x := _at(points, "x"), list) else 1
        own, remaining = remaining[:count], remaining[count:]
        moved = {"x": [float(t.x) for t in own], "y": [float(t.y) for t in own]}
        if case.domain.interpolated:
            moved["z"] = [float(t.z - t.hub_height) for t in own]
        for key in [key for key in points if str(key).lower() in moved and key not in moved]:
            del points[key]
        points.update(moved)
    return dump_yaml(document, width=100)


def _at(mapping: Any, *keys: str) -> Any:
    """Keys are read in any letter case."""
    for key in keys:
        mapping = next(value for name, value in mapping.items() if str(name).lower() == key)
    return mapping

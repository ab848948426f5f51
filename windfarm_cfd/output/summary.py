"""A result as results.json, and as the table that ends a run."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict

from windfarm_cfd import __version__
from windfarm_cfd.results import Result

RESULTS_FORMAT = 1


def results_json(result: Result) -> str:
    content = {"format": RESULTS_FORMAT, "version": __version__, **asdict(result)}
    del content["folder"]
    if result.taylor_test is not None:
        content["taylor_test"] = {"rate": result.taylor_test.rate, **asdict(result.taylor_test)}
    return json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def power_table(result: Result) -> str:
    has_axial = any(turbine.axial for turbine in result.turbines)  # Actuator lines have none.
    loading = "Axial" if has_axial else "Thrust (kN)"
    rows = [("Turbine", "x (m)", "y (m)", "Yaw (deg)", loading, "Power (kW)")]
    for turbine in result.turbines:
        name = "".join(letter if letter.isprintable() else "?" for letter in turbine.name)
        place = (f"{turbine.x:.1f}", f"{turbine.y:.1f}", f"{math.degrees(turbine.yaw):.1f}")
        load = f"{turbine.axial:.3f}" if has_axial else f"{turbine.thrust_kn:.1f}"
        rows.append((name, *place, load, f"{turbine.power_kw:.1f}"))
    rows.append(("Total", "", "", "", "", f"{result.power_kw:.1f}"))
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "   ".join([name.ljust(name_width), *map(str.rjust, cells, widths)])
        for name, *cells in rows
    ]
    rule = "-" * len(lines[0])
    notes = f"At an air density of {result.air_density:g} kg/m3"
    if len(result.winds) > 1:
        notes += f"; mean over {len(result.winds)} winds"
    if result.optimization is not None and result.initial_power_kw > 0:
        gain = result.power_kw / result.initial_power_kw - 1
        notes += f"; {gain:+.1%} from {result.initial_power_kw:.1f} kW at the start"
    return "\n".join([notes + ":", lines[0], rule, *lines[1:-1], rule, lines[-1]])


def _plain(value: object) -> object:
    """JSON has no NaN: a value that does not exist is null."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

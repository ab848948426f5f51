"""The wakes of the Nibe B, Nordtank 500 and NREL 5 MW turbines."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.recfunctions import append_fields
from runner import Runner

# Diameter, hub height, wind speed, thrust coefficient and turbulence intensity.
_CASES = {
    "Nibe": (40.0, 45.0, 8.5, 0.89, 0.08),
    "Nordtank": (41.0, 36.0, 7.45, 0.70, 0.112),
    "NREL_low_TI": (126.0, 90.0, 8.0, 0.79, 0.04),
    "NREL_high_TI": (126.0, 90.0, 8.0, 0.79, 0.128),
}
_SCORED_ANGLE = 20.0


def single_wakes(runner: Runner) -> Figure:
    figure = Figure((11, 11), layout="constrained")
    for name, row in zip(_CASES, figure.subplots(len(_CASES), 3, sharey=True), strict=True):
        rans, les, measured = (_reference(runner, name, k) for k in ("rans", "les", "measured"))
        ours = rans.copy()
        ours["u_ratio"] = _speed_ratios(runner, name, rans)
        for axes, distance in zip(row, np.unique(rans["distance_m"]), strict=True):
            at = rans["distance_m"] == distance
            differences = np.abs(ours["u_ratio"] - rans["u_ratio"])[at]
            mean = differences[np.abs(rans["direction_deg"][at]) <= _SCORED_ANGLE].mean()
            print(f"{name}, {distance:g} m: mean {mean:.4f}, largest {differences.max():.4f}")
            for label, style, table in (
                ("Measured", "k.", measured),
                ("LES", "C2:", les),
                ("EllipSys3D RANS", "C1", rans),
                (f"Here, {runner.cells:g} cells per diameter", "C0", ours),
            ):
                line = table[table["distance_m"] == distance]
                axes.plot(line["direction_deg"], line["u_ratio"], style, label=label)
            axes.set(title=f"{name.replace('_', ' ')}, {distance:g} m behind", xlim=(-30, 30))
            axes.set(xlabel="Angle from the wind (°)")
        row[0].set(ylabel="Speed over the free speed")
    figure.axes[2].legend()
    return figure


def _reference(runner: Runner, name: str, model: str) -> np.ndarray:
    if not name.startswith("NREL"):
        return runner.read(f"{name.lower()}_{model}.csv")
    diameter, *_, intensity = _CASES[name]
    path = runner.data.parent / "atmosphere" / "nrel5mw_wakes.csv"
    table = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    table = table[(table["model"] == model) & (table["ti"] == intensity)]
    return append_fields(table, "distance_m", diameter * table["distance_d"], usemask=False)


def _speed_ratios(runner: Runner, name: str, stations: np.ndarray) -> np.ndarray:
    diameter, height, speed, thrust, intensity = _CASES[name]
    # The power plays no part, but must be plausible.
    curves = [(u, 2e-4 * diameter**2 * u**3, thrust) for u in (0.5 * speed, 1.5 * speed)]
    angles, distances = np.radians(stations["direction_deg"]), stations["distance_m"]
    probes = np.column_stack([distances * np.cos(angles), distances * np.sin(angles)])
    header = "wind_speed_m_s,power_kw,thrust_coefficient"
    result = runner.run(
        name,
        [(0.0, 0.0)],
        {
            "turbines.curves": runner.table(f"{name}_curves.csv", header, curves),
            "turbines.HH": height,
            "turbines.RD": diameter,
            "boundary_conditions.HH_vel": speed,
            "boundary_conditions.turbulence_intensity": intensity,
            "probes.points": [[x, y, height] for x, y in probes.tolist()],
        },
    )
    found = np.genfromtxt(result.folder / "data" / "probes.csv", delimiter=",", names=True)
    return np.hypot(found["u_m_s"], found["v_m_s"]) / speed

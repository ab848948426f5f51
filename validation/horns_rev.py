"""All of Horns Rev 1: the power along its rows in a west wind of 8 m/s, and its annual energy."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from runner import Runner
from scipy.integrate import trapezoid
from scipy.interpolate import PchipInterpolator

# Degrees from 270. The weight beyond the last is below 1 %.
_SOLVED = np.array([-13, -9, -6.5, -4, -2, 0, 2, 4, 6.5, 9, 13])
_FAN = np.arange(-20, 20.1, 0.5)
_POSITIONS = np.arange(1, 11)


def farm_of(runner: Runner) -> tuple[list[tuple[float, float]], dict[str, object]]:
    """The layout, and the settings of the turbines and the air."""
    layout = runner.read("hornsrev1_layout.csv")
    return layout[["easting_m", "northing_m"]].tolist(), {
        "turbines.curves": str(runner.data / "hornsrev1_v80.csv"),
        "turbines.HH": 70,
        "turbines.RD": 80,
        "boundary_conditions.turbulence_intensity": 0.056,
    }


def horns_rev(runner: Runner) -> Figure:
    places, settings = farm_of(runner)
    settings["solver.type"] = "imported_inflow"
    winds = [(8.0, angle) for angle in -np.radians(_SOLVED)]
    settings["solver.velocity_path"] = runner.table("fan.csv", "speed,angle", winds)
    solved = [wind.turbine_power_kw for wind in runner.run("horns_rev", places, settings).winds]
    fan = PchipInterpolator(_SOLVED, solved)(_FAN.clip(_SOLVED[0], _SOLVED[-1]))
    layout = runner.read("hornsrev1_layout.csv")
    # Each turbine sees the fan through its own uncertainty of direction.
    weights = np.exp(
        -0.5 * ((_FAN[:, None] - _FAN)[..., None] / layout["direction_sigma_deg"]) ** 2
    )
    ours = _row_ratios((weights * fan).sum(axis=1) / weights.sum(axis=1), layout)
    measured = runner.read("hornsrev1_row_power_measured.csv")["power_ratio"]
    published = runner.read("hornsrev1_row_power_models.csv")
    print("Power ratios:", ours.round(4).tolist())
    for name, ratios in (("Here", ours), ("EllipSys3D", published["rans"])):
        print(f"{name}: mean error {np.abs(ratios - measured)[1:].mean():.4f}")

    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(_POSITIONS, measured, "ko", label="Measured")
    axes.plot(_POSITIONS, ours, "C0", label=f"Here, {runner.cells:g} cells per diameter")
    axes.plot(_POSITIONS, published["rans"], "C1", label="EllipSys3D")
    axes.plot(_POSITIONS, _row_ratios(fan, layout), "C0--", label="Without direction uncertainty")
    axes.plot(_POSITIONS, published["rans_unsmoothed"], "C1--")
    axes.set(xlabel="Position in the row", ylabel="Power over the first turbine's", ylim=(0, 1.05))
    axes.set(title="Horns Rev 1: 8 m/s from 270 ± 2.5°", xticks=_POSITIONS)
    axes.legend(loc="lower left")
    return figure


def horns_rev_energy(runner: Runner) -> Figure:
    places, settings = farm_of(runner)
    settings["wind_rose.path"] = str(runner.data / "hornsrev1_wind_rose.csv")
    settings |= {"wind_rose.directions": 72, "solver.tolerance": 1e-4}
    result = runner.run("horns_rev_energy", places, settings)
    energy = result.energy
    print(f"{len(result.winds)} flow cases: {energy.gross_gwh:.2f} GWh gross, ", end="")
    print(f"{energy.net_gwh:.2f} GWh net, a loss of {energy.loss:.2%}")
    gross, net = np.sum([energy.gross_by_direction_gwh, energy.net_by_direction_gwh], axis=2)
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(energy.directions, net / gross)
    axes.set(xlabel="Wind direction (°)", ylabel="Net over gross energy", title="Horns Rev 1")
    return figure


def _row_ratios(fan: np.ndarray, layout: np.ndarray) -> np.ndarray:
    """Means over 270 ± 2.5 degrees and rows 2 to 7. `fan` is (direction, turbine)."""
    powers = trapezoid(fan[np.abs(_FAN) <= 2.5], axis=0)
    is_inner = (layout["row"] >= 2) & (layout["row"] <= 7)
    means = np.array([powers[is_inner & (layout["position"] == n)].mean() for n in _POSITIONS])
    return means / means[0]

"""Writes the demos' blade table and polars beside this file. They describe no real airfoil."""

from pathlib import Path

import numpy as np

CHORD = 4.0  # m
TIP_SPEED_RATIO = 10.0
DESIGN_ANGLE = np.radians(6.0)
STALL_ANGLE = np.radians(17.0)


def coefficients(angle):
    """A cambered thin airfoil, which fades into a flat plate as it stalls."""
    attached = np.exp(-((angle / STALL_ANGLE) ** 6))
    thin_lift = 2 * np.pi * np.sin(angle + np.radians(3.0))
    lift = attached * thin_lift + (1 - attached) * np.sin(2 * angle)
    drag = 0.008 + 0.004 * attached * thin_lift**2 + (1 - attached) * 2 * np.sin(angle) ** 2
    return lift, drag


def write(folder):
    span = np.linspace(0, 1, 11)
    # Glauert's optimum inflow angle, less the angle of attack.
    twist = np.minimum(2 / 3 * np.arctan2(1, TIP_SPEED_RATIO * span) - DESIGN_ANGLE, np.pi / 6)
    table = np.broadcast_arrays(span, CHORD, np.degrees(twist), *coefficients(DESIGN_ANGLE))
    header = "span,chord,twist,cl,cd"
    np.savetxt(folder / "blade.csv", np.transpose(table), "%.4f", ",", header=header, comments="")

    upper = np.concatenate([np.arange(1, 30), np.arange(30, 181, 10)])
    angles = np.radians(np.concatenate([-upper[::-1], [0], upper]))
    polar = np.column_stack([angles, *coefficients(angles)])
    (folder / "airfoil_polars").mkdir(exist_ok=True)
    for station in range(2):  # Root and tip.
        path = folder / "airfoil_polars" / f"af_station_{station}.txt"
        np.savetxt(path, polar, "%.6f", header="angle_rad cl cd", comments="")


if __name__ == "__main__":
    write(Path(__file__).parent)

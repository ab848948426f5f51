"""Pictures of blades: their loads, and their shape before and after an optimisation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.output.plots.figures import printable, styled
from windfarm_cfd.site import Turbine

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_LABELS = 10
_LOADS = {
    "angle_of_attack_deg": "Angle of attack (°)",
    "axial_speed_m_s": "Wind along the shaft (m/s)",
    "lift_n_m": "Lift (N/m)",
    "drag_n_m": "Drag (N/m)",
}
_SHAPES = {
    "chord": ("Chord (m)", 1.0),
    "twist": ("Twist (°)", 180 / np.pi),
    "lift": ("Lift coefficient", 1.0),
    "drag": ("Drag coefficient", 1.0),
}


@styled()
def blade_loads(title: str, names: Sequence[str], tables: Sequence[Mapping[str, Array]]) -> Figure:
    """Plot each turbine's table of loads against the radius."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6), layout="constrained")
    figure.suptitle(printable(title))
    panels = figure.subplots(2, 2, sharex=True)
    for axes, (column, label) in zip(panels.flat, _LOADS.items(), strict=True):
        for table in tables:
            axes.plot(table["radius_m"], table[column], marker="o", markersize=3)
        axes.set_ylabel(label)
        axes.grid()
    for axes in panels[1]:
        axes.set_xlabel("Radius (m)")
    if 1 < len(names) <= _MAX_LABELS:
        panels[0, 0].legend([printable(f"Turbine {name}") for name in names], fontsize="small")
    return figure


@styled()
def blade_design(
    title: str, kinds: Sequence[str], blades: Sequence[tuple[Array, Turbine, Turbine]]
) -> Figure:
    """Plot the `kinds` of control along each blade, given as (radii, turbine before, after)."""
    from matplotlib.figure import Figure

    shown = [kind for kind in _SHAPES if kind in kinds]
    figure = Figure(figsize=(8, 1 + 2.8 * len(shown)), layout="constrained")
    figure.suptitle(printable(title))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, kind in zip(panels, shown, strict=True):
        label, factor = _SHAPES[kind]
        for index, (radii, before, after) in enumerate(blades):
            colour = f"C{index % 10}"
            axes.plot(radii, factor * np.array(getattr(before, kind)), "--", color=colour)
            axes.plot(radii, factor * np.array(getattr(after, kind)), "o-", color=colour)
        if kind != "twist":
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        axes.set_ylabel(label)
        axes.grid()
    panels[-1].set_xlabel("Radius (m)")
    if 2 * len(blades) <= _MAX_LABELS:
        names = [f"Turbine {t.name}, {when}" for _, t, _ in blades for when in ("before", "after")]
        panels[0].legend([printable(name) for name in names], fontsize="small")
    return figure

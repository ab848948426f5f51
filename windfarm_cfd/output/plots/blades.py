"""Pictures of blades: their loads, and their shape before and after an optimisation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windfarm_cfd.arrays import Array
from windfarm_cfd.site import Turbine

_MOST_LABELS = 10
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


def blade_loads(title: str, names: Sequence[str], tables: Sequence[Mapping[str, Array]]) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(2, 2, sharex=True)
    for axes, (column, label) in zip(panels.flat, _LOADS.items(), strict=True):
        for table in tables:
            axes.plot(table["radius_m"], table[column], marker="o", markersize=3)
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    for axes in panels[1]:
        axes.set_xlabel("Radius (m)")
    if 1 < len(names) <= _MOST_LABELS:
        _add_legend(panels[0, 0], [f"Turbine {name}" for name in names])
    return figure


def blade_design(
    title: str, kinds: Sequence[str], blades: Sequence[tuple[Array, Turbine, Turbine]]
) -> Figure:
    """Each blade is its nodes' radii, and its turbine before and after."""
    shown = [kind for kind in _SHAPES if kind in kinds]
    figure = Figure(figsize=(8, 1 + 2.8 * len(shown)), layout="constrained")
    figure.suptitle(title, parse_math=False)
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
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel("Radius (m)")
    if 2 * len(blades) <= _MOST_LABELS:
        names = [f"Turbine {t.name}, {when}" for _, t, _ in blades for when in ("before", "after")]
        _add_legend(panels[0], names)
    return figure


def _add_legend(axes: Axes, labels: Sequence[str]) -> None:
    for text in axes.legend(labels, fontsize="small").get_texts():
        text.set_parse_math(False)

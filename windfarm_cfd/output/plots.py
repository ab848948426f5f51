"""Pictures of the farm, the wind and the optimisation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from windfarm_cfd.arrays import Array
from windfarm_cfd.output.hub_plane import HubPlane
from windfarm_cfd.results import OptimizationStep
from windfarm_cfd.rotors import RotorFrame
from windfarm_cfd.site import Turbine, Wind

_MOST_LABELS = 40
_WIDTH = 9.0  # inches


def farm_plan(
    title: str,
    bounds: Array,
    turbines: Sequence[Turbine],
    wind: Wind,
    outline: Array | None = None,
) -> Figure:
    """The rotors from above, inside the `outline` that they must keep to, if there is one."""
    figure, axes = _map(title, bounds, margin=1.0)
    if outline is not None:
        axes.fill(*outline.T, facecolor="none", edgecolor="tab:blue", linestyle="--")
    _draw_rotors(axes, turbines, wind, "black")
    return figure


def hub_height_wind(
    title: str,
    bounds: Array,
    plane: HubPlane,
    turbines: Sequence[Turbine],
    wind: Wind,
    start: Sequence[Turbine] = (),
) -> Figure:
    """`start` is the design before an optimisation."""
    figure, axes = _map(title, bounds, margin=2.0)
    if len(plane.triangles):
        x, y, speed = plane.triangles.reshape(-1, 3).T
        mesh = Triangulation(x, y, np.arange(len(x)).reshape(-1, 3))
        # Without a least range, the round-off in a uniform flow would fill the colour scale.
        lowest = min(speed.min(), 0.95 * speed.max())
        image = axes.tripcolor(mesh, speed, shading="gouraud", cmap="viridis", vmin=lowest)
        bar = axes.inset_axes((1.02, 0.0, 0.025, 1.0))
        figure.colorbar(image, cax=bar, label=f"Wind speed at {plane.height:.0f} m (m/s)")
    if start:
        lines = _rotor_lines(start, wind)
        axes.add_collection(LineCollection(lines, colors="black", linewidths=1, label="start"))
    _draw_rotors(axes, turbines, wind, "red")
    if start:
        axes.legend(loc="lower right", fontsize="small")
    return figure


def optimization_history(title: str, quantity: str, steps: Sequence[OptimizationStep]) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.add_subplot()
    axes.plot([step.number for step in steps], [step.objective for step in steps], marker="o")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xlabel("Step")
    axes.set_ylabel(quantity, parse_math=False)
    axes.set_title(title, parse_math=False)
    axes.grid(alpha=0.3)
    return figure


def _map(title: str, bounds: Array, margin: float) -> tuple[Figure, Axes]:
    """Axes in true proportion, placed by hand since an automatic layout draws everything twice."""
    (west, east), (south, north) = bounds[:2]
    proportion = (north - south) / (east - west)
    height = min(max((_WIDTH - margin - 0.6) * proportion, 1.5), 7.0) + 1.1
    figure = Figure(figsize=(_WIDTH, height))
    axes = figure.add_axes(
        (1.1 / _WIDTH, 0.6 / height, 1 - (margin + 0.6) / _WIDTH, 1 - 1.1 / height)
    )
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title(title, parse_math=False)
    return figure, axes


def _draw_rotors(axes: Axes, turbines: Sequence[Turbine], wind: Wind, colour: str) -> None:
    lines = _rotor_lines(turbines, wind)
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=2.5, label="final"))
    if len(turbines) <= _MOST_LABELS:
        for turbine, ends in zip(turbines, lines, strict=True):
            top = ends[ends[:, 1].argmax()]
            axes.annotate(
                turbine.name,
                (top[0], top[1]),
                xytext=(0, 3),
                textcoords="offset points",
                horizontalalignment="center",
                fontsize="small",
                parse_math=False,
            )


def _rotor_lines(turbines: Sequence[Turbine], wind: Wind) -> list[Array]:
    frames = [(RotorFrame(turbine, wind.angle, 2), turbine.radius) for turbine in turbines]
    return [frame.hub + np.outer((-radius, radius), frame.axes[1]) for frame, radius in frames]

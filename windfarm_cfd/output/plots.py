"""Pictures of the farm, the wind and the optimisation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from windfarm_cfd.arrays import Array
from windfarm_cfd.output.hub_plane import HubPlane
from windfarm_cfd.results import OptimizationStep
from windfarm_cfd.rotors import RotorFrame
from windfarm_cfd.site import Site, Turbine, Wind

_MOST_LABELS = 40
_COLOURS = 48
# The largest map, in inches. Its labels lie around it: save with bbox_inches="tight".
_MAP_WIDTH, _MAP_HEIGHT = 7.5, 6.0
_HALO = (withStroke(linewidth=2.5, foreground="white"),)


@dataclass(frozen=True)
class Scene:
    """What the maps of one run have in common."""

    site: Site
    bounds: Array
    is_round: bool
    fence: Array | None
    """The corners of the polygon that the hubs must keep to, where the layout is a control."""


def farm_plan(title: str, scene: Scene, turbines: Sequence[Turbine], wind: Wind) -> Figure:
    """The rotors from above."""
    figure, axes = _map(title, scene)
    if scene.is_round:
        centre, radius = scene.bounds[:2].mean(axis=1), np.ptp(scene.bounds[0]) / 2
        axes.add_patch(Circle(centre, radius, fill=False, edgecolor="grey"))
    _draw_farm(axes, scene, turbines, wind)
    return figure


def hub_height_wind(
    title: str, scene: Scene, plane: HubPlane, turbines: Sequence[Turbine], wind: Wind
) -> Figure:
    """The rotors on a map of the wind speed."""
    figure, axes = _map(title, scene)
    if len(plane.triangles):
        x, y, speed = plane.triangles.reshape(-1, 3).T
        mesh = Triangulation(x, y, np.arange(len(x)).reshape(-1, 3))
        # Without a least range, the round-off in a uniform flow would fill the colour scale.
        highest = 1.001 * max(speed.max(), 1e-3)
        levels = np.linspace(min(0.999 * speed.min(), 0.95 * highest), highest, _COLOURS + 1)
        image = axes.tricontourf(mesh, speed, levels=levels, cmap="YlGnBu_r")
        width, height = _map_size(scene)
        length = max(height, 2.2) / height
        gap = 0.45 if length > 1 else 0.15  # A bar taller than the map must clear its last label.
        bar = axes.inset_axes((1 + gap / width, (1 - length) / 2, 0.18 / width, length))
        label = f"Wind speed at {plane.height:.0f} m (m/s)"
        figure.colorbar(image, cax=bar, label=label, ticks=MaxNLocator(8, steps=[1, 2, 5, 10]))
    _draw_farm(axes, scene, turbines, wind)
    return figure


def optimization_history(title: str, quantity: str, steps: Sequence[OptimizationStep]) -> Figure:
    figure = Figure(figsize=(7, 4))
    axes = figure.add_subplot()
    axes.plot([step.number for step in steps], [step.objective for step in steps], marker="o")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xlabel("Step")
    axes.set_ylabel(quantity, parse_math=False)
    axes.set_title(title, parse_math=False)
    axes.grid(alpha=0.3)
    start = steps[0].objective
    if per_cent := abs(start) / 100:
        conversions = (lambda y: (y - start) / per_cent, lambda change: start + change * per_cent)
        relative = axes.secondary_yaxis("right", functions=conversions)
        relative.set_ylabel("Change from the start (%)")
    return figure


def _map_size(scene: Scene) -> tuple[float, float]:
    width, height = np.ptp(scene.bounds[:2], axis=1)
    scale = min(_MAP_WIDTH / width, _MAP_HEIGHT / height)
    return scale * width, scale * height


def _map(title: str, scene: Scene) -> tuple[Figure, Axes]:
    """Axes in true proportion, with no more ticks than their labels have room for."""
    width, height = _map_size(scene)
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=scene.bounds[0], ylim=scene.bounds[1], xlabel="x (m)", ylabel="y (m)")
    for axis, room in ((axes.xaxis, width / 0.9), (axes.yaxis, height / 0.4)):
        count = int(np.clip(room, 1, 8))
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title(title, parse_math=False, y=1.0, pad=16 if height < 1 else 8)
    return figure, axes


def _draw_farm(axes: Axes, scene: Scene, turbines: Sequence[Turbine], wind: Wind) -> None:
    _draw_ground(axes, scene)
    if scene.fence is not None:
        axes.fill(*scene.fence.T, fill=False, edgecolor="0.25", linestyle="--", label="site")
    before, lines = _rotor_lines(scene.site.turbines, wind), _rotor_lines(turbines, wind)
    has_changed = not np.array_equal(before, lines)
    if has_changed:
        axes.add_collection(LineCollection(before, colors="0.1", linewidths=1, label="start"))
    axes.add_collection(LineCollection(lines, colors="tab:red", linewidths=2.5, label="rotors"))
    if len(turbines) <= _MOST_LABELS:
        for turbine, ends in zip(turbines, lines, strict=True):
            axes.annotate(
                turbine.name,
                tuple(ends[ends[:, 1].argmax()]),
                xytext=(0, 4),
                textcoords="offset points",
                horizontalalignment="center",
                fontsize="small",
                parse_math=False,
                path_effects=_HALO,
            )
    if has_changed or scene.fence is not None:
        below = (0.5, -0.5 / _map_size(scene)[1])
        axes.legend(loc="upper center", bbox_to_anchor=below, ncols=3, frameon=False)


def _draw_ground(axes: Axes, scene: Scene) -> None:
    if scene.site.terrain.is_flat:
        return
    x, y = np.meshgrid(*(np.linspace(*ends, 120) for ends in scene.bounds[:2]))
    elevation = scene.site.terrain.elevation(x.ravel(), y.ravel()).reshape(x.shape)
    if scene.is_round:
        outside = np.hypot(x - x.mean(), y - y.mean()) > np.ptp(x) / 2
        elevation = np.ma.masked_where(outside, elevation)
    low, high = elevation.min(), elevation.max()
    # A contour at the level of a plain would trace its round-off.
    margin = 0.02 * (high - low)
    levels = [z for z in MaxNLocator(5).tick_values(low, high) if low + margin < z < high - margin]
    if high - low > 0.1 and levels:
        contours = axes.contour(x, y, elevation, levels, colors="saddlebrown", linewidths=0.6)
        axes.clabel(contours, fmt="%g m", fontsize="x-small")


def _rotor_lines(turbines: Sequence[Turbine], wind: Wind) -> list[Array]:
    frames = [(RotorFrame(turbine, wind.angle, 2), turbine.radius) for turbine in turbines]
    return [frame.hub + np.outer((-radius, radius), frame.axes[1]) for frame, radius in frames]

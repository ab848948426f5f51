"""Pictures of the farm, the wind and the optimisation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.output.drawing.axes import Axes, Scale, draw_upright_scale, round_values
from windfarm_cfd.output.drawing.charts import Series, line_chart
from windfarm_cfd.output.drawing.marks import GREY, INK, RED, Drawing, Line, Raster, Text
from windfarm_cfd.results import OptimizationStep
from windfarm_cfd.rotors import RotorFrame
from windfarm_cfd.site import Site, Turbine, Wind

_MOST_LABELS, _LONGEST_LABEL = 40, 24
_LARGEST_MAP = (560.0, 460.0)  # points
_BROWN = "#8b4513"
_LEVELS = 48
_SHOWN_WAKE, _SHOWN_AROUND = 8.0, 3.0  # diameters
# Cynthia Brewer's scheme YlGnBu (colorbrewer2.org), from slow to fast.
_SPEED_COLOURS = "081d58 253494 225ea8 1d91c0 41b6c4 7fcdbb c7e9b4 edf8b1 ffffd9"


@dataclass(frozen=True)
class HubPlane:
    height: float
    """Above the ground, in m."""
    triangles: Array
    """(triangle, corner, [x, y, speed])."""


@dataclass(frozen=True)
class Scene:
    """What the maps of one run have in common."""

    site: Site
    bounds: Array
    is_round: bool
    fence: Array | None
    """The corners of the polygon that the hubs must keep to, where the layout is a control."""

    @cached_property
    def contours(self) -> list[tuple[float, Array]]:
        """Lines of the ground, each with its elevation."""
        if self.site.terrain.is_flat:
            return []
        from contourpy import contour_generator

        x, y = np.meshgrid(*(np.linspace(*ends, 120) for ends in self.bounds[:2]))
        elevation = self.site.terrain.elevation(x.ravel(), y.ravel()).reshape(x.shape)
        if self.is_round:
            outside = np.hypot(x - x.mean(), y - y.mean()) > np.ptp(x) / 2
            elevation = np.ma.masked_where(outside, elevation)
        low, high = float(elevation.min()), float(elevation.max())
        if high - low <= 0.1:
            return []
        # A contour at the level of a plain would trace its round-off.
        margin, tracer = (
            0.02 * (high - low),
            contour_generator(x, y, elevation, line_type="Separate"),
        )
        levels = round_values(low + margin, high - margin, 6).tolist()
        return [(level, np.asarray(line)) for level in levels for line in tracer.lines(level)]


def surroundings(site: Site, fence: Array | None, bounds: Array) -> Array:
    """The part of a far larger domain that holds the farm and its wakes."""
    points = np.array([(turbine.x, turbine.y) for turbine in site.turbines])
    points = points if fence is None else np.vstack([points, fence])
    angles = np.array([wind.angle for wind in site.winds])
    wakes = _SHOWN_WAKE * site.largest_diameter * np.column_stack([np.cos(angles), np.sin(angles)])
    room = _SHOWN_AROUND * site.largest_diameter
    low = points.min(axis=0) + np.minimum(wakes.min(axis=0), -room)
    high = points.max(axis=0) + np.maximum(wakes.max(axis=0), room)
    return np.vstack([np.clip(np.column_stack([low, high]), *np.hsplit(bounds[:2], 2)), bounds[2]])


def farm_plan(
    title: str,
    scene: Scene,
    turbines: Sequence[Turbine],
    wind: Wind,
    largest: tuple[float, float] = _LARGEST_MAP,
) -> Drawing:
    """The rotors from above."""
    axes = _map("The rotors from above", scene, largest)
    if scene.is_round:
        centre, radius = scene.bounds[:2].mean(axis=1), np.ptp(scene.bounds[0]) / 2
        turn = np.linspace(0, 2 * np.pi, 121)
        rim = centre + radius * np.column_stack([np.cos(turn), np.sin(turn)])
        axes.drawing.add_line(axes.place(rim), GREY)
    _draw_farm(axes, title, scene, turbines, wind)
    return axes.drawing


def hub_height_wind(
    title: str, scene: Scene, plane: HubPlane, turbines: Sequence[Turbine], wind: Wind
) -> Drawing:
    """The rotors on a map of the wind speed."""
    axes = _map("The wind speed at hub height", scene, _LARGEST_MAP)
    if len(plane.triangles):
        _draw_speed(axes, plane)
    _draw_farm(axes, title, scene, turbines, wind)
    return axes.drawing


def optimization_history(
    title: str,
    quantity: str,
    steps: Sequence[OptimizationStep],
    size: tuple[float, float] = (460.0, 270.0),
) -> Drawing:
    series = Series([step.number for step in steps], [step.objective for step in steps])
    axes = line_chart(
        "The objective at each step", [series], ("Step", quantity), counts=True, size=size
    )
    axes.draw_title(title)
    start = steps[0].objective
    if per_cent := abs(start) / 100:
        low, high = ((end - start) / per_cent for end in (axes.y.low, axes.y.high))
        change = Scale("Change from the start (%)", low, high)
        draw_upright_scale(axes.drawing, change, axes.width, (0.0, axes.height), side=1)
    return axes.drawing


def _map(description: str, scene: Scene, largest: tuple[float, float]) -> Axes:
    """Axes in true proportion."""
    extent = np.ptp(scene.bounds[:2], axis=1)
    width, height = (extent * (largest / extent).min()).tolist()
    x, y = (
        Scale(f"{name} (m)", *ends) for name, ends in zip("xy", scene.bounds.tolist(), strict=False)
    )
    return Axes(Drawing(description), x, y, width, height)


def _draw_speed(axes: Axes, plane: HubPlane) -> None:
    from windfarm_cfd.output.drawing.pixels import PIXELS_PER_POINT, fill_triangles

    corners = plane.triangles.reshape(-1, 3)
    speed, size = corners[:, 2], np.array([axes.width, axes.height])
    # Without a least range, the round-off in a uniform flow would fill the colour scale.
    highest = 1.001 * max(speed.max(), 1e-3)
    lowest = min(0.999 * speed.min(), 0.95 * highest)
    scale = Scale(f"Wind speed at {plane.height:.0f} m (m/s)", lowest, highest)
    counts = np.ceil(PIXELS_PER_POINT * size)
    placed = np.column_stack(
        [axes.place(corners[:, :2]) * counts / size, _LEVELS * scale.share(speed)]
    )
    levels = fill_triangles(placed.reshape(-1, 3, 3), int(counts[0]), int(counts[1]))

    anchors = np.frombuffer(bytes.fromhex(_SPEED_COLOURS), np.uint8).reshape(-1, 3)
    stops = np.linspace(0, _LEVELS - 1, len(anchors))
    colours = np.column_stack([np.interp(range(_LEVELS), stops, each) for each in anchors.T])
    palette = np.vstack([colours, (255, 255, 255)]).round().astype(np.uint8)
    pixels = np.fmin(levels, _LEVELS).astype(np.uint8)  # NaN becomes the white after the levels.
    axes.drawing.marks.append(Raster(np.array([(0, 0), size]), pixels, palette))

    length = max(axes.height, 160.0)
    # A bar taller than the map must clear its last label.
    left, top = axes.width + (34 if length > axes.height else 12), (axes.height - length) / 2
    right, bottom = left + 13, top + length
    bar = np.arange(_LEVELS, dtype=np.uint8)[::-1, None].copy()
    axes.drawing.marks.append(Raster(np.array([(left, top), (right, bottom)]), bar, palette))
    axes.drawing.add_line([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])
    draw_upright_scale(axes.drawing, scale, right, (top, bottom), side=1)


def _draw_farm(
    axes: Axes, title: str, scene: Scene, turbines: Sequence[Turbine], wind: Wind
) -> None:
    marks, legend = axes.drawing.marks, []
    _draw_ground(axes, scene)
    axes.draw_frame()
    axes.draw_title(title, gap=20.0 if axes.height < 70 else 12.0)
    if scene.fence is not None:
        fence = Line(axes.place(np.vstack([scene.fence, scene.fence[:1]])), GREY, is_dashed=True)
        marks.append(fence)
        legend.append(("site", fence))
    before = [Line(ends, INK) for ends in _rotor_ends(axes, scene.site.turbines, wind)]
    rotors = [Line(ends, RED, 2.5) for ends in _rotor_ends(axes, turbines, wind)]
    if not np.array_equal([line.points for line in before], [line.points for line in rotors]):
        marks += before
        legend.append(("start", before[0]))
    marks += rotors
    for turbine, rotor in zip(turbines, rotors, strict=True) if len(rotors) <= _MOST_LABELS else ():
        (x, y), name = rotor.points[rotor.points[:, 1].argmin()], turbine.name
        label = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        marks.append(Text(x, y - 4, label, size=11.0, has_halo=True))
    if legend and rotors:
        axes.draw_legend([*legend, ("rotors", rotors[0])])


def _draw_ground(axes: Axes, scene: Scene) -> None:
    """The longest line of each level has its label, each at another place along it."""
    for _, line in scene.contours:
        axes.drawing.add_line(axes.place(line), _BROWN, 0.6)
    longest = dict(sorted(scene.contours, key=lambda contour: len(contour[1])))
    for index, (level, line) in enumerate(sorted(longest.items())):
        x, y = axes.place(line)[int((0.3 + 0.382 * index) % 1 * len(line))]
        label = Text(x, y + 3, f"{level:g} m", size=9.0, colour=_BROWN, has_halo=True)
        axes.drawing.marks.append(label)


def _rotor_ends(axes: Axes, turbines: Sequence[Turbine], wind: Wind) -> list[Array]:
    frames = [
        (RotorFrame(turbine.in_direction(wind.direction), wind.angle, 2), turbine.radius)
        for turbine in turbines
    ]
    return [axes.place(f.hub + np.outer((-radius, radius), f.axes[1])) for f, radius in frames]

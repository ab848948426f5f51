"""What the report shows. A section is left out where its function returns None."""

from __future__ import annotations

import math
import platform
import time
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from operator import attrgetter

import numpy as np
import scipy

from windfarm_cfd import __version__
from windfarm_cfd.constants import MIN_CELLS_PER_DIAMETER
from windfarm_cfd.output.drawing.charts import COLOURS, Series, line_chart
from windfarm_cfd.output.report import study_sections
from windfarm_cfd.output.report.blocks import (
    Block,
    Chart,
    Column,
    Facts,
    Items,
    Picture,
    Section,
    Table,
    number,
    numbers,
)
from windfarm_cfd.output.report.energy_section import annual_energy
from windfarm_cfd.output.report.story import Story
from windfarm_cfd.results import TurbineResult, WindResult

_MOST_LINES, _MOST_INSTANTS = 36, 2000


def headline_figures(story: Story) -> dict[str, str]:
    figures, result, winds = {}, story.result, len(story.site.winds)
    if result is not None:
        is_start = story.case.optimization.optimize and result.optimization is None
        name = "Power at the start" if is_start else "Mean power" if winds > 1 else "Power"
        figures[name] = f"{number(result.power_kw)} kW"
        if result.optimization is not None and result.initial_power_kw > 0:
            figures["Change in power"] = f"{result.power_kw / result.initial_power_kw - 1:+z.1%}"
    if result is not None and result.energy is not None:
        figures["Net energy"] = f"{number(result.energy.net_gwh, ',.2f')} GWh a year"
        figures["Loss"] = f"{result.energy.loss:z.1%}"
    figures["Turbines"] = str(len(story.site.turbines))
    if winds > 1:
        figures["Winds solved"] = f"{len(story.winds)} of {winds}"
    figures["Warnings"] = str(len(story.warnings))
    return figures


def warnings(story: Story) -> Section | None:
    return Section("Warnings", [Items(story.warnings)]) if story.warnings else None


def wind_maps(story: Story) -> Section | None:
    is_optimized = story.case.optimization.optimize
    pictures = _pictures(
        story,
        hub_height_wind_start="The case's own design",
        hub_height_wind="The final design" if is_optimized else "The wind speed at hub height",
    )
    note = "In the wind of greatest weight. " * (len(story.site.winds) > 1)
    note += "At the last instant. " * story.case.is_unsteady
    note += "Each map has its own colour scale." * (len(pictures) > 1)
    return Section("Wind map", pictures, note.strip()) if pictures else None


def turbine_columns(turbines: Sequence[TurbineResult]) -> list[Column]:
    """A quantity that no turbine has is left out."""

    def of(name: str) -> list[float]:
        return [getattr(turbine, name) for turbine in turbines]

    columns = [
        Column("Turbine", [turbine.name for turbine in turbines], "Total"),
        numbers("Power (kW)", of("power_kw"), has_total=True, has_bars=True),
        numbers("Thrust (kN)", of("thrust_kn"), has_total=True),
        numbers("x (m)", of("x")),
        numbers("y (m)", of("y")),
        numbers("Hub height (m)", of("hub_height")),
        numbers("Diameter (m)", of("rotor_diameter")),
        numbers("Yaw (°)", np.degrees(of("yaw"))),
    ]
    if any(of("axial")):
        columns.append(numbers("Axial induction", of("axial"), ".3f"))
    if any(of("derating")):
        columns.append(numbers("Derating", of("derating"), ".3f"))
    if any(of("turbulence_intensity")):
        columns.append(numbers("Turbulence (%)", np.multiply(100, of("turbulence_intensity"))))
    if any(of("rpm")):
        columns += [numbers("rpm", of("rpm"), ".2f"), numbers("Pitch (°)", np.degrees(of("pitch")))]
    return columns


def turbine_powers(story: Story) -> Section | None:
    if (result := story.result) is None or not result.turbines:
        return None
    note = f"At an air density of {result.air_density:g} kg/m³."
    if result.energy is not None:
        note += " The power is the mean over the year."
    elif len(result.winds) > 1:
        note += f" The weighted mean over {len(result.winds)} winds."
    if story.case.is_unsteady:
        note += " The mean over the recorded time."
    if story.case.optimization.optimize:
        note += " Of the final design." if result.optimization else " Of the case's own design."
    return Section("Power per turbine", [Table(turbine_columns(result.turbines))], note)


def wind_powers(story: Story) -> Section | None:
    by_index = dict(enumerate(story.result.winds)) if story.result else story.winds
    if len(story.site.winds) < 2 or not by_index:
        return None
    indices = sorted(by_index)
    winds = [by_index[index] for index in indices]
    total = sum(wind.weight for wind in story.site.winds)
    columns = [
        Column("Wind", [str(index + 1) for index in indices]),
        numbers("Towards (°)", [math.degrees(wind.angle) for wind in winds]),
        numbers("Speed (m/s)", [wind.speed for wind in winds], ".2f"),
        numbers("Power (kW)", [wind.power_kw for wind in winds], has_bars=True),
        numbers("Weight (%)", [100 * wind.weight / total for wind in winds], ".2f"),
    ]
    table = Table(columns, "Each wind" if len(winds) > _MOST_LINES else "")
    note = "Angles say where the wind blows to, anticlockwise from the x axis."
    return Section("Power per wind", [_wind_chart(indices, winds), table], note)


def convergence(story: Story) -> Section | None:
    solves = [(index, wind.residuals) for index, wind in sorted(story.winds.items())]
    if not (solves := [(index, residuals) for index, residuals in solves if residuals]):
        return None
    steps = sorted(len(residuals) - 1 for _, residuals in solves)
    facts = {
        "Steps": _range(steps[0], steps[-1], ".0f"),
        "Largest final residual": f"{max(residuals[-1] for _, residuals in solves):.1e}",
        "Tolerance": f"{story.case.solver.tolerance:.1e}",
    }
    shown = sorted(solves, key=lambda solve: -len(solve[1]))[:_MOST_LINES]
    has_labels = 1 < len(shown) <= len(COLOURS)
    series = [
        Series(range(len(each)), each, f"Wind {index + 1}", COLOURS[place])
        if has_labels
        else Series(range(len(each)), each)
        for place, (index, each) in enumerate(sorted(shown))
    ]
    labels = ("Step", "Residual over a cold start's")
    axes = line_chart("The residual at each step", series, labels, log="y", counts=True)
    caption = f"The {len(shown)} slowest winds" if len(shown) < len(solves) else ""
    note = "Of the case's own design." if story.case.optimization.optimize else ""
    return Section("Convergence", [Facts(facts), Chart(axes.drawing, caption)], note)


def course_in_time(story: Story) -> Section | None:
    table = "data/power_data.csv"
    if not (story.case.is_unsteady and table in story.files):
        return None
    with (story.root / table).open(encoding="utf-8") as file:
        cells = [(row.split(",", 2)[1], row.rpartition(",")[2]) for row in file if "," in row]
    # The last row always counts.
    times, powers = np.array(cells[:: -1 - len(cells) // _MOST_INSTANTS][::-1], dtype=float).T
    shares = 100 * powers / (np.abs(powers).max() or 1.0)
    labels = ("Time (s)", "Farm power (% of its greatest)")
    axes = line_chart("The farm's power over time", [Series(times, shares)], labels)
    facts = {"Time steps": f"{len(cells):,}", "Time reached": f"{times[-1]:.6g} s"}
    note = "A mean is to be trusted once the power has stopped drifting."
    return Section("Convergence in time", [Facts(facts), Chart(axes.drawing)], note)


def blades(story: Story) -> Section | None:
    pictures = _pictures(
        story, blade_loads="Mean loads along the blade", blade_design="The blade before and after"
    )
    return Section("Blades", pictures) if pictures else None


def mesh(story: Story) -> Section | None:
    if story.mesh is None:
        return None
    facts = {"Cells": f"{story.mesh.cells:,}", "Unknowns": f"{story.mesh.unknowns:,}"}
    if not len(start := story.mesh.cells_per_diameter):
        return Section("Mesh", [Facts(facts)])
    facts["Cells per diameter"] = _range(start.min(), start.max(), ".1f")
    columns = [
        Column("Turbine", [turbine.name for turbine in story.site.turbines]),
        numbers("Cells per diameter", start, has_bars=True),
    ]
    if (final := story.final_cells_per_diameter) is not None:
        facts["In the final layout"] = _range(final.min(), final.max(), ".1f")
        columns.append(numbers("In the final layout", final, has_bars=True))
    note = (
        f"Below {MIN_CELLS_PER_DIAMETER:g} cells per diameter, power depends strongly on the mesh."
    )
    return Section("Mesh", [Facts(facts), Table(columns, "At each rotor")], note)


def the_case(story: Story) -> Section:
    case, winds = story.case, story.site.winds
    speeds, angles = [wind.speed for wind in winds], [math.degrees(wind.angle) for wind in winds]
    facts = {"File": case.source.name, "Domain": f"{case.dimension}D, {case.domain.type}"}
    if story.scene is not None and case.domain.type != "auto":
        sides = np.ptp(story.scene.bounds, axis=1)
        facts["Size"] = " \N{MULTIPLICATION SIGN} ".join(f"{side:,.0f}" for side in sides) + " m"
    facts |= {
        "Terrain": "flat" if story.site.terrain.is_flat else "uneven",
        "Rotors": f"{len(story.site.turbines)}, {case.turbines.type}",
        "Wind speed": f"{_range(min(speeds), max(speeds), '.4g')} m/s",
        "Towards": f"{_range(min(angles), max(angles), '.4g')}°",
        "Profile": str(case.boundary_conditions.vel_profile),
        "Solver": case.solver.type,
        "Engine": case.engine,
        **({"Elements": str(case.function_space.type)} if case.engine == "fem" else {}),
        "Turbulence model": case.problem.turbulence_model or "none",
        "Viscosity": f"{case.problem.viscosity:g} m²/s",
    }
    given = {
        key: value
        for key, value in story.settings.items()
        if not key.startswith("the ") and value != "None"
    }
    return Section("Case", [Facts(facts), Facts(given, "Every parameter")])


def versions(story: Story) -> Section:
    seconds = timedelta(seconds=round(time.time() - story.began))
    facts = {
        "windfarm_cfd": __version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        **story.versions,
        "Ranks": str(story.ranks),
        "Written": f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
        "Time since resuming" if story.is_resumed else "Time taken": str(seconds),
    }
    return Section("Versions", [Facts(facts)])


def _wind_chart(indices: Sequence[int], winds: Sequence[WindResult]) -> Chart:
    """Against the direction, with a line for each speed; or else in the winds' order."""
    speeds, powers = sorted({wind.speed for wind in winds}), [wind.power_kw for wind in winds]
    counts = False
    if len({wind.angle for wind in winds}) == 1:
        label, ordered = "Wind speed (m/s)", sorted(winds, key=attrgetter("speed"))
        series = [Series([wind.speed for wind in ordered], [wind.power_kw for wind in ordered])]
    elif len(speeds) <= min(len(COLOURS), len(winds) / 2):
        label, series = "Wind towards (°)", []
        for speed, colour in zip(speeds, COLOURS, strict=False):
            points = sorted((math.degrees(w.angle), w.power_kw) for w in winds if w.speed == speed)
            x, y = np.transpose(points)
            series.append(Series(x, y, f"{speed:.3g} m/s" * (len(speeds) > 1), colour))
    else:
        label, series, counts = "Wind", [Series(np.add(indices, 1), powers)], True
    labels = (label, "Farm power (kW)")
    return Chart(line_chart("The farm's power in each wind", series, labels, counts=counts).drawing)


def _pictures(story: Story, **captions: str) -> list[Block]:
    """Those that this run has drawn."""
    names = {f"plots/{name}.png": caption for name, caption in captions.items()}
    return [Picture(story.root / name, text) for name, text in names.items() if name in story.files]


def _range(low: float, high: float, style: str) -> str:
    return " to ".join(dict.fromkeys((number(low, style), number(high, style))))


SECTIONS: tuple[Callable[[Story], Section | None], ...] = (
    warnings,
    wind_maps,
    annual_energy,
    turbine_powers,
    wind_powers,
    study_sections.optimization,
    study_sections.gradient_checks,
    blades,
    convergence,
    course_in_time,
    mesh,
    the_case,
    versions,
)

"""The annual energy of a wind rose, as tables and a picture."""

from __future__ import annotations

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.output import drawing
from windfarm_cfd.output.drawing.axes import round_values
from windfarm_cfd.output.drawing.marks import BLUE, FAINT, GREY, Drawing, Line, Text
from windfarm_cfd.output.folder import RunFolder
from windfarm_cfd.output.tables import text as tables
from windfarm_cfd.results import AnnualEnergy, Result
from windfarm_cfd.sweep.aep import losses

_RADIUS = 150.0  # points
_WIDEST_SECTOR = 30.0  # degrees


def write_energy(folder: RunFolder, result: Result) -> None:
    if (energy := result.energy) is None:
        return
    gross, net = np.array(energy.gross_by_direction_gwh), np.array(energy.net_by_direction_gwh)
    names = [turbine.name for turbine in result.turbines]
    for file, axis, first in (
        ("aep_by_turbine", 0, {"name": names}),
        (
            "aep_by_direction",
            1,
            {"direction_deg": energy.directions, "frequency": energy.frequencies},
        ),
    ):
        sums = gross.sum(axis=axis), net.sum(axis=axis)
        figures = {"gross_gwh": sums[0], "net_gwh": sums[1], "loss": losses(*sums)}
        tables.write_columns(folder, f"data/{file}.csv", {**first, **figures})
    both: dict[str, tables.Column] = {
        "direction_deg": np.repeat(energy.directions, len(names)),
        "name": names * len(gross),
        "gross_gwh": gross.ravel(),
        "net_gwh": net.ravel(),
    }
    tables.write_columns(folder, "data/aep.csv", both)
    if folder.is_writer:
        with folder.replacing("plots/annual_energy.png") as path:
            drawing.save(energy_rose(energy, f"{result.name}: {energy.net_gwh:.4g} GWh"), path)


def energy_rose(energy: AnnualEnergy, title: str = "") -> Drawing:
    """The farm's gross and net energy from each direction, as sectors of that radius."""
    gross, net = (
        np.sum(each, axis=1)
        for each in (energy.gross_by_direction_gwh, energy.net_by_direction_gwh)
    )
    highest = max(gross.max(), net.max(), 1e-12)
    rose = Drawing("Gross and net energy from each direction")

    def arc(radius: float, first: float, last: float) -> Array:
        bearings = np.radians(np.linspace(first, last, 2 + round(last - first)))
        return _RADIUS * radius / highest * np.column_stack([np.sin(bearings), -np.cos(bearings)])

    levels = round_values(0.1 * highest, highest, 4).tolist()
    for level in levels:
        rose.add_line(arc(level, 0, 360), FAINT, 0.7)
    gaps = np.diff([*energy.directions, energy.directions[0] + 360])
    half = 0.42 * min(gaps.min(), _WIDEST_SECTOR)
    for values, colour in ((gross, GREY), (net, BLUE)):
        for direction, value in zip(energy.directions, values, strict=True):
            rim = arc(value, direction - half, direction + half)
            rose.marks.append(Line(np.vstack([(0, 0), rim, (0, 0)]), colour, 1.4))
    for level in levels:
        x, y = arc(level, 135, 135)[0]
        rose.marks.append(Text(x, y + 3, f"{level:g}", size=10.0, has_halo=True))
    for bearing, letter in zip(range(0, 360, 90), "NESW", strict=True):
        x, y = 1.1 * arc(highest, bearing, bearing)[0]
        rose.marks.append(Text(x, y + 4, letter))
    for x, label, colour in ((-70.0, "Gross (GWh)", GREY), (70.0, "Net (GWh)", BLUE)):
        rose.marks.append(Text(x, 1.3 * _RADIUS, label, colour=colour))
    if title:
        rose.marks.append(Text(0.0, -1.25 * _RADIUS, title, size=14.0))
    return rose

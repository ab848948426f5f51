"""The annual energy of a wind rose, as tables and a picture."""

from __future__ import annotations

import numpy as np

from windfarm_cfd.output.folder import RunFolder
from windfarm_cfd.output.plots.energy import energy_rose
from windfarm_cfd.output.plots.figures import save
from windfarm_cfd.output.tables import text as tables
from windfarm_cfd.results import Result
from windfarm_cfd.sweep.aep import losses


def write_energy(folder: RunFolder, result: Result, *, plot: bool) -> None:
    """Write the AEP tables of a wind-rose run, and with `plot` its energy rose."""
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
    if plot and folder.is_writer:
        with folder.replacing("plots/annual_energy.png") as path:
            save(energy_rose(energy, f"{result.name}: {energy.net_gwh:.4g} GWh"), path)

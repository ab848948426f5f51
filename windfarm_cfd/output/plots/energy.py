"""The annual energy by wind direction."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from windfarm_cfd.output.plots.figures import add_legend, new_axes, styled
from windfarm_cfd.results import AnnualEnergy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_SECTOR = 30.0  # degrees


@styled()
def energy_rose(energy: AnnualEnergy, title: str = "") -> Figure:
    """Plot the farm's gross and net energy from each direction, as sectors of that radius."""
    axes = new_axes("Gross and net energy from each direction", title, (260.0, 260.0), "polar")
    axes.set(theta_zero_location="N", theta_direction=-1, rlabel_position=135, axisbelow=False)
    axes.set_thetagrids(range(0, 360, 90), list("NESW"))
    gaps = np.diff([*energy.directions, energy.directions[0] + 360])
    width = np.radians(0.84 * min(gaps.min(), _WIDEST_SECTOR))
    for label, values, colour in (
        ("Gross (GWh)", energy.gross_by_direction_gwh, "#ccd2d8"),
        ("Net (GWh)", energy.net_by_direction_gwh, "#5b9fd6"),
    ):
        radii = np.sum(values, axis=1)
        axes.bar(np.radians(energy.directions), radii, width, color=colour, label=label)
    add_legend(axes, offset=26.0)
    return axes.figure

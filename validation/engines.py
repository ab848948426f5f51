"""The two engines on the same small farms."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from runner import Runner

_DIAMETER, _HUB_HEIGHT = 80.0, 70.0
# In diameters, in a wind along x.
_ROW = ((0, 0), (5, 0), (10, 0))
_IRREGULAR = ((0, 0), (0.9, 1.7), (4.3, 0.45), (5.2, 1.95), (8.6, 1.1))
# The hubs, and their yaws in degrees.
_FARMS = {
    "row": (_ROW, (0, 0, 0)),
    "yawed_row": (_ROW, (25, 20, 0)),
    "irregular": (_IRREGULAR, (0, 0, 0, 0, 0)),
    "yawed_irregular": (_IRREGULAR, (-25, 20, -20, 20, 0)),
}


def engines(runner: Runner) -> Figure:
    figure = Figure((10, 3), layout="constrained")
    panels = figure.subplots(1, len(_FARMS), sharey=True)
    for axes, name in zip(panels, _FARMS, strict=True):
        marching, fem = (_powers(runner, name, engine) for engine in ("marching", "fem"))
        print(f"{name}: marching {marching.round(3).tolist()}, fem {fem.round(3).tolist()}")
        print(
            f"{name}: largest difference {np.abs(fem - marching).max():.3f} of a free turbine's "
            f"power, total {100 * (fem.sum() / marching.sum() - 1):+.2f} %"
        )
        numbers = np.arange(1, len(fem) + 1)
        axes.plot(numbers, marching, "C0o", label="Marching")
        axes.plot(numbers, fem, "C1x", label="Finite elements")
        axes.set(title=name.replace("_", " ").capitalize(), xlabel="Turbine", xticks=numbers)
    panels[0].set(ylabel="Power over a free turbine's", ylim=(0, 1.05))
    panels[0].legend(loc="lower left")
    return figure


def _powers(runner: Runner, name: str, engine: str) -> np.ndarray:
    """Of V80s in 8 m/s, over the data sheet's."""
    hubs, yaws = _FARMS[name]
    layout = [(_DIAMETER * x, _DIAMETER * y) for x, y in hubs]
    farm = np.column_stack([layout, np.radians(yaws)])
    result = runner.run(
        f"{name}_{engine}",
        layout,
        {
            "wind_farm.path": runner.table(f"{name}.csv", "x,y,yaw", farm),
            "domain.wake_length": 2,
            "turbines.curves": str(runner.data / "hornsrev1_v80.csv"),
            "turbines.HH": _HUB_HEIGHT,
            "turbines.RD": _DIAMETER,
            "boundary_conditions.HH_vel": 8,
            "boundary_conditions.turbulence_intensity": 0.056,
            "solver.engine": engine,
            "solver.tolerance": 5e-4,
        },
    )
    sheet = runner.read("hornsrev1_v80.csv")
    free = np.interp(8, sheet["wind_speed_m_s"], sheet["power_kw"])
    return np.array([turbine.power_kw for turbine in result.turbines]) / free

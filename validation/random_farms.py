"""Seeded random farms at the limits of what the marching engine is meant for. All must converge."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from runner import Runner

import windfarm_cfd as wf

COUNT = 200
_DIAMETER, _LEAST_SPACING = 100.0, 2.0


def random_farms(runner: Runner) -> Figure:
    sweeps, failures = [], []
    for seed in range(COUNT):
        try:
            sweeps.append(len(run_random_farm(runner, seed).winds[0].residuals))
        except wf.WindfarmError as error:
            failures.append(seed)
            print(f"Seed {seed}: {error}")
    print(f"{len(sweeps)} of {COUNT} converged, in {np.median(sweeps):g} sweeps at the median")
    print(f"and {max(sweeps)} at most. Failed: {failures}")
    figure = Figure((5, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.hist(sweeps, bins=30)
    axes.set(xlabel="Sweeps", ylabel="Farms")
    return figure


def run_random_farm(runner: Runner, seed: int) -> wf.Result:
    """Each range is drawn at one of its ends as often as within it."""
    random = np.random.default_rng(seed)

    def draw(low: float, high: float) -> float:
        return float(random.choice([low, high, *random.uniform(low, high, 2)]))

    count, angle = int(random.integers(2, 17)), random.uniform(-np.pi, np.pi)
    places = _layout(random, count, draw(_LEAST_SPACING, 7)) * _DIAMETER * np.exp(1j * angle)
    yaws = np.radians(draw(0, 35)) * random.choice([-1, 0, 0.5, 1], count)
    heights = _DIAMETER * random.choice([draw(0.65, 1.3), draw(0.65, 1.3)], count)
    # Above rated, the thrust coefficient either stays or falls as that of a pitched rotor does.
    speeds, fall = np.arange(3.0, 26), random.choice([0, 3])
    thrusts = draw(0.7, 1.0) * np.minimum(11 / speeds, 1) ** fall
    curves = np.column_stack([speeds, 2.0 * np.minimum(speeds, 11) ** 3, thrusts])
    name, farm = f"random_{seed}", np.column_stack([places.real, places.imag, yaws, heights])
    header = "wind_speed_m_s,power_kw,thrust_coefficient"
    settings = {
        "wind_farm.path": runner.table(f"{name}_farm.csv", "x,y,yaw,HH", farm),
        "turbines.curves": runner.table(f"{name}_curves.csv", header, curves),
        "turbines.RD": _DIAMETER,
        "boundary_conditions.HH_vel": draw(3, 25),
        "boundary_conditions.inflow_angle": angle,
        "boundary_conditions.turbulence_intensity": draw(0.02, 0.25),
    }
    return runner.run(name, [(0.0, 0.0)], settings)


def _layout(random: np.random.Generator, count: int, spacing: float) -> np.ndarray:
    """As x + iy, in diameters: rows along the wind, or a scatter."""
    if random.random() < 0.5:
        rows, stagger = random.integers(1, 4), random.choice([0, 0.2])
        along, across = np.divmod(np.arange(count), rows)
        return spacing * (along + 1j * across) + 1j * stagger * along
    places: list[complex] = []
    while len(places) < count:
        place = complex(*random.uniform(0, 1.4 * spacing * np.sqrt(count), 2))
        if all(abs(place - other) >= spacing for other in places):
            places.append(place)
    return np.array(places)

"""The sections that set up the flow: spaces, boundaries, equations and solver."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from windfarm_cfd.io import limits
from windfarm_cfd.io.fields import (
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    Count,
    FilePath,
    Flag,
    Group,
    Kind,
    NotNegative,
    Number,
    Positive,
    any_angle,
    bounded,
    items,
    key,
    or_word,
    text,
    whole,
)
from windfarm_cfd.io.text import quote

# A key whose help starts with this gets a notice in a steady run.
UNSTEADY_ONLY = "Unsteady runs:"

_Degree = Annotated[int, whole(1, 30)]
_WIND_COUNT = whole(1, limits.WINDS)


class FunctionSpace(Group):
    """The finite elements."""

    type: Literal["linear", "taylor_hood"] = key(
        ..., "Linear or quadratic velocity; the pressure is linear."
    )
    quadrature_degree: _Degree = key(6, "Degree of the quadrature rule.")
    turbine_space: Literal["Quadrature", "CG"] = key(
        "Quadrature", "Where the force of a `numpy_disk` is sampled."
    )
    turbine_degree: _Degree = key(6, "Degree of that space.")


def _names(value: Any) -> tuple[str, ...]:
    listed = value if isinstance(value, list | tuple) else [value]
    return tuple(dict.fromkeys(text(name).strip().lower() for name in listed))


_Names = Annotated[tuple[str, ...], Kind("list of names", _names)]


class BoundaryTypes(Group):
    """The condition on each named boundary. A boundary that is not listed is free of stress."""

    inflow: _Names = key((), "The velocity is that of the inflow profile.")
    no_slip: _Names = key((), "The velocity is zero.")
    free_slip: _Names = key((), "Air slides along the boundary.")
    no_stress: _Names = key((), "Air leaves freely.")


def _markers(value: Any) -> dict[str, int]:
    if not isinstance(value, dict):
        raise ValueError(f"expected names with marker numbers, as in 'east: 1', got {quote(value)}")
    marker = whole(1).convert
    return {text(name).lower(): marker(id_) for name, id_ in value.items() if id_ is not None}


def _inflow_angle(value: Any) -> float | tuple[float, ...]:
    if not isinstance(value, list | tuple):
        return any_angle(value)
    start, stop, *count = items(value, "an angle, [start, stop] or [start, stop, count]", 2, 3)
    return (any_angle(start), any_angle(stop), *map(_WIND_COUNT.convert, count))


def intensity(value: Any) -> float:
    share = NUMBER.convert(value)
    if share >= 1:
        raise ValueError(f"is a fraction, not a percentage: {share:g}% is {share / 100:g}")
    if not 0.01 <= share <= 0.5:
        raise ValueError(f"expected a number from 0.01 to 0.5, got {share:g}")
    return float(share)


ROUGHNESS = bounded("number from 1e-12 to 5", lambda value: 1e-12 <= value <= 5)


class BoundaryConditions(Group):
    """The wind that comes in, and what holds on each boundary."""

    vel_profile: Literal["uniform", "power", "log", "turbsim"] = key(
        ..., "How speed varies with height; `uniform` in 2D. `turbsim` is turbulent and unsteady."
    )
    reference_speed: Positive = key(8.0, "Speed at `vel_height`.", "m/s", spelt="HH_vel")
    vel_height: Annotated[float | Literal["HH"], or_word(NUMBER, "HH")] = key(
        "HH",
        "The height of that speed; `HH` is the mean z of the hubs. With `turbulence_intensity` or "
        "`roughness_length` it counts from the ground, and `HH` is the mean hub height.",
        "m",
    )
    turbulence_intensity: Annotated[float, Kind("number from 0.01 to 0.5", intensity)] | None = key(
        None,
        "sqrt(2k/3) / U at `vel_height`, about 0.8 of what a cup anemometer gives. It sets a "
        "neutral surface layer, and with that the `log` profile.",
    )
    roughness_length: Annotated[float, ROUGHNESS] | None = key(
        None, "Sets that surface layer in place of `turbulence_intensity`.", "m"
    )
    power: NotNegative = key(0.25, "Exponent of the `power` profile.")
    k: Positive = key(0.4, "No effect: the von Karman constant cancels from the `log` profile.")
    inflow_angle: Annotated[
        float | tuple[float, ...],
        Kind("number, [start, stop] or [start, stop, count]", _inflow_angle),
    ] = key(0.0, "Where the wind blows to, anticlockwise from +x. A list makes a sweep.", "rad")
    boundary_names: Annotated[dict[str, int], Kind("name: number", _markers)] | None = key(
        None, "The marker number of each boundary; the domain's own unless given."
    )
    boundary_types: BoundaryTypes | None = key(None, "Replaces all the default conditions.")
    turbsim_path: FilePath | None = key(
        None, "The wind of `turbsim`: a `.bts` file, or the folder of `turb_u.npy` and its fellows."
    )

    @property
    def is_surface_layer(self) -> bool:
        return self.turbulence_intensity is not None or self.roughness_length is not None

    @property
    def mean_profile(self) -> str:
        """The steady profile, which holds wherever no turbulent inflow is fed."""
        return "log" if self.vel_profile == "turbsim" else self.vel_profile


class Equations(Group):
    """The equations and the air."""

    type: Literal["stabilized", "taylor_hood", "iterative_steady", "unsteady"] = key(
        ..., "The formulation. Steady linear elements need the pressure term of `stabilized`."
    )
    viscosity: NotNegative = key(
        0.1, "Kinematic viscosity, added to the eddy viscosity; 1.5e-5 for `k_epsilon_fp`.", "m^2/s"
    )
    air_density: Positive = key(1.225, "Density at which power is reported.", "kg/m^3")
    turbulence_model: Literal["mixing_length", "smagorinsky", "k_epsilon_fp"] | None = key(
        "mixing_length", "The eddy viscosity; null for none. `k_epsilon_fp` is for steady 3D runs."
    )
    lmax: Positive = key(15.0, "Largest mixing length.", "m")
    stability_eps: NotNegative = key(1.0, "Weight of the pressure term of `stabilized`.", "s")
    use_25d_model: Flag = key(False, "Let a 2D flow draw in air as a 3D one does from above.")
    body_force: Number = key(0.0, "Acceleration of all the air along the wind.", "m/s^2")
    use_corrective_force: Flag = key(False, "Add the force that sustains the inflow profile.")
    script_iterator: Annotated[int, whole(0)] = key(0, "No effect.")


def _weights(value: Any) -> tuple[float, ...]:
    weights = tuple(map(NOT_NEGATIVE.convert, items(value, "a list of numbers")))
    if not any(weights):
        raise ValueError("needs at least one weight above 0")
    return weights


def _final_time(value: Any) -> float:
    time = or_word(POSITIVE, "none").convert(value)
    return limits.PSEUDO_STEADY_SECONDS if time == "none" else float(time)


Tolerance = Annotated[float, bounded("number between 0 and 1", lambda value: 0 < value < 1)]
_Relaxation = Annotated[float, bounded("number above 0, at most 1", lambda value: 0 < value <= 1)]


class Solver(Group):
    """Which winds are solved, and how."""

    type: Literal[
        "steady", "multiangle", "imported_inflow", "wind_rose", "iterative_steady", "unsteady"
    ] = key(
        "steady",
        "One wind, a sweep of angles, a table of winds, a year, a split scheme, or time steps.",
    )
    engine: Literal["auto", "marching", "fem"] = key(
        "auto",
        "`marching` is for `k_epsilon_fp` and curve disks in an `auto` domain on flat ground; "
        "`fem`, finite elements, is for any case. `auto` takes the first where it can.",
    )
    num_wind_angles: Annotated[int, _WIND_COUNT] = key(1, "Angles in a sweep.")
    endpoint: Flag = key(False, "Include the sweep's stop angle.")
    velocity_path: FilePath | None = key(None, "Table of time, speed, angle and optional weight.")
    weights: Annotated[tuple[float, ...], Kind("list of numbers", _weights)] | None = key(
        None, "The weight of each wind of a sweep in the total; 1 each unless given."
    )
    ranks_per_wind: Count | None = key(
        None, "MPI ranks that solve one wind of a sweep together; as few as will do unless given."
    )
    workers: Count | None = key(
        None,
        "Flow cases that a process solves at once with the marching engine; as many as cores and "
        "memory allow unless given, and 1 under MPI.",
    )
    save_power: Flag = key(True, "Write the table of turbine powers.")
    nonlinear_solver: Literal["snes", "newton"] = key(
        "snes", "Newton's method with a line search, or with a fixed relaxation."
    )
    newton_relaxation: _Relaxation = key(1.0, "Multiplies each step of `newton`.")
    tolerance: Tolerance = key(
        1e-7,
        "Residual to reach, relative to that of a cold start; 1e-4 for a `wind_rose`, or else 1e-5 "
        "with the marching engine.",
    )
    max_iterations: Count | None = key(None, "Limit on steps; the solver's own unless given.")
    linear_solver: Literal["auto", "mumps"] = key(
        "auto", "Iterative with a fall-back to MUMPS, or always MUMPS."
    )
    pseudo_steady: Flag = key(False, f"{UNSTEADY_ONLY} stop once the mean flow has settled.")
    final_time: Annotated[float, Kind("number above 0, or none", _final_time)] = key(
        1.0, f"{UNSTEADY_ONLY} when to stop. `none` is `pseudo_steady` with a limit of 1e6 s.", "s"
    )
    save_interval: Positive = key(1.0, f"{UNSTEADY_ONLY} time between saved fields.", "s")
    save_all_timesteps: Flag = key(False, f"{UNSTEADY_ONLY} save the fields after every step.")
    cfl_target: Positive = key(
        0.5, f"{UNSTEADY_ONLY} cells that the fastest air or blade tip crosses in a step."
    )
    restart_interval: Positive = key(
        60.0, f"{UNSTEADY_ONLY} wall-clock time between restart files; each save writes one.", "s"
    )
    cl_iterator: Annotated[int, whole(0)] = key(0, "No effect.")

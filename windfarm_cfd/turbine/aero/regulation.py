"""The steady rotor speed and pitch of a variable-speed, pitch-regulated turbine."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from windfarm_cfd.constants import BETZ_LIMIT
from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.turbine.aero import bem
from windfarm_cfd.turbine.aero.bem import Air, Rotor
from windfarm_cfd.turbine.aero.rotor import build_rotor, design_ratio
from windfarm_cfd.turbine.model import DEGREE, Control, Curve, TurbineModel
from windfarm_cfd.turbine.numerics import NUMPY, Backend, clip, detached, falling_root, linear

FEATHERED = math.pi / 2
PITCH_SCAN = 3 * DEGREE
# The best pitch is where this much either way gives equal power. Unlike a vanishing slope, that
# condition needs no second derivatives to be differentiated.
PITCH_PROBE = 0.1 * DEGREE


class Regulator(NamedTuple):
    """A rotor in given air, with the limits that its controller keeps."""

    rotor: Rotor
    air: Air
    tip_speed_ratio: Any
    slowest: Any
    fastest: Any
    min_pitch: Any
    min_pitch_table: Curve | None
    gearbox_efficiency: Any
    generator_efficiency: Curve | None
    generator_losses: tuple[float, float, float]
    rated_power: Any
    thrust_cap: Any = None
    #: The least wind that gives rated power; the cut-out speed if there is none.
    rated_wind: Any = None
    reaches_rated: bool = False


def limits(
    model: TurbineModel, air: Air, b: Backend = NUMPY, rotor: Rotor | None = None
) -> Regulator:
    """With the limits that the file gives, and no rated point yet."""
    if model.rated_power is None:
        cause = "is missing, so rotor speed and pitch cannot be worked out"
        raise InputError(Problem(cause, model.source, key="assembly.rated_power"))
    control, drivetrain = model.control, model.drivetrain
    rotor = build_rotor(model, b=b) if rotor is None else rotor
    fastest = control.max_rotor_speed
    if control.max_tip_speed < math.inf:
        fastest = clip(b, control.max_tip_speed / bem.swept_radius(b, rotor), high=fastest)
    return Regulator(
        rotor,
        air,
        design_ratio(model, b),
        control.min_rotor_speed,
        fastest,
        control.min_pitch,
        control.min_pitch_table,
        drivetrain.gearbox_efficiency,
        drivetrain.generator_efficiency,
        drivetrain.generator_losses,
        model.rated_power,
    )


def without_table_shaving(rule: Regulator) -> Regulator:
    """Where the table of pitch rises it is shaving thrust already, which must not count twice."""
    if rule.min_pitch_table is None:
        return rule
    grid, pitches = rule.min_pitch_table
    return rule._replace(min_pitch_table=Curve(grid, np.minimum.accumulate(pitches)))


def regulator(
    model: TurbineModel, air: Air, b: Backend = NUMPY, rotor: Rotor | None = None
) -> Regulator:
    """Finds the rated point, which fixes the greatest rotor speed and the cap on thrust."""
    rule, control = limits(model, air, b, rotor), model.control
    if control.thrust_shaving < 1:
        free = without_table_shaving(rule)
        wind, _ = _rated_wind(b, free, control.cut_out)
        thrust = bem.solve(rule.rotor, air, wind, *_below_rated(b, free, wind), b).thrust
        rule = rule._replace(thrust_cap=control.thrust_shaving * thrust)
    wind, reached = _rated_wind(b, rule, control.cut_out)
    speed = rotor_speed(b, rule, wind)[0]
    return rule._replace(fastest=speed, rated_wind=wind, reaches_rated=reached)


def efficiency(b: Backend, rule: Regulator, speed: Any, rated_speed: Any) -> Any:
    """Electrical over aerodynamic power."""
    if rule.generator_efficiency is not None:
        return rule.gearbox_efficiency * linear(b, *rule.generator_efficiency, speed)
    fixed, proportional, rising = rule.generator_losses
    x = clip(b, speed / rated_speed, 1e-6)
    return rule.gearbox_efficiency * clip(b, 1 - (fixed / x + proportional + rising * x), 0.0)


def regulate(rule: Regulator, wind: Any, b: Backend = NUMPY) -> tuple[Any, Any]:
    """Rotor speed and pitch in winds from cut-in to cut-out."""
    speed, pitch = _below_rated(b, rule, wind)
    return speed, falling_root(b, _excess_power, pitch, FEATHERED, (rule, wind, speed))


def rotor_speed(b: Backend, rule: Regulator, wind: Any) -> tuple[Any, Any]:
    """The speed, and where a limit keeps it from the design tip-speed ratio."""
    tracking = rule.tip_speed_ratio * wind / bem.swept_radius(b, rule.rotor)
    speed = clip(b, tracking, rule.slowest, rule.fastest)
    return speed, abs(b.plain(speed - tracking)) > 1e-9


def lowest_pitch(b: Backend, rule: Regulator | Control, wind: Any) -> Any:
    pitch = rule.min_pitch + 0 * wind
    if rule.min_pitch_table is None:
        return pitch
    return clip(b, linear(b, *rule.min_pitch_table, wind), pitch)


def _below_rated(b: Backend, rule: Regulator, wind: Any) -> tuple[Any, Any]:
    """Rotor speed and pitch if there were no limit on power."""
    speed, limited = rotor_speed(b, rule, wind)
    pitch = lowest_pitch(b, rule, wind) + 0 * speed
    arguments = (rule, wind, speed)
    if rule.thrust_cap is not None:
        pitch = falling_root(b, _excess_thrust, pitch, FEATHERED, arguments)
    if limited.any():
        # Power can have several peaks in stall, so a scan picks the highest first.
        plain, plain_wind, plain_speed, lowest = detached(b, (*arguments, pitch))
        steps = PITCH_SCAN * np.arange(12).reshape(-1, *[1] * np.ndim(lowest))
        scan = bem.solve(plain.rotor, plain.air, plain_wind, plain_speed, lowest + steps)
        best = PITCH_SCAN * scan.power.argmax(axis=0)
        low, high = pitch + np.maximum(best - PITCH_SCAN, 0), pitch + best + PITCH_SCAN
        pitch = b.xp.where(limited, falling_root(b, _pitch_gain, low, high, arguments), pitch)
        if rule.thrust_cap is not None and best.any():  # Leaving stall can raise the thrust.
            pitch = falling_root(b, _excess_thrust, pitch, FEATHERED, arguments)
    return speed, pitch


def _pitch_gain(b: Backend, pitch: Any, rule: Regulator, wind: Any, speed: Any) -> Any:
    probes = b.xp.stack([pitch - PITCH_PROBE, pitch + PITCH_PROBE])
    less, more = bem.solve(rule.rotor, rule.air, wind, speed, probes, b).power
    return more - less


def _excess_thrust(b: Backend, pitch: Any, rule: Regulator, wind: Any, speed: Any) -> Any:
    return bem.solve(rule.rotor, rule.air, wind, speed, pitch, b).thrust - rule.thrust_cap


def _excess_power(b: Backend, pitch: Any, rule: Regulator, wind: Any, speed: Any) -> Any:
    power = bem.solve(rule.rotor, rule.air, wind, speed, pitch, b).power
    return power * efficiency(b, rule, speed, rule.fastest) - rule.rated_power


def _shortfall(b: Backend, wind: Any, rule: Regulator) -> Any:
    """How far this wind is from being the rated one. The cube root makes it nearly linear."""
    speed, pitch = _below_rated(b, rule, wind)
    power = bem.solve(rule.rotor, rule.air, wind, speed, pitch, b).power
    share = power * efficiency(b, rule, speed, speed) / rule.rated_power
    return 1 - clip(b, share, 1e-9) ** (1 / 3)


def least_rated_wind(b: Backend, rule: Regulator) -> Any:
    """The wind in which a rotor at the Betz limit would give rated power."""
    area = math.pi * bem.swept_radius(b, rule.rotor) ** 2
    return (2 * rule.rated_power / (rule.air.density * area * BETZ_LIMIT)) ** (1 / 3)


def _rated_wind(b: Backend, rule: Regulator, cut_out: float) -> tuple[Any, bool]:
    plain = detached(b, rule)
    low = min(least_rated_wind(NUMPY, plain), cut_out)
    while low < cut_out:
        high = min(1.15 * low, cut_out)
        if _shortfall(NUMPY, np.asarray(high), plain) <= 0:
            return falling_root(b, _shortfall, low, high, (rule,)), True
        low = high
    return b.xp.asarray(cut_out), False

"""Optimise an objective of your own, written as a UFL form.

Two turbines of yaw_optimization.yaml steer their wakes away from a spot where a neighbour plans a
turbine. You write the integral; dolfin-adjoint differentiates it. Run this with a Python in which
windfarm_cfd is installed (docs/python-api.md says where the launcher keeps one):

    python demos/user_objective.py
"""

import logging
import math
from pathlib import Path

import windfarm_cfd as wf


def wind_at_spot(flow, spot, radius):
    """The mean speed along the wind (m/s) under a Gaussian weight around a point."""
    ufl = flow.ufl
    offset = flow.position - ufl.as_vector(spot)
    weight = ufl.exp(-ufl.dot(offset, offset) / radius**2) / (math.pi**1.5 * radius**3)
    speed = ufl.dot(flow.velocity, flow.wind_direction)
    return weight * speed * flow.dx


def main(overrides=None):
    case = wf.load_case(
        Path(__file__).with_name("yaw_optimization.yaml"),
        objectives={"wind_at_spot": wind_at_spot},
        overrides={
            "general.name": "user_objective",
            "wind_farm.grid_cols": 2,
            # The keywords go to the function. Power is listed second, so it is only reported.
            "optimization.objective_type": {
                "wind_at_spot": {"spot": [1500.0, -110.0, 110.0], "radius": 50.0},
                "power": {},
            },
            "optimization.taylor_test": True,  # A rate near 2 shows that the gradient is right.
            **(overrides or {}),
        },
    )
    result = wf.run(case)
    first, *_, last = result.optimization.steps
    print(f"Wind at the spot: from {first.objective:.2f} to {last.objective:.2f} m/s")
    print(f"Power of the farm: from {result.initial_power_kw:.0f} to {result.power_kw:.0f} kW")
    return result


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("windfarm_cfd").setLevel(logging.INFO)  # Show the progress.
    main()

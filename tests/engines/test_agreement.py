"""The two engines solve the same equations with the same disk."""

import numpy as np
import pytest

import windfarm_cfd as wf


@pytest.mark.parametrize("yaw", [0.0, 0.4])
def test_the_engines_agree_on_a_free_and_a_waked_turbine(small_case, k_epsilon, curve_disks, yaw):
    own = {"turbines": curve_disks | {"yaw": yaw}, "general.output": [], "solver.tolerance": 1e-3}
    own["domain"] = {"type": "auto", "cells_per_diameter": 4, "wake_length": 1}

    def powers(engine):
        changes = k_epsilon | own | {"solver.engine": engine}
        result = wf.run(small_case(changes, dimension=3, hubs=[(0, 0), (450, 20)]))
        return np.array([turbine.power_kw for turbine in result.turbines]) / 1100

    free, waked = np.abs(powers("fem") - powers("marching"))
    assert free < 0.015 and waked < 0.03

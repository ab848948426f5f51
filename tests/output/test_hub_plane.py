from dataclasses import replace

import numpy as np
import pytest

from windfarm_cfd.engines.fem.speed_map import speed_map


@pytest.mark.parametrize("height", [100, 83], ids=["through vertices", "between them"])
def test_the_cut_covers_the_domain_once_and_is_exact_for_a_linear_field(small_solution, height):
    solution = small_solution({"turbines.HH": height}, dimension=3)
    velocity, state = solution.problem.model.velocity, np.zeros_like(solution.state)
    state[velocity.dofs[:, 0]] = 10 + velocity.coordinates @ [0.001, 0.002, 0.01]
    x, y, speed = speed_map(replace(solution, state=state), height).T
    assert speed == pytest.approx(10 + 0.001 * x + 0.002 * y + 0.01 * height)
    areas = np.abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) / 2
    assert areas.sum() == pytest.approx(800 * 500)

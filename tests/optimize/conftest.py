"""Studies of the suite's small cases."""

import pytest

from windfarm_cfd.optimize.steady_study import SteadyStudy
from windfarm_cfd.solvers.sweep import Sweep


@pytest.fixture(scope="session")
def small_study(small_model):
    """Takes the controls, then the arguments of `small_case`."""
    sweeps = []

    def build(controls, changes=None, **keywords):
        changes = {
            "optimization.gradient": True,
            "optimization.control_types": list(controls),
            **(changes or {}),
        }
        sweeps.append(Sweep(small_model(changes, **keywords)))
        return SteadyStudy(sweeps[-1])

    yield build
    for sweep in sweeps:
        sweep.close()

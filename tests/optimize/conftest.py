"""Studies of the suite's small cases."""

import pytest


@pytest.fixture(scope="session")
def small_study(small_model):
    """Takes the controls, then the arguments of `small_case`."""
    from windfarm_cfd.engines.fem.engine import FemEngine
    from windfarm_cfd.optimize.steady_study import SteadyStudy
    from windfarm_cfd.sweep.sweep import Sweep

    sweeps = []

    def build(controls, changes=None, **keywords):
        changes = {
            "optimization.gradient": True,
            "optimization.control_types": list(controls),
            **(changes or {}),
        }
        sweeps.append(Sweep(FemEngine(small_model(changes, **keywords))))
        return SteadyStudy(sweeps[-1])

    yield build
    for sweep in sweeps:
        sweep.close()

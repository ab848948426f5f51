import pytest

from windfarm_cfd.engines.base import SolveOptions
from windfarm_cfd.engines.calibration import calibrate
from windfarm_cfd.engines.marching.engine import MarchingEngine
from windfarm_cfd.parallel import SerialCommunicator
from windfarm_cfd.site import Design, build_site


@pytest.fixture(scope="session")
def farm(small_case, k_epsilon, curve_disks):
    """Takes the `changes` and `hubs` of `small_case`; gives a case for the marching engine."""

    def load(changes=None, hubs=((3, -10), (450, 35))):
        own = {"turbines": curve_disks, "domain": {"type": "auto"}, "solver.engine": "marching"}
        own["general.output"] = []
        return small_case(k_epsilon | own | (changes or {}), dimension=3, hubs=hubs)

    return load


@pytest.fixture(scope="session")
def solve(farm):
    """Takes the same arguments; gives the flow in the first flow case."""

    def solved(*arguments, **keywords):
        case, lone = farm(*arguments, **keywords), MarchingEngine.around_lone_turbine
        site = calibrate(case, build_site(case), SerialCommunicator(), lone)
        options = SolveOptions(case.solver.tolerance)
        return MarchingEngine(case, site).solve(0, Design(site.turbines, 0.0), options)

    return solved


@pytest.fixture
def constant_thrust(tmp_path):
    """Gives the path of curves with one thrust coefficient."""

    def write(thrust, diameter=100):
        rows = [f"{speed},{2e-4 * diameter**2 * speed**3},{thrust}" for speed in range(2, 20, 2)]
        path = tmp_path / f"thrust_{thrust}.csv"
        path.write_text("\n".join(["wind_speed_m_s,power_kw,thrust_coefficient", *rows]))
        return str(path)

    return write

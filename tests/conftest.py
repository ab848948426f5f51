"""Settings and fixtures for the whole suite."""

import atexit
import copy
import os
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

# BLAS reads these when it is loaded, so they must be set before anything imports NumPy.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# Open MPI jobs that share a folder for their sessions can remove it under one another. Each
# pytest-xdist worker gets its own, which takes with it whatever else the tests leave there.
os.environ["TMPDIR"] = _scratch = tempfile.mkdtemp(prefix="windfarm-")
atexit.register(shutil.rmtree, _scratch, ignore_errors=True)

import pytest  # noqa: E402
import yaml  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

# The same examples on every run, and no verdict that depends on the machine's speed.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")

_NO_FENICS = re.compile(r"No module named '(dijitso|dolfin|FIAT|h5py|mpi4py|petsc4py|pyadjoint)'")


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _skipped_for_want_of_fenics((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _skipped_for_want_of_fenics((yield))


def _skipped_for_want_of_fenics(report):
    """It goes by the text, since the error may have been raised in another process."""
    is_excused = report.failed and not find_spec("dolfin")
    if is_excused and _NO_FENICS.search(report.longreprtext + report.capstderr):
        report.outcome = "skipped"
        report.longrepr = (report.fspath, 0, "needs FEniCS: see docs/installation.md")
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and data that may stand beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the reference data in ../shared, which is not part of the project")
    return folder


_SMALL_2D = {
    "domain": {
        "type": "rectangle",
        "x_range": [-300, 500],
        "y_range": [-250, 250],
        "nx": 24,
        "ny": 15,
    },
    "turbines": {
        "type": "disk",
        "HH": 100,
        "RD": 100,
        "thickness": 30,
        "yaw": 0.1,
        "axial": 0.25,
    },
    "function_space": {"type": "linear"},
    "boundary_conditions": {"vel_profile": "uniform"},
    "problem": {"type": "stabilized", "viscosity": 20},
}
_SMALL_3D = {
    "domain.type": "box",
    "domain.z_range": [0, 300],
    "domain.nx": 12,
    "domain.ny": 8,
    "domain.nz": 6,
    "turbines.thickness": 50,
    "boundary_conditions.vel_profile": "power",
}


@pytest.fixture(scope="session")
def small_case(tmp_path_factory):
    """Loads a tiny case that solves in a fraction of a second, from a folder of its own.

    `changes` maps dotted keys, or whole sections, to new values; None removes the key. `hubs`
    are the turbines' (x, y), and `objectives` goes to `load_case`. The file is `case.source`.
    """
    from windfarm_cfd.case import load_case

    def load(changes=None, *, dimension=2, hubs=((-100, -10), (150, 25)), objectives=None):
        folder = tmp_path_factory.mktemp("case")
        document = copy.deepcopy(_SMALL_2D)
        document["general"] = {"output_folder": str(folder / "output")}
        document["wind_farm"] = {"type": "imported", "path": str(folder / "farm.csv")}
        rows = "".join(f"{float(x)!r},{float(y)!r}\n" for x, y in hubs)
        (folder / "farm.csv").write_text("x,y\n" + rows)
        if not len(hubs):
            document["wind_farm"] = {"type": "empty"}
            document["boundary_conditions"]["vel_height"] = document.pop("turbines")["HH"]
        solid = _SMALL_3D if dimension == 3 else {}
        for dotted, value in (*solid.items(), *(changes or {}).items()):
            *parents, key = dotted.split(".")
            block = document
            for parent in parents:
                block = block.setdefault(parent, {})
            block[key] = copy.deepcopy(value)
            if value is None and key != "turbulence_model":  # There, null means no model.
                del block[key]
        if not len(hubs):
            document.pop("turbines", None)
        (folder / "case.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        return load_case(folder / "case.yaml", objectives=objectives)

    return load


@pytest.fixture(scope="session")
def small_model(small_case):
    """Takes the arguments of `small_case`; gives the case's `FlowModel`, and writes no output."""
    from windfarm_cfd.engines.fem.backend import MPI
    from windfarm_cfd.engines.fem.calibration import calibrate_on
    from windfarm_cfd.engines.fem.mesh import build_domain
    from windfarm_cfd.engines.fem.models.steady_models import steady_model
    from windfarm_cfd.engines.fem.models.unsteady.model import UnsteadyModel
    from windfarm_cfd.site import build_site

    def build(*arguments, **keywords):
        case = small_case(*arguments, **keywords)
        site, kind = build_site(case), UnsteadyModel if case.is_unsteady else steady_model
        domain = build_domain(case, site, MPI.COMM_WORLD)
        return kind(case, calibrate_on(case, site, domain, MPI.COMM_WORLD), domain)

    return build


@pytest.fixture(scope="session")
def small_solution(small_model):
    """Takes the same arguments; gives the `Solution` in the first wind, converged to 1e-11."""
    from windfarm_cfd.engines.fem.solvers.steady import SteadySolver

    def solve(*arguments, **keywords):
        model = small_model(*arguments, **keywords)
        return SteadySolver(model).solve(model.problem(0, model.initial_design), tolerance=1e-11)

    return solve


@pytest.fixture(scope="session")
def k_epsilon():
    """The `changes` that give a 3D `small_case` the k-epsilon-fP model, on finite elements."""
    return {
        "solver.engine": "fem",
        "problem": {"turbulence_model": "k_epsilon_fp"},
        "boundary_conditions": {"turbulence_intensity": 0.08, "vel_height": 100},
    }


@pytest.fixture(scope="session")
def curve_disks(tmp_path_factory):
    """The section `turbines` for an invented turbine of 3 MW."""
    path = tmp_path_factory.mktemp("curves") / "curves.csv"
    rows = ["4,120,0.82", "6,460,0.81", "8,1100,0.8", "10,2100,0.75", "12,2900,0.55"]
    rows += ["14,3000,0.3", "25,3000,0.05"]
    path.write_text("\n".join(["wind_speed_m_s,power_kw,thrust_coefficient", *rows]))
    return {"type": "curve_disk", "curves": str(path), "HH": 100, "RD": 100}


@pytest.fixture(scope="session")
def small_lines(tmp_path_factory):
    """The `changes` that turn a 3D `small_case` into a few steps with actuator lines.

    The airfoil is a smooth model: thin-airfoil lift that fades into a flat plate's.
    """
    import numpy as np

    folder = tmp_path_factory.mktemp("blade")
    (folder / "airfoil_polars").mkdir()
    angles = np.linspace(-np.pi, np.pi, 361)
    attached = np.exp(-((angles / 0.3) ** 2))
    rows = ["span,chord,twist,cl,cd"]
    for station, span in enumerate((0.0, 0.5, 1.0)):
        lift = attached * (0.4 * span + 4.3 * angles) + np.sin(2 * angles)
        drag = 0.02 - 0.01 * span + 1.8 * (1 - attached) * np.sin(angles) ** 2
        path = folder / "airfoil_polars" / f"af_station_{station}.txt"
        np.savetxt(path, np.column_stack([angles, lift, drag, 0 * lift]), header="aoa cl cd cm")
        rows.append(f"{span},{5 - 3 * span},{18 * (1 - span) ** 2},{0.8 + 0.3 * span},0.02")
    (folder / "blade.csv").write_text("\n".join(rows) + "\n")
    return {
        "turbines": {
            "type": "line",
            "HH": 110,
            "RD": 100,
            "yaw": 0.1,
            "rpm": 10,
            "blade_segments": 4,
            "gauss_factor": 1.0,
            "read_turb_data": str(folder / "blade.csv"),
        },
        "problem.type": "unsteady",
        "solver": {"type": "unsteady", "final_time": 3.0, "save_interval": 2.0},
    }


@pytest.fixture(scope="session")
def mpirun():
    """Runs this Python with `arguments` on some ranks; `variables` join their environment."""
    if shutil.which("mpiexec") is None:
        pytest.skip("needs mpiexec")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMIX_"))}
    environment |= {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        # Else the jobs of all pytest-xdist workers are bound to the same cores.
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "PRTE_MCA_hwloc_default_binding_policy": "none",
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "PYTHONPATH": str(Path(__file__).resolve().parents[1]),
    }

    # In seconds: long enough to compile every form on a busy machine; only a hang gets there.
    def run(ranks, *arguments, limit=600, variables=None):
        command = ["mpiexec", "-n", str(ranks), sys.executable, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        settings = environment | (variables or {})
        with subprocess.Popen(command, env=settings, stdin=subprocess.DEVNULL, **pipes) as job:
            try:
                printed = job.communicate(timeout=limit)
            except subprocess.TimeoutExpired:
                job.terminate()  # Unlike a kill, this ends the ranks too.
                pytest.fail("The job hangs:\n" + "".join(job.communicate()))
        return subprocess.CompletedProcess(command, job.returncode, *printed)

    return run

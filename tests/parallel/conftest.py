"""Starts MPI jobs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Seconds. Long enough to compile every form on a busy machine; only a hang gets there.
LIMIT = 600


@pytest.fixture(scope="session")
def mpirun():
    """Runs this Python with `arguments` on some ranks."""
    if shutil.which("mpiexec") is None:
        pytest.skip("needs mpiexec")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMIX_"))}
    environment |= {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "PYTHONPATH": str(Path(__file__).resolve().parents[2]),
    }

    def run(ranks, *arguments):
        command = ["mpiexec", "-n", str(ranks), sys.executable, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, **pipes) as job:
            try:
                printed = job.communicate(timeout=LIMIT)
            except subprocess.TimeoutExpired:
                job.terminate()  # Unlike a kill, this ends the ranks too.
                pytest.fail("The job hangs:\n" + "".join(job.communicate()))
        return subprocess.CompletedProcess(command, job.returncode, *printed)

    return run

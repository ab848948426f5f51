"""Processes that meet on a cold cache, with a compiler that keeps a list of its jobs."""

import os
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from windfarm_cfd import MissingDependencyError, WindfarmError
from windfarm_cfd.engines.fem.backend import MPI
from windfarm_cfd.engines.fem.jit.compiler import load_library

ROOT = Path(__file__).resolve().parents[2]
# Ranks 0 and 1 are one group, and any other is alone. All jobs meet before each compilation.
RANK = """
import os, sys, time
from pathlib import Path
from windfarm_cfd.engines.fem.backend import MPI, dolfin
from windfarm_cfd.engines.fem.jit.compiler import load_library

folder, count = Path(sys.argv[1]), int(sys.argv[2])
group = MPI.COMM_WORLD.Split(max(MPI.COMM_WORLD.rank, 1))
mesh = dolfin.UnitIntervalMesh(group, 4) if count > 1 else None

def meet(place):
    (folder / f"{place}-{os.getpid()}").touch()
    while len(list(folder.glob(f"{place}-*"))) < count:
        time.sleep(0.02)

meet("library")
assert load_library(folder / "answer.cpp", group).answer() == 42
if mesh:
    meet("element")
    assert dolfin.FunctionSpace(mesh, "DG", 0).dim() == 4
"""


@pytest.fixture
def cold(tmp_path):
    """The variables for an empty cache. The compiler is slow enough that others find it at work."""
    (tmp_path / "answer.cpp").write_text('extern "C" int answer() { return 42; }\n')
    folder = shlex.quote(str(tmp_path))
    (tmp_path / "cxx").write_text(
        f"""#!/bin/sh
for output; do :; done
basename -- "$output" >>{folder}/compiled
if [ -e {folder}/die ]; then echo half >"${{output#-o}}"; kill -KILL $PPID; exit 1; fi
sleep 0.5
exec {os.environ.get("CXX", "c++")} "$@" -O0
"""
    )
    (tmp_path / "cxx").chmod(0o755)

    return {"DIJITSO_CACHE_DIR": str(tmp_path / "cache"), "CXX": str(tmp_path / "cxx")}


def test_ranks_groups_and_jobs_compile_each_library_once(cold, tmp_path, mpirun):
    def job(ranks):
        return mpirun(ranks, "-c", RANK, tmp_path, 4, variables=cold)

    with ThreadPoolExecutor() as pool:
        for done in pool.map(job, (3, 1)):
            assert done.returncode == 0, done.stderr
    compiled = sorted((tmp_path / "compiled").read_text().split())
    assert compiled == sorted(path.name for path in (tmp_path / "cache/lib").iterdir())
    assert any("windfarm" in name for name in compiled)
    assert any("ffc_element" in name for name in compiled)


def test_a_job_that_is_killed_leaves_no_lock_held_and_no_half_library(cold, tmp_path, monkeypatch):
    (tmp_path / "die").touch()
    environment = os.environ | cold | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", RANK, tmp_path, "1"]
    assert subprocess.run(command, env=environment, check=False).returncode == -signal.SIGKILL
    (tmp_path / "die").unlink()
    for name, value in cold.items():
        monkeypatch.setenv(name, value)
    assert load_library(tmp_path / "answer.cpp", MPI.COMM_SELF).answer() == 42
    assert len((tmp_path / "compiled").read_text().split()) == 2


def test_a_file_system_without_locks_still_compiles_and_is_left_tidy(cold, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("Function not implemented")

    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    monkeypatch.setenv("DIJITSO_CACHE_DIR", cold["DIJITSO_CACHE_DIR"])
    assert load_library(tmp_path / "answer.cpp", MPI.COMM_SELF, UNLOCKED=1).answer() == 42
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize(
    ("variable", "error"), [("CXX", MissingDependencyError), ("DIJITSO_CACHE_DIR", WindfarmError)]
)
def test_what_prevents_compiling_is_named(variable, error, cold, tmp_path, monkeypatch):
    for name, value in (cold | {variable: str(tmp_path / "answer.cpp/nothing")}).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(error, match=variable):
        load_library(tmp_path / "answer.cpp", MPI.COMM_SELF, NEVER_COMPILED=1)

"""The real launchers, in a copy of the checkout, on a machine made of stand-ins."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = [
    line
    for line in (ROOT / "bin/debian-packages.txt").read_text().splitlines()
    if line and not line.startswith("#")
]
REAL_TOOLS = (
    *("bash", "cat", "cksum", "cut", "dirname", "env", "flock", "ln", "mkdir", "mv"),
    *("readlink", "realpath", "rm", "true", "uniq"),
)


class Machine:
    """A bare Debian whose first python3 is not Debian's. No real installer is on its PATH."""

    def __init__(self, folder):
        self.folder = folder
        self.checkout = folder / "my $farm's checkout"
        for name in ("bin", ".ci"):
            shutil.copytree(ROOT / name, self.checkout / name)
        shutil.copy(ROOT / "pyproject.toml", self.checkout)
        for name in ("path", "debian", "conda", "installed"):
            (folder / name).mkdir()
        for name in REAL_TOOLS:
            (folder / "path" / name).symlink_to(shutil.which(name))

        fake = Path(__file__).with_name("fake_tool.py")
        start = shlex.join([sys.executable, "-IS", str(fake), str(folder)])
        for name in ("debian/python3", "conda/python3", "path/apt-get", "path/dpkg", "path/sudo"):
            self.script(name, f'exec {start} "$0" "$@"')
        self.script("path/id", "echo 0")
        installed = shlex.quote(str(folder / "installed"))
        self.script("path/dpkg-query", f'[ -e {installed}/"$4" ] && echo installed')

        library = self.checkout / "bin/environment.sh"
        debian = shlex.quote(str(folder / "debian/python3"))
        library.write_text(f"{library.read_text()}\nsystem_python={debian}\n")

    def script(self, name, text):
        (self.folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (self.folder / name).chmod(0o755)

    def switch(self, name, on=True):
        (self.folder / name).touch() if on else (self.folder / name).unlink()

    def start(self, *arguments, program="bin/windfarm-cfd", **environment):
        return subprocess.Popen(
            [self.checkout / program, *arguments],
            cwd=self.folder,
            env={"PATH": f"{self.folder}/conda:{self.folder}/path", **environment},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, piped="", status=0, **keywords):
        """Return standard output and error. Afterwards `calls` tells of this run alone."""
        (self.folder / "calls").write_text("")
        process = self.start(*arguments, **keywords)
        output, errors = process.communicate(piped)
        assert process.returncode == status, errors
        return output, errors

    def calls(self, *actions):
        entries = map(json.loads, (self.folder / "calls").read_text().splitlines())
        return [entry for entry in entries if entry["action"] in actions]

    def steps(self):
        return [call["action"] for call in self.calls("dpkg", "apt", "venv", "pip")]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_first_use_installs_everything_and_leaves_the_standard_streams_to_the_command(machine):
    output, errors = machine.run("run", "a b.yaml", "", piped="piped text")
    assert machine.steps() == ["apt", "venv", "pip"]
    assert set(PACKAGES) <= set(machine.calls("apt")[0]["arguments"])
    assert machine.calls("venv")[0]["tool"].endswith("debian/python3")
    assert not machine.calls("sudo")
    assert all(package in errors for package in PACKAGES)
    assert output == "windfarm-cfd\npiped text"
    (command,) = machine.calls("windfarm-cfd")
    assert command["arguments"][1:] == ["run", "a b.yaml", ""]
    assert command["folder"] == str(machine.folder)


def test_later_starts_through_symlinks_only_run_the_command_and_return_its_status(machine):
    machine.run()
    (machine.folder / "first").symlink_to(machine.checkout / "bin/windfarm-cfd")
    (machine.folder / "path/second").symlink_to("../first")
    machine.switch("fail-windfarm-cfd")
    assert machine.run(program=machine.folder / "path/second", status=7) == ("windfarm-cfd\n", "")
    assert not machine.steps()
    assert not machine.calls("import")


def test_bin_test_adds_the_development_tools_once_and_runs_in_the_checkout(machine):
    machine.run()
    machine.run("-m", "slow", program="bin/test")
    assert machine.steps() == ["pip"]
    assert "dev" in machine.calls("pip")[0]["arguments"][-1]
    (command,) = machine.calls("pytest")
    assert command["arguments"] == ["-m", "pytest", "-m", "slow"]
    assert command["folder"] == str(machine.checkout)
    for program in ("bin/windfarm-cfd", "bin/test"):
        machine.run(program=program)
        assert not machine.steps()


@pytest.mark.parametrize("tool", ["pytest", "ruff", "mypy", "lint-imports", "mkdocs"])
def test_ci_runs_every_check_and_fails_if_one_does(machine, tool):
    machine.run(program=".ci/run")
    machine.switch(f"fail-{tool}")
    output, _ = machine.run(program=".ci/run", status=1)
    assert {"pytest", "ruff", "mypy", "lint-imports", "mkdocs"} <= set(output.split())


def test_only_ci_installs_a_browser(machine):
    machine.run(program="bin/test")
    assert not (machine.folder / "installed/chromium").exists()
    machine.run(program=".ci/run")
    assert "chromium" in machine.calls("apt")[0]["arguments"]
    assert "--numprocesses" in machine.calls("pytest")[0]["arguments"]


def test_a_user_who_is_not_root_goes_through_sudo(machine):
    machine.script("path/id", "echo 1000")
    _, errors = machine.run()
    assert errors.index("with sudo apt-get") < errors.index("apt's chatter")
    assert any("install" in call["arguments"] for call in machine.calls("sudo"))


@pytest.mark.parametrize("obstacle", ["no-sudo", "fail-sudo", "fail-apt"])
def test_when_packages_cannot_be_installed_the_error_gives_the_command(machine, obstacle):
    machine.script("path/id", "echo 1000")
    machine.switch(obstacle)
    if obstacle == "no-sudo":
        (machine.folder / "path/sudo").unlink()
    _, errors = machine.run(status=1)
    assert "As root, run: apt-get update && apt-get install" in errors
    assert not machine.calls("venv", "windfarm-cfd")


def test_without_apt_the_error_points_to_conda(machine):
    (machine.folder / "path/apt-get").unlink()
    assert "conda" in machine.run(status=1)[1]


def test_only_missing_packages_are_installed(machine):
    machine.switch("installed/python3-dolfin")
    machine.run()
    assert set(PACKAGES) - set(machine.calls("apt")[0]["arguments"]) == {"python3-dolfin"}


def test_debians_dolfin_is_enough_for_a_user_without_rights(machine):
    machine.script("path/id", "echo 1000")
    machine.switch("fail-sudo")
    machine.switch("installed/python3-dolfin")
    assert "python3-mshr" in machine.run()[1]
    assert machine.steps() == ["venv", "pip"]


def test_a_python_that_has_dolfin_is_used_and_each_python_keeps_its_environment(machine):
    machine.switch("conda-dolfin")
    machine.run()
    assert machine.steps() == ["venv", "pip"]
    assert machine.calls("venv")[0]["tool"].endswith("conda/python3")

    machine.run(PATH=str(machine.folder / "path"))
    assert machine.calls("venv")[0]["tool"].endswith("debian/python3")

    machine.run()
    assert not machine.steps()
    assert Path(machine.calls("windfarm-cfd")[0]["tool"]).resolve().parent.name == "conda"


def test_another_name_for_debians_python_shares_its_environment(machine):
    machine.run()
    (machine.folder / "path/python3").symlink_to(machine.folder / "debian/python3")
    machine.run(PATH=str(machine.folder / "path"))
    assert not machine.steps()


def test_a_named_python_is_used_or_refused_but_never_replaced(machine):
    machine.switch("conda-dolfin")
    debian = str(machine.folder / "debian/python3")
    assert "WINDFARM_CFD_PYTHON" in machine.run(status=1, WINDFARM_CFD_PYTHON=debian)[1]
    assert not machine.steps()
    machine.switch("installed/python3-dolfin")
    machine.run(WINDFARM_CFD_PYTHON=debian)
    assert machine.calls("venv")[0]["tool"] == debian


def test_pip_adds_the_finite_elements_and_keeps_the_numpy_of_dolfin(machine):
    machine.run()
    (pip,) = machine.calls("pip")
    assert "fem" in pip["arguments"][-1]
    constraints = pip["arguments"][pip["arguments"].index("--constraint") + 1]
    assert "numpy<2" in Path(pip["folder"], constraints).read_text()


@pytest.mark.parametrize("name", ["pyproject.toml", "bin/constraints.txt"])
def test_changed_dependencies_are_installed(machine, name):
    machine.run()
    with (machine.checkout / name).open("a") as file:
        file.write("# changed\n")
    machine.run()
    assert machine.steps() == ["pip"]


def test_a_moved_checkout_gets_a_new_environment(machine):
    machine.run()
    machine.checkout = machine.checkout.rename(machine.folder / "elsewhere")
    machine.run()
    assert machine.steps() == ["venv", "pip"]


@pytest.mark.parametrize(("accident", "status"), [("kill-pip", -9), ("fail-pip", 1)])
def test_an_unfinished_installation_is_never_used(machine, accident, status):
    machine.run()
    machine.switch(accident)
    machine.run(program="bin/test", status=status)
    assert not machine.calls("pytest")
    machine.switch(accident, on=False)
    machine.run()
    assert machine.steps() == ["venv", "pip"]


def test_an_interrupted_dpkg_is_finished_first(machine):
    machine.switch("dpkg-interrupted")
    machine.run()
    assert machine.steps() == ["dpkg", "apt", "venv", "pip"]


def test_ranks_that_start_together_set_up_once_and_outside_the_mpi_job(machine):
    machine.switch("hold-pip")
    ranks = [machine.start(PMIX_RANK=str(rank)) for rank in range(4)]
    try:
        first_lines = [rank.stderr.readline() for rank in ranks]
    finally:
        machine.switch("hold-pip", on=False)
    assert [rank.communicate()[0] for rank in ranks] == ["windfarm-cfd\n"] * 4
    assert sum("Waiting" in line for line in first_lines) == 3
    assert machine.steps() == ["apt", "venv", "pip"]
    assert not any("PMIX_RANK" in call["environment"] for call in machine.calls("import"))
    commands = machine.calls("windfarm-cfd")
    assert {call["environment"]["PMIX_RANK"] for call in commands} == set("0123")


def test_one_thread_unless_the_user_chose(machine):
    def threads(**environment):
        machine.run(**environment)
        seen = machine.calls("windfarm-cfd")[0]["environment"]
        return seen.get("OPENBLAS_NUM_THREADS") or seen["OMP_NUM_THREADS"]

    assert threads() == "1"
    assert threads(OMP_NUM_THREADS="4") == "4"
    assert threads(OPENBLAS_NUM_THREADS="3") == "3"

"""The commands that mend each kind of Python that cannot import DOLFIN."""

import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from windfarm_cfd import installation
from windfarm_cfd.errors import MissingDependencyError

ROOT = Path(__file__).resolve().parents[2]
CHECKOUT = shlex.quote(str(ROOT))
INSTALL = f"install --constraint {shlex.quote(str(ROOT / 'bin/constraints.txt'))}"
PIP_HERE = f"/usr/bin/python3 -m pip {INSTALL} 'windfarm_cfd[fem]'"
APT = "apt-get update && apt-get install --no-install-recommends python3-dolfin"
MAKE_VENV = "/usr/bin/python3 -m venv --system-site-packages"


@pytest.fixture
def remedy(tmp_path, monkeypatch):
    def commands(*, apt=True, missing=(), numpy="1.24.2", found=("dolfin_adjoint",), **python):
        debian = {"executable": "/usr/bin/python3", "prefix": "/my env", "base_prefix": "/usr"}
        debian |= {"path": ["/usr/lib/python3/dist-packages"], "version_info": (3, 11)}
        monkeypatch.setattr(installation, "sys", SimpleNamespace(**debian | python))
        monkeypatch.setattr(installation, "_missing_debian_packages", lambda: list(missing))
        monkeypatch.setattr("importlib.metadata.version", lambda name: numpy)
        monkeypatch.setattr("importlib.metadata.distributions", lambda name: {name} - {*missing})
        monkeypatch.setattr(installation, "has_dolfin", lambda: "dolfin" in found)
        monkeypatch.setattr(installation, "_has_adjoint", lambda: "dolfin_adjoint" in found)
        monkeypatch.setenv("PATH", str(tmp_path))
        if apt:
            (tmp_path / "apt-get").symlink_to(sys.executable)
        return [line.strip() for line in installation.remedy().splitlines()[1:]]

    return commands


def test_debian_without_the_package(remedy):
    assert remedy(missing=["python3-dolfin"]) == [APT]


def test_a_virtual_environment_that_hides_debians_packages(remedy):
    assert remedy(path=[]) == [f"{MAKE_VENV} '/my env'"]


def test_another_python_than_debians(remedy):
    assert remedy(executable="/opt/python/bin/python3", missing=["python3-dolfin"]) == [
        APT,
        f"{MAKE_VENV} ~/windfarm",
        f"~/windfarm/bin/pip {INSTALL} {CHECKOUT} 'windfarm_cfd[fem]'",
        ". ~/windfarm/bin/activate",
    ]


def test_numpy_2_on_debian_12(remedy):
    assert remedy(numpy="2.1.0", found=["dolfin", "dolfin_adjoint"]) == [PIP_HERE]
    assert installation.advice_on(ImportError("numpy.core.multiarray failed")).endswith(PIP_HERE)
    assert not installation.advice_on(ImportError("No module named 'other'"))


def test_numpy_2_on_debian_13_is_no_fault(remedy):
    assert not remedy(numpy="2.2.4", version_info=(3, 13))
    assert not installation.advice_on(ImportError("numpy.core.multiarray failed"))


@pytest.mark.parametrize("apt", [True, False])
def test_a_python_with_dolfin_only_needs_the_extra(remedy, apt):
    assert remedy(apt=apt, found=["dolfin"]) == [PIP_HERE]
    with pytest.raises(MissingDependencyError, match="need dolfin-adjoint"):
        installation.require_adjoint()


def test_a_plain_installation_gets_every_step_at_once(remedy):
    commands = remedy(missing=["python3-dolfin"], path=[], numpy="2.1.0", found=[])
    assert commands == [APT, f"{MAKE_VENV} '/my env'", PIP_HERE]


def test_pip_is_not_left_to_look_for_a_copy_that_it_never_installed(remedy):
    (command,) = remedy(found=["dolfin"], missing=["windfarm_cfd"])
    assert command.endswith(f" {CHECKOUT} 'windfarm_cfd[fem]'")


def test_a_conda_environment(remedy, tmp_path):
    (tmp_path / "conda-meta").mkdir()
    command, pip = remedy(apt=False, prefix=str(tmp_path))
    assert pip == PIP_HERE
    assert command.startswith(f"conda install --prefix {tmp_path} --channel conda-forge fenics=")


def test_neither_apt_nor_conda(remedy):
    create, *_, install = remedy(apt=False)
    assert create.startswith("conda create")
    assert install == f"pip {INSTALL} {CHECKOUT} 'windfarm_cfd[fem]'"

"""How this copy was installed, and the commands that give it FEniCS. It loads no FEniCS."""

from __future__ import annotations

import importlib.metadata
import importlib.util
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

from windfarm_cfd.errors import MissingDependencyError

_PACKAGE = Path(__file__).resolve().parent
_DEBIAN_PYTHON = Path("/usr/bin/python3")
_CONDA_PACKAGES = "--channel conda-forge fenics=2019.1 mshr cxx-compiler pkg-config 'numpy<2'"


def shipped(name: str) -> Path:
    """A path of the checkout that setup.py copies into the package of a wheel."""
    return _PACKAGE / name if (_PACKAGE / name).exists() else _PACKAGE.parent / name


def has_dolfin() -> bool:
    """Whether this Python sees DOLFIN, even one that it cannot import."""
    return importlib.util.find_spec("dolfin") is not None


def remedy() -> str:
    """What to type so that finite elements work, for this Python on this system."""
    if has_dolfin() and _needs_pip():
        commands = [_pip_here()]
    else:
        commands = _debian_commands() if shutil.which("apt-get") else _conda_commands()
    if not commands:
        return (
            "Debian's packages are all there: see if PATH, PYTHONPATH or pip's packages hide one."
        )
    return "To set it up, run:\n" + "\n".join(f"    {command}" for command in commands)


def advice_on(error: Exception) -> str:
    """A `pip install` without the constraints breaks Debian 12's Matplotlib and h5py too."""
    is_binary = any(sign in str(error) for sign in ("numpy.core.multiarray", "numpy.dtype size"))
    if not (is_binary and _may_clash()):
        return ""
    return f"A package of the system needs NumPy 1. To mend it, run:\n    {_pip_here()}"


def require_adjoint() -> None:
    if not _has_adjoint():
        raise MissingDependencyError(
            f"Finite elements need dolfin-adjoint, of the extra 'fem'. {remedy()}"
        )


def find_compiler(name: str) -> str:
    if path := shutil.which(name):
        return path
    advice = "Correct or unset the variable CXX." if "CXX" in os.environ else remedy()
    raise MissingDependencyError(f"There is no C++ compiler '{name}'. {advice}")


def _debian_commands() -> list[str]:
    commands = []
    if missing := _missing_debian_packages():
        sudo = "sudo " if shutil.which("sudo") else ""
        install = f"apt-get install --no-install-recommends {' '.join(missing)}"
        commands.append(f"{sudo}apt-get update && {sudo}{install}")
    make_venv = f"{_DEBIAN_PYTHON} -m venv --system-site-packages"
    is_venv = sys.prefix != sys.base_prefix
    sees_debian = "/usr/lib/python3/dist-packages" in sys.path
    if Path(sys.executable).resolve() != _DEBIAN_PYTHON.resolve():
        return [
            *commands,
            f"{make_venv} ~/windfarm",
            _pip("~/windfarm/bin/pip", _origin()),
            ". ~/windfarm/bin/activate",
        ]
    if is_venv and not sees_debian:  # Making it anew keeps what is installed in it.
        commands.append(f"{make_venv} {shlex.quote(sys.prefix)}")
    return [*commands, _pip_here()] if _needs_pip() else commands


def _conda_commands() -> list[str]:
    if Path(sys.prefix, "conda-meta").is_dir():
        return [f"conda install --prefix {shlex.quote(sys.prefix)} {_CONDA_PACKAGES}", _pip_here()]
    return [
        f"conda create --name windfarm {_CONDA_PACKAGES} python=3.11 pip",
        "conda activate windfarm",
        _pip("pip", _origin()),
    ]


def _has_adjoint() -> bool:
    return importlib.util.find_spec("dolfin_adjoint") is not None


def _may_clash() -> bool:
    """Before Python 3.13, the system's packages were built against NumPy 1."""
    return sys.version_info < (3, 13) and int(importlib.metadata.version("numpy").split(".")[0]) > 1


def _needs_pip() -> bool:
    return _may_clash() or not _has_adjoint()


def _pip_here() -> str:
    """A copy that is installed stays as it is, editable or not, and needs no source."""
    is_installed = any(importlib.metadata.distributions(name="windfarm_cfd"))
    return _pip(f"{shlex.quote(sys.executable)} -m pip", *[] if is_installed else [_origin()])


def _pip(pip: str, *origin: str) -> str:
    # The extra stands apart, since no one way of adding it to a URL suits every pip.
    constraints = shlex.quote(str(shipped("bin/constraints.txt")))
    return " ".join([pip, "install --constraint", constraints, *origin, "'windfarm_cfd[fem]'"])


def _missing_debian_packages() -> list[str]:
    lines = shipped("bin/debian-packages.txt").read_text(encoding="utf-8").splitlines()
    wanted = [line for line in lines if line and not line.startswith("#")]
    query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n", *wanted]
    try:
        states = subprocess.run(query, capture_output=True, text=True, check=False).stdout
    except OSError:
        return wanted
    return [name for name in wanted if f"{name} installed" not in states.splitlines()]


def _origin() -> str:
    """What pip installed this copy from, quoted for the shell; it records that as PEP 610 says."""
    if (_PACKAGE.parent / "pyproject.toml").exists():
        return shlex.quote(str(_PACKAGE.parent))
    for each in importlib.metadata.distributions(name="windfarm_cfd"):
        record = json.loads(each.read_text("direct_url.json") or "{}")
        if source := record.get("vcs_info"):
            return shlex.quote(f"{source['vcs']}+{record['url']}@{source['commit_id']}")
        if url := record.get("url"):
            return shlex.quote(unquote(urlsplit(url).path) if url.startswith("file:") else url)
    return "PATH_OF_THE_WHEEL_OR_CHECKOUT"

"""Stands in for Python, pip, apt-get, dpkg and sudo, so that the launchers' tests install nothing.

Called as `fake_tool.py MACHINE TOOL ARGUMENTS...`. Files in the folder MACHINE hold the state.
"""

import json
import os
import signal
import sys
import time
from pathlib import Path

machine, tool, arguments = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:]


def record(action):
    entry = {
        "action": action,
        "tool": str(tool),
        "arguments": arguments,
        "folder": str(Path.cwd()),
        "environment": dict(os.environ),
    }
    with (machine / "calls").open("a") as calls:
        calls.write(json.dumps(entry) + "\n")


def has(name):
    return (machine / name).exists()


def make_venv(folder):
    record("venv")
    (folder / "bin").mkdir(parents=True)
    (folder / "bin/python").symlink_to(tool)


def pip():
    record("pip")
    print("pip's chatter")
    sys.stdin.read()
    if has("kill-pip"):
        os.killpg(0, signal.SIGKILL)
    while has("hold-pip"):
        time.sleep(0.02)
    return int(has("fail-pip"))


def python():
    match arguments:
        case ["-c", code] if "import dolfin" in code:
            record("import")
            owner = tool.resolve().parent.name
            return int(not has("installed/python3-dolfin" if owner == "debian" else "conda-dolfin"))
        case ["-c", code] if "sys.executable" in code:
            print(tool)
        case ["-c", _] | ["-", _]:
            pass
        case ["-m", "venv", *_, folder]:
            make_venv(Path(folder))
        case ["-m", "pip", *_]:
            return pip()
        case _:
            name = arguments[1] if arguments[0] == "-m" else Path(arguments[0]).name
            record(name)
            print(name, sys.stdin.read(), sep="\n", end="")
            return 7 if has(f"fail-{name}") else 0
    return 0


def apt_get():
    print("apt's chatter")
    if "install" in arguments:
        record("apt")
        if has("fail-apt"):
            return 100
        for name in arguments:
            (machine / "installed" / name).touch()
    return 0


def dpkg():
    if arguments != ["--audit"]:
        record("dpkg")
    elif has("dpkg-interrupted"):
        print("The following packages are only half configured")
    return 0


def sudo():
    record("sudo")
    if not has("fail-sudo"):
        os.execvp(arguments[0], arguments)
    return 1


sys.exit({"apt-get": apt_get, "dpkg": dpkg, "sudo": sudo}.get(tool.name, python)())

"""A virtual environment of PyPI's Jazzy wheels, in which colcon can build the workspace."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from portable import system
from workspace.build import Workspace
from workspace.steps import SetupError, read_stamp, run_step

LOCKS = Path(__file__).parent / "requirements"
# PyBullet has no wheel for 3.12 and compiles for minutes there; NumPy 1.26 stops at 3.12.
PYTHONS = ("3.11", "3.10", "3.12")
FOR_ARMS_ONLY = ("control_msgs",)  # It takes a minute to build.
# What a sourced ROS of another distribution would mix into this one.
FOREIGN = ("AMENT_", "COLCON_", "PYTHONPATH", "PYTHONHOME", "ROS_DISTRO", "RMW_IMPLEMENTATION")


def workspace(root: Path, state: Path, packages: Sequence[Path]) -> Workspace:
    venv, here = state / "venv", root / "portable"
    python = str(venv / "bin" / "python")
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(FOREIGN)
    }
    if "ROS_DISTRO" in os.environ:
        environment.pop("LD_LIBRARY_PATH", None)
    cmeel = map(str, venv.glob("lib/python*/site-packages/cmeel.prefix"))
    environment |= {
        "VIRTUAL_ENV": str(venv),
        "PATH": f"{venv / 'bin'}:{os.environ['PATH']}",
        "PYTHONPATH": str(here / "stand_ins"),
        "AMENT_PREFIX_PATH": str(venv),
        "CMAKE_PREFIX_PATH": ":".join([str(venv), *cmeel]),
        "CMAKE_GENERATOR": "Ninja",
        "ROVI_LAUNCHER": shlex.join([python, str(here / "starter.py")]),
    }
    # Wheels come uncompiled, and without a cache each node would compile SciPy at every start.
    if environment.pop("PYTHONDONTWRITEBYTECODE", None):
        environment.setdefault("PYTHONPYCACHEPREFIX", str(state / "bytecode"))
    arguments = [f"-DPython3_EXECUTABLE={python}", "--no-warn-unused-cli", "-Wno-dev"]
    arguments.append(f"-DCMAKE_PROJECT_INCLUDE={here / 'unity_messages.cmake'}")
    skipped = () if (venv / "full.installed").exists() else FOR_ARMS_ONLY
    portable = sorted(path.parent for path in here.glob("*/package.xml"))
    packages = [*packages, *(package for package in portable if package.name not in skipped)]
    return Workspace(root, state, packages, environment, python, arguments)


def set_up(state: Path, full: bool) -> None:
    """Create the environment and install the locked wheels, unless that is done already."""
    venv = state / "venv"
    if read_stamp(venv / "created") != str(venv) or not (venv / "bin" / "python").exists():
        _create(state)
    tier = "full" if full else "base"
    if read_stamp(venv / f"{tier}.installed") == _lock_digest(tier):
        return
    system.require_libraries(full)
    # pip takes a half-unpacked wheel for an installed one.
    unfinished = venv / "installing"
    repair = ["--ignore-installed"] if unfinished.exists() else []
    unfinished.touch()
    pip = ["-m", "pip", "install", "--no-compile", "--no-deps", "--require-hashes", *repair]
    command: list[str | Path] = [venv / "bin" / "python", *pip, "-r", LOCKS / f"{tier}.lock"]
    run_step(f"installing the {tier} set of wheels (once)", command, state / "pip.log")
    _relocate_cmake_files(venv)
    unfinished.unlink()
    for installed in {"base", tier}:
        (venv / f"{installed}.installed").write_text(_lock_digest(installed))


def _lock_digest(tier: str) -> str:
    return hashlib.sha256((LOCKS / f"{tier}.lock").read_bytes()).hexdigest()


def _create(state: Path) -> None:
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        raise SetupError(
            "the Jazzy wheels are for x86-64 Linux only: "
            "install stock Jazzy, source it, and run this again"
        )
    python = _find_python()
    for stale in ("venv", "build", "install", "stamps"):
        shutil.rmtree(state / stale, ignore_errors=True)
    venv = state / "venv"
    run_step("creating the environment", [python, "-m", "venv", venv], state / "venv.log")
    (venv / "local_setup.sh").touch()  # colcon warns of a prefix without one
    (venv / "created").write_text(str(venv))


def _find_python() -> str:
    """The most convenient interpreter that can make environments and compile modules."""
    check = (
        "import ensurepip, os, sysconfig;"
        "assert os.path.exists(sysconfig.get_path('include') + '/Python.h')"
    )
    for python in filter(None, (shutil.which(f"python{version}") for version in PYTHONS)):
        if subprocess.run([python, "-c", check], capture_output=True, check=False).returncode == 0:
            return python
    raise SetupError(
        f"needs Python {' or '.join(PYTHONS)} with venv and headers: "
        "sudo apt-get install python3-venv python3-dev"
    )


def _relocate_cmake_files(venv: Path) -> None:
    """Drop what the wheels' CMake files name of the machine that built them.

    The wheels' shared libraries bring their own copies of those dependencies.
    """
    leftovers = re.compile(
        r'/opt/python/[^";]*;?'
        r"|/usr/lib64/libtinyxml2\.so;"
        r"|lttng-ust;"
        r"|OpenSSL::(SSL|Crypto)"
        r"|find_package\(OpenSSL REQUIRED\)"
    )
    for path in (venv / "share").glob("*/cmake/*.cmake"):
        text, count = leftovers.subn("", path.read_text())
        if count:
            # Replaced, not edited: an installer may have hard-linked the file to its cache.
            path.with_suffix(".new").write_text(text)
            path.with_suffix(".new").replace(path)

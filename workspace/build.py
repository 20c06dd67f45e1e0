"""Build with colcon just the packages whose sources changed."""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from workspace.steps import SetupError, read_stamp, run_step


@dataclass(frozen=True)
class Workspace:
    root: Path
    state: Path
    """Holds the build and install spaces, logs and stamps."""
    packages: Sequence[Path]
    environment: Mapping[str, str]
    python: str
    cmake_arguments: Sequence[str] = ()


def build(workspace: Workspace, names: Sequence[str] = (), testing: bool = False) -> None:
    """Build the named packages, or else the stale ones and those that compile against them."""
    stamps = workspace.state / "stamps"
    stamps.mkdir(exist_ok=True)
    fingerprints = {package.name: _fingerprint(package) for package in workspace.packages}
    if unknown := set(names) - set(fingerprints):
        raise SetupError(f"no package {min(unknown)}; there are {', '.join(fingerprints)}")
    built = (workspace.state / "install" / "local_setup.sh").exists()
    stale = names or [
        name for name, now in fingerprints.items() if not built or read_stamp(stamps / name) != now
    ]
    if not stale:
        return
    if not names:
        stale = _with_compiled_dependants(stale, workspace.packages)
    for name in stale:
        (stamps / name).unlink(missing_ok=True)
    command: list[str | Path] = [
        *("colcon", "build", "--symlink-install", "--base-paths"),
        *workspace.packages,
        *("--packages-select", *stale),
        *("--metas", str(workspace.root / "colcon.meta"), "--event-handlers", "console_cohesion+"),
        *("--cmake-args", f"-DBUILD_TESTING={'ON' if testing else 'OFF'}"),
        *workspace.cmake_arguments,
    ]
    title = f"building {', '.join(stale) if len(stale) < 4 else 'the workspace'}"
    run_step(title, command, workspace.state / "build.log", workspace.environment)
    for name in stale:
        (stamps / name).write_text(fingerprints[name])


def _with_compiled_dependants(stale: Sequence[str], packages: Sequence[Path]) -> list[str]:
    """A Python package holds nothing of what it depends on, so it never has to follow."""
    needs = {
        package.name: set(re.findall(r"<(?:build_)?depend[^>]*>([^<]+)", manifest.read_text()))
        for package in packages
        if (package / "CMakeLists.txt").exists() and (manifest := package / "package.xml").exists()
    }
    due = list(stale)
    for built in due:  # It grows as it is read.
        due += [name for name in needs if built in needs[name] and name not in due]
    return due


def _fingerprint(package: Path) -> str:
    """Changes when a build is due. Python modules and configuration are linked, not copied."""
    digest = hashlib.sha256()
    linked = (package / "setup.py").exists()
    for folder, folders, files in os.walk(package, followlinks=True):
        skipped = {"__pycache__", "test", *([package.name] if linked else [])}
        folders[:] = sorted(set(folders) - skipped)
        for path in sorted(Path(folder, name) for name in files):
            edited = linked and path.parent != package
            digest.update(f"{path}:{0 if edited else path.stat().st_mtime_ns}".encode())
    return digest.hexdigest()

"""Choose the environment, make it ready, and hand over to the verb."""

import fcntl
import hashlib
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn
from xml.etree import ElementTree

from portable import environment as portable
from workspace.build import Workspace, build
from workspace.steps import SetupError, say

CHECKOUT = Path(__file__).resolve().parent.parent
FLOOR_STACKS = {"camera", "depth_perception", "navigation"}


def main(arguments: list[str]) -> int:
    try:
        return _run(*(arguments or ["--help"]))
    except SetupError as error:
        say(str(error))
        return 2
    except KeyboardInterrupt:
        say("interrupted; the next run goes on from here")
        return 130


def _run(verb: str, *rest: str) -> int:
    if verb == "exec" and not rest:
        raise SetupError("exec needs a command, as in `./rovi exec python`")
    if verb in ("-V", "--version"):  # needs no build
        print("rovi", ElementTree.parse(CHECKOUT / "src/rovi_cli/package.xml").findtext("version"))
        return 0
    workspace = _choose_workspace()
    if verb == "build" or not os.environ.get("ROVI_SKIP_BUILD"):
        with (workspace.state / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not _jazzy_is_sourced():
                portable.set_up(workspace.state, full=not _floor_only(verb, rest))
                workspace = _choose_workspace()  # now with the folders of the new wheels
            build(workspace, rest if verb == "build" else ())
            if verb == "test" and set(rest) <= {"--quick", "--record-slow"}:
                build(workspace, _with_cpp_tests(workspace), testing=True)
    if verb == "build":
        return 0
    workspace_verbs = {
        "exec": [],
        "test": ["bash", str(workspace.root / "workspace" / "test.sh")],
        "bench": [workspace.python, str(workspace.root / "benchmarks")],
    }
    command = workspace_verbs.get(verb, [workspace.python, "-m", "rovi_cli", verb])
    return _become(workspace, [*command, *rest])


def _with_cpp_tests(workspace: Workspace) -> list[str]:
    return [package.name for package in workspace.packages if any(package.glob("test/*.cpp"))]


def _jazzy_is_sourced() -> bool:
    return os.environ.get("ROS_DISTRO") == "jazzy" and shutil.which("ros2") is not None


def _choose_workspace() -> Workspace:
    root, state = _plain_paths()
    state /= "jazzy" if _jazzy_is_sourced() else "portable"
    state.mkdir(parents=True, exist_ok=True)
    packages = sorted(manifest.parent for manifest in root.glob("src/*/package.xml"))
    if _jazzy_is_sourced():
        return Workspace(root, state, packages, os.environ, "python3")
    return portable.workspace(root, state, packages)


def _plain_paths() -> tuple[Path, Path]:
    """The checkout and the state folder, by names that ROS's generated scripts can quote."""
    if re.fullmatch(r"[\w./+-]+", str(CHECKOUT), re.ASCII):
        return CHECKOUT, CHECKOUT / ".rovi"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    state = cache / "rovi" / hashlib.sha256(bytes(CHECKOUT)).hexdigest()[:12]
    state.mkdir(parents=True, exist_ok=True)
    if not (link := state / "checkout").is_symlink():
        link.symlink_to(CHECKOUT)
    return link, state


def _floor_only(verb: str, rest: Sequence[str]) -> bool:
    """Whether the small set of wheels will do, which has no Open3D."""
    if verb in ("demo", "up"):
        stacks = {path.stem for path in CHECKOUT.glob("src/rovi_cli/rovi_cli/demos/*.py")}
        return not (stacks - FLOOR_STACKS) & set(rest)
    return verb not in ("analyze", "refine", "calibrate-arm", "bench", "test", "exec")


def _become(workspace: Workspace, command: Sequence[str]) -> NoReturn:
    environment = {**workspace.environment, "ROVI_BUILD_SPACE": str(workspace.state / "build")}
    # The build saw none of the user's packages. A verb finds them last, as for `package://` URDFs.
    paths = (each.get("AMENT_PREFIX_PATH", "") for each in (environment, os.environ))
    prefixes = dict.fromkeys(filter(None, os.pathsep.join(paths).split(os.pathsep)))
    environment["AMENT_PREFIX_PATH"] = os.pathsep.join(prefixes)
    setup = workspace.state / "install" / "local_setup.bash"
    sys.stderr.flush()
    script = 'source "$0" && exec "$@"'
    os.execvpe("bash", ["bash", "-c", script, str(setup), *command], environment)

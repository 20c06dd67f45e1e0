"""Start a stack from the launch file's arguments, and pass on signals and exit codes."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix

from rovi_bringup.arguments import RESPAWN_DELAY_S, parse_assignments
from rovi_bringup.stacks import NodeSpec, StackPlan, plan_stack
from rovi_bringup.stacks.preflight import require_sound_parameters
from rovi_core.errors import InputError
from rovi_core.signals import catch_signals

STAND_INS = {
    ("rovi_floor", "floor_node"): Path(__file__).with_name("floor_host.py"),
    ("tf2_ros", "static_transform_publisher"): Path(__file__).with_name("static_transform.py"),
}
GRACE_S = 10.0
POLL_S = 0.1
PR_SET_PDEATHSIG = 1


def main(words: list[str]) -> int:
    signals = catch_signals(signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    with tempfile.TemporaryDirectory(prefix="rovi-parameters-") as folder:
        try:
            plan = _plan(words)
            commands = {node.full_name[1:]: _command(node, Path(folder)) for node in plan.nodes}
        except InputError as error:
            print(f"rovi: {error}", file=sys.stderr)
            return 2
        for note in plan.notes:
            print(f"rovi: {note}", file=sys.stderr)
        environment = {**os.environ, **plan.environment}

        def start(name: str) -> subprocess.Popen:
            return subprocess.Popen(commands[name], env=environment, preexec_fn=_end_with_parent)

        processes = {name: start(name) for name in commands}
        try:
            return _supervise(processes, signals, start if plan.respawn else None)
        finally:
            _stop(list(processes.values()))


def _plan(words: list[str]) -> StackPlan:
    plan = plan_stack(parse_assignments(words))
    if plan.rviz_config:
        raise InputError("rviz:=true needs stock Jazzy; RViz on another machine can watch this one")
    if plan.container:
        raise InputError("container:= needs stock Jazzy, where the floor node is a component")
    require_sound_parameters(plan)
    return plan


def _command(node: NodeSpec, folder: Path) -> list[str | Path]:
    overrides = folder / f"{node.full_name[1:].replace('/', '-')}.yaml"
    overrides.write_text(yaml.safe_dump({node.full_name[1:]: {"ros__parameters": node.parameters}}))
    command = [*_program(node), *node.arguments, "--ros-args"]
    for old, new in (("__node", node.name), ("__ns", node.namespace), *node.remappings):
        command += ["-r", f"{old}:={new}"]
    for path in (*node.parameter_files, overrides):
        command += ["--params-file", path]
    return command


def _program(node: NodeSpec) -> list[str | Path]:
    if stand_in := STAND_INS.get((node.package, node.executable)):
        return [sys.executable, stand_in]
    try:
        return [Path(get_package_prefix(node.package), "lib", node.package, node.executable)]
    except PackageNotFoundError:
        raise InputError(
            f"{node.package} needs stock Jazzy; here, use robot_mode:=sim, robot_mode:=replay, "
            "or robot:=NAME or depth_topic:=TOPIC with the driver running elsewhere"
        ) from None


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def _supervise(
    processes: dict[str, subprocess.Popen],
    signals: list[int],
    restart: Callable[[str], subprocess.Popen] | None,
) -> int:
    """Wait for a signal or the last exit. The first failure's code becomes the stack's.

    A node outlives its source, to say so and to go on when it returns. Exit code 2 is bad input,
    which no waiting mends.
    """
    living, failure = dict(processes), 0
    while living and _undisturbed_for(POLL_S, signals):
        for name, process in list(living.items()):
            if (code := process.poll()) is None or signals:
                continue
            del living[name]
            print(f"rovi: {name} ended with exit code {code}", file=sys.stderr, flush=True)
            if code == 2:
                return code
            if not restart:
                failure = failure or (128 - code if code < 0 else code)
            elif _undisturbed_for(RESPAWN_DELAY_S, signals):
                living[name] = processes[name] = restart(name)
    return failure


def _undisturbed_for(duration_s: float, signals: list[int]) -> bool:
    """Wait, and give up at a signal."""
    deadline = time.monotonic() + duration_s
    while not signals and time.monotonic() < deadline:
        time.sleep(POLL_S)
    return not signals


def _stop(processes: list[subprocess.Popen]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + GRACE_S
    for process in processes:
        try:
            process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Start a stack as a user would, and stop it without leaving a process behind."""

import os
import shlex
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from rovi_bringup.probe import Probe
from rovi_bringup.stacks.environment import storage_scope
from rovi_bringup.stacks.options import parse_options
from rovi_core.errors import NoAnswerError
from rovi_core.isolation import isolated_ros

_LAUNCHER = "ros2 launch rovi_bringup perception.launch.py"
_STOP_TIMEOUT_S = 30.0
_LOG_CHARACTERS_SHOWN = 3000


def launch_command(stack: str, arguments: Mapping[str, object]) -> list[str]:
    """`$ROVI_LAUNCHER` names any other program that takes the launch file's arguments."""
    launcher = shlex.split(os.environ.get("ROVI_LAUNCHER", _LAUNCHER))
    return [*launcher, f"stack:={stack}", *(f"{key}:={value}" for key, value in arguments.items())]


class RunningStack:
    """A stack's processes, in a process group of their own."""

    def __init__(
        self, stack: str, arguments: Mapping[str, object], variables: Mapping[str, str], log: Path
    ) -> None:
        self.environment = {**os.environ, **variables}
        self.ros_home = Path(self.environment["ROS_HOME"])
        self._arguments = {"stack": stack, **{key: str(value) for key, value in arguments.items()}}
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                launch_command(stack, arguments),
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                # A script's background job inherits SIGINT as ignored, and so would the stack.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def output(self) -> str:
        return self._log.read_text(errors="replace")

    def with_output(self, problem: object) -> NoAnswerError:
        """An error that gives `problem`, and what the stack last printed."""
        ending = self.output[-_LOG_CHARACTERS_SHOWN:]
        return NoAnswerError(f"{problem}\nThe stack's output ends:\n{ending}")

    def calibration_folder(self, job: str) -> Path:
        """Where this stack's nodes store the files of `job`."""
        return self.ros_home / "rovi" / storage_scope(parse_options(self._arguments)) / job

    def require_alive(self) -> None:
        if (code := self.process.poll()) is not None:
            raise NoAnswerError(f"the stack ended with exit code {code}")

    def processes(self) -> dict[int, str]:
        """The command line of each living process of the stack, by its id."""
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                command = (folder / "cmdline").read_text(errors="replace").replace("\0", " ")
                if command and os.getsid(int(folder.name)) == self.process.pid:
                    found[int(folder.name)] = command
        return found

    def pid_of(self, node: str) -> int:
        (pid,) = (pid for pid, line in self.processes().items() if f"__node:={node} " in line)
        return pid

    def stop(self) -> int:
        """Press Ctrl-C and return the exit code. Raises if anything had to be killed."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGINT)
        deadline = time.monotonic() + _STOP_TIMEOUT_S
        while (left := self.processes()) and time.monotonic() < deadline:
            time.sleep(0.05)
        for pid in left:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        code = self.process.wait()
        if left:
            raise self.with_output(f"these outlived Ctrl-C and were killed: {list(left.values())}")
        return code


@contextmanager
def running_stack(
    stack: str, arguments: Mapping[str, object], ros_home: Path | None = None
) -> Iterator[tuple[RunningStack, Probe]]:
    """The named `stack`, started with these launch `arguments` on a private graph, and a probe.

    `ros_home` outlives it, for restarts.
    """
    with isolated_ros() as variables:
        log = Path(variables["ROS_HOME"], "stack.log")
        if ros_home is not None:
            variables |= {"ROS_HOME": str(ros_home), "ROS_LOG_DIR": str(log.parent)}
        # The probe reads these from this process's environment.
        os.environ.update({k: v for k, v in variables.items() if "DISCOVERY" in k or "PEERS" in k})
        running = RunningStack(stack, arguments, variables, log)
        try:
            domain, namespace = int(variables["ROS_DOMAIN_ID"]), str(arguments.get("namespace", ""))
            with Probe(domain, running.require_alive, namespace) as probe:
                yield running, probe
        except NoAnswerError as error:
            raise running.with_output(error) from error
        finally:
            running.stop()

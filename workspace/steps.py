"""Run one step of the set-up: quiet when it works, its log's end when it fails."""

import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

LOG_LINES_SHOWN = 40


class SetupError(Exception):
    """The workspace cannot be made ready; the message says what to do."""


def say(message: str) -> None:
    print(f"rovi: {message}", file=sys.stderr, flush=True)


def run_step(
    title: str,
    command: Sequence[str | Path],
    log: Path,
    environment: Mapping[str, str] | None = None,
) -> None:
    say(f"{title} ...")
    with log.open("w") as output:
        step = subprocess.run(
            command,
            cwd=log.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            check=False,
        )
    if step.returncode != 0:
        ending = log.read_text(errors="replace").splitlines()[-LOG_LINES_SHOWN:]
        print(*ending, sep="\n", file=sys.stderr)
        raise SetupError(f"{title} failed; the whole log is {log}")


def read_stamp(stamp: Path) -> str:
    """What a finished step recorded. An interrupted one recorded nothing, so it runs again."""
    return stamp.read_text() if stamp.exists() else ""

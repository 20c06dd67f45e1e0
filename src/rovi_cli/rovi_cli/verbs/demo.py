"""Run a stack on the simulator, print what it found, write pictures, and exit."""

import argparse
import importlib
import signal
from pathlib import Path

from rovi_bringup.stacks import stack_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = [*stack_names(), "navigation"]
    parser.add_argument("stack", nargs="?", default="depth_perception", choices=names)
    parser.add_argument("--seed", type=int, default=0, help="draws the scene")
    parser.add_argument(
        "--out", type=Path, default=Path("rovi-demo"), help="for the pictures (default %(default)s)"
    )


def run(arguments: argparse.Namespace) -> int:
    # The stack has a session of its own, so it stops only if this process gets to stop it.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    arguments.out.mkdir(parents=True, exist_ok=True)
    importlib.import_module(f"rovi_cli.demos.{arguments.stack}").run(arguments.out, arguments.seed)
    return 0

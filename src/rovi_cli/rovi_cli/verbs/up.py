"""Start a stack until Ctrl-C."""

import argparse
import os

from rovi_bringup.arguments import ARGUMENTS, parse_assignments
from rovi_bringup.running import launch_command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stack", metavar="STACK")
    parser.add_argument(
        "assignments",
        nargs="*",
        metavar="name:=value",
        help=f"one of {', '.join(ARGUMENTS)}, or NODE.PARAMETER",
    )


def run(arguments: argparse.Namespace) -> int:
    command = launch_command(arguments.stack, parse_assignments(arguments.assignments))
    os.execvp(command[0], command)

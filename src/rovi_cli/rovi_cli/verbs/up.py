"""Start a stack until Ctrl-C."""

import argparse
import os

from rovi_bringup.arguments import ARGUMENTS, parse_assignments
from rovi_bringup.running import launch_command
from rovi_bringup.stacks import plan_stack, require_known


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stack", metavar="STACK")
    parser.add_argument(
        "assignments",
        nargs="*",
        metavar="name:=value",
        help=f"one of {', '.join(ARGUMENTS)}, mount.CAMERA or NODE.PARAMETER",
    )


def run(arguments: argparse.Namespace) -> int:
    given = parse_assignments(arguments.assignments)
    # A launcher takes a misspelt argument in silence, and buries a bad one in its own output.
    require_known(given, plan_stack({**given, "stack": arguments.stack}))
    command = launch_command(arguments.stack, given)
    os.execvp(command[0], command)

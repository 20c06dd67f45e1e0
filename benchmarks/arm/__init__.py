"""Arm calibration: rendered workcells with planted errors, and three real recordings."""

import argparse
from typing import Any

from benchmarks.arm.recordings import easyhec_figures, fr3_figures
from benchmarks.arm.simulation import workcell_figures
from benchmarks.arm.xarm import xarm_figures


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plantings", type=int, default=10, help="in the real xArm")
    parser.add_argument(
        "--workcells", "--garages", type=int, default=20, help="default %(default)s"
    )
    parser.add_argument(
        "--ablated",
        type=int,
        default=5,
        help="how many of them are also solved with parts left out",
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    xarm = arguments.data / "arm-roboreg-xarm7"
    return {
        **xarm_figures(xarm, arguments.seed, max(arguments.plantings, 1), arguments.out),
        **workcell_figures(
            arguments.seed, max(arguments.workcells, 1), arguments.ablated, arguments.out
        ),
        **fr3_figures(arguments.data / "arm-franka-fr3"),
        **easyhec_figures(arguments.data / "arm-easyhec-franka", arguments.out),
    }

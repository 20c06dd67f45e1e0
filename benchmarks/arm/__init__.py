"""Arm calibration: rendered workcells with planted errors, and two real recordings."""

import argparse
from typing import Any

from benchmarks.arm.recordings import easyhec_figures, fr3_figures
from benchmarks.arm.simulation import workcell_figures


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workcells", type=int, default=20, help="default %(default)s")
    parser.add_argument(
        "--ablated",
        type=int,
        default=5,
        help="how many of them are also solved with parts left out",
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        **workcell_figures(
            arguments.seed, max(arguments.workcells, 1), arguments.ablated, arguments.out
        ),
        **fr3_figures(arguments.data / "arm-franka-fr3"),
        **easyhec_figures(arguments.data / "arm-easyhec-franka", arguments.out),
    }

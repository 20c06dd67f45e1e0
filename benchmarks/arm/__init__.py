"""Arm calibration: rendered garages with planted errors, and two real recordings."""

import argparse
from typing import Any

from benchmarks.arm.garages import garage_figures
from benchmarks.arm.recordings import easyhec_figures, fr3_figures


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--garages", type=int, default=20, help="default %(default)s")
    parser.add_argument(
        "--ablated",
        type=int,
        default=5,
        help="how many of them are also solved with parts left out",
    )


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        **garage_figures(
            arguments.seed, max(arguments.garages, 1), arguments.ablated, arguments.out
        ),
        **fr3_figures(arguments.data / "arm-franka-fr3"),
        **easyhec_figures(arguments.data / "arm-easyhec-franka", arguments.out),
    }

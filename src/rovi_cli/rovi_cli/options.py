"""Options that mean the same in every verb."""

import argparse

from rovi_core.camera import Intrinsics, parse_intrinsics
from rovi_core.depth import MILLIMETRE


def add_depth_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--intrinsics", metavar="FX,FY,CX,CY", help="in pixels, or a ROS camera calibration YAML"
    )
    parser.add_argument(
        "--depth-unit",
        type=float,
        default=MILLIMETRE,
        metavar="METRES",
        help="one step of an integer image (default %(default)s)",
    )


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def intrinsics_from(arguments: argparse.Namespace) -> Intrinsics | None:
    return None if arguments.intrinsics is None else parse_intrinsics(arguments.intrinsics)

"""Options that mean the same in every verb."""

import argparse
from collections.abc import Iterable
from typing import Any

from rovi_core.camera import Intrinsics, parse_intrinsics
from rovi_core.config.documents import parse_value
from rovi_core.depth.kinds import FORMS
from rovi_core.errors import InputError


def add_depth_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--intrinsics",
        metavar="FX,FY,CX,CY",
        help="in pixels, or a calibration FILE[:CAMERA][:raw|:rectified]; "
        "for a bag's own camera_info, raw or rectified",
    )
    parser.add_argument(
        "--depth-unit",
        type=float,
        metavar="METRES",
        help="one step of a file that records no unit (default: integers are mm, floats metres)",
    )
    parser.add_argument(
        "--depth-kind",
        metavar="KIND",
        help=f"what the values are: {', '.join(FORMS.values())} (default: z, with a check)",
    )


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_assignment_option(parser: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    parser.add_argument(
        flag, action="append", default=[], metavar="NAME=VALUE", help=f"{meaning}; may be repeated"
    )


def assigned_values(words: Iterable[str], flag: str) -> dict[str, Any]:
    """ROS's `NAME:=VALUE` will do too."""
    values = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"{flag} {word}: write it as NAME=VALUE")
        name = name.removesuffix(":").strip()
        values[name] = parse_value(text, f"{flag} {name}")
    return values


def intrinsics_from(arguments: argparse.Namespace) -> Intrinsics | None:
    return None if arguments.intrinsics is None else parse_intrinsics(arguments.intrinsics)

"""Drives to a goal on seeded floors, with the floor layer and on a lidar alone, and its speed."""

import argparse

PARTS = ("drives", "speed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: both")
    parser.add_argument("--floors", type=int, default=40, help="how many (default %(default)s)")
    parser.add_argument(
        "--width-px", type=int, choices=(424, 848), default=424, help="of the drives' camera"
    )
    parser.add_argument("--cable-mm", type=float, default=30, help="the cable's diameter")


def run(arguments: argparse.Namespace) -> dict[str, object]:
    import cv2

    from benchmarks.nav import drives, speed
    from rovi_core.errors import InputError

    if arguments.seed < 0 or arguments.floors < 1 or not 1 <= arguments.cable_mm <= 100:
        raise InputError("use --seed 0 or more, --floors 1 or more, and --cable-mm 1 to 100")
    cv2.setNumThreads(1)
    figures: dict[str, object] = {"seed": arguments.seed}
    if "drives" in arguments.parts:
        cable_m = arguments.cable_mm / 1000
        figures |= drives.measure(arguments.seed, arguments.floors, arguments.width_px, cable_m)
    if "speed" in arguments.parts:
        figures |= speed.measure(arguments.seed)
    return figures

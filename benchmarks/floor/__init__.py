"""The floor job: real drives, speed beside its peers, simulated scenes, and its cost on ROS."""

import argparse

import numpy as np

PARTS = (
    "speed",
    "false_alarms",
    "detection",
    "flicker",
    "memory",
    "node",
    "node_memory",
    "real",
    "files",
    "instructions",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=PARTS,
        default=("real", *PARTS[:5], "files"),
        help="default: all but node and node_memory, which start a ROS graph, and instructions",
    )
    parser.add_argument("--frames", type=int, default=2000, help="of empty floor")
    parser.add_argument("--trials", type=int, default=200, help="for each shape and range")


def run(arguments: argparse.Namespace) -> dict[str, object]:
    import cv2

    from benchmarks.floor import accuracy, cost, files, instructions, real, speed
    from benchmarks.floor.robot import Robot

    cv2.setNumThreads(1)
    figures: dict[str, object] = {"seed": arguments.seed}
    for part in arguments.parts:
        # A part draws the same scenes whichever others run.
        robot = Robot(np.random.default_rng([arguments.seed, PARTS.index(part)]))
        if part == "speed":
            figures |= speed.measure(robot, arguments.data)
        elif part == "real":
            figures[part] = real.measure(arguments.data, robot.rng)
        elif part == "instructions":
            figures[part] = instructions.measure(robot)
        elif part == "files":
            figures[part] = files.measure(robot)
        elif part == "false_alarms":
            figures |= accuracy.false_alarms(robot, arguments.frames)
        elif part == "detection":
            detection = accuracy.detection(robot, arguments.trials)
            detection["plot"] = arguments.out / "floor_detection.png"
            accuracy.plot(detection["rate_by_range_m"], detection["plot"])
            figures[part] = detection
        else:
            figures[part] = getattr(accuracy if part == "flicker" else cost, part)(robot)
    return figures

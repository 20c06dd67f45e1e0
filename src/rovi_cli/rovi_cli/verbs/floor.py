"""Find the obstacles and drops in a depth image, a folder of them or a bag."""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path

from rovi_cli.options import (
    add_assignment_option,
    add_depth_options,
    add_json_option,
    assigned_values,
)
from rovi_core.arrays import Array
from rovi_core.config.robot_file import RobotFile, as_mount, load_robot_file
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.readers.bags import DepthBag
from rovi_core.readers.recordings import Recording
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy
from rovi_core.writers.storage import to_json
from rovi_floor.files.parameter_file import read_parameters
from rovi_floor.files.report import REPORT_NAME
from rovi_floor.job import find_obstacles
from rovi_nav2 import DriveMap


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT")
    floor = parser.add_mutually_exclusive_group()
    floor.add_argument(
        "--calibrate",
        type=Path,
        metavar="EMPTY",
        help="a recording of the empty floor (default: the mount, or a plane fitted to INPUT)",
    )
    floor.add_argument("--lut", type=Path, metavar="FILE", help="an earlier floor_lut.yaml")
    parser.add_argument(
        "--mount",
        metavar="X,Y,Z,ROLL,PITCH,YAW",
        help="the camera on the robot, in place of a bag's TF: metres from the floor under its "
        "centre, and radians from level and ahead, as in a URDF",
    )
    add_depth_options(parser)
    parser.add_argument("--topic", help="which of a bag's depth topics")
    parser.add_argument(
        "--robot", help="a robot's name or file, for its frames, footprint and height"
    )
    parser.add_argument(
        "--params-file", type=Path, metavar="FILE", help="a ROS parameter file, as parameters.yaml"
    )
    add_assignment_option(parser, "--param", "a floor node parameter, such as low_height_m=0.01")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--no-pictures", action="store_true", help="write no PNGs, results.mcap or report.html"
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    def opened(path: Path) -> Recording:
        given = arguments.depth_unit, arguments.intrinsics, arguments.topic
        recording = Recording(path, *given, depth_kind=arguments.depth_kind)
        recording.source.require_z = True
        return recording

    robot = load_robot_file(arguments.robot) if arguments.robot else None
    values = robot.floor_parameters() if robot else {}
    values |= read_parameters(arguments.params_file) if arguments.params_file else {}
    recording = opened(arguments.input)
    summary = find_obstacles(
        recording,
        arguments.out,
        opened(arguments.calibrate) if arguments.calibrate else arguments.lut,
        values | assigned_values(arguments.param, "--param"),
        warn=lambda text: print(f"rovi: {text}", file=sys.stderr),
        pictures=not arguments.no_pictures,
        T_base_optical=_mount_from(arguments.mount)
        if arguments.mount
        else _mount_of(robot, recording),
        mapper=DriveMap(),
        params_file=arguments.params_file,
    )
    if arguments.json:
        print(to_json({**asdict(summary), "out": arguments.out}))
    else:
        print(*(f"floor: {origin}" for origin in summary.floors), sep="\n")
        heights = summary.least_height_m.items()
        if seen := [f"{100 * height:.1f} cm at {at} m" for at, height in heights if height]:
            print(f"least visible height: {', '.join(seen)}")
        if least_range_m := summary.camera.get("least_range_m"):
            print(f"nearest depth: {least_range_m:.2f} m")
        if summary.mapped_frames:
            print(f"map: {arguments.out / 'map.yaml'}, from {summary.mapped_frames} frames")
        print(
            f"frames: {summary.frames}, of which {summary.frames_with_obstacles} with obstacles "
            f"(at most {summary.most_obstacles}), {summary.frames_with_drops} with drops, "
            f"{summary.blind_frames} blind\nresults: {arguments.out}"
        )
        if not arguments.no_pictures:
            print(f"report: {arguments.out / REPORT_NAME}")
    if summary.blind_frames == summary.frames:
        raise NoAnswerError(f"{arguments.input}: no frame has enough depth to call the floor clear")
    return 0


def _mount_of(robot: RobotFile | None, recording: Recording) -> Array | None:
    """A bag's TF is left to place a camera that the robot's own description places."""
    camera = robot.camera if robot else None
    if camera is None or (isinstance(recording.source, DepthBag) and not camera.link):
        return None
    return from_xyz_rpy(camera.mount[:3], camera.mount[3:]) @ T_LINK_OPTICAL


def _mount_from(text: str) -> Array:
    pose = as_mount(text.split(","), f"--mount {text}")
    if pose[2] < 0.02:
        raise InputError(f"--mount {text}: its Z must be the camera's height over the floor")
    return from_xyz_rpy(pose[:3], pose[3:]) @ T_LINK_OPTICAL

"""Say what a depth camera on a robot will see, by running the floor detector on simulated depth."""

import argparse
import math
import re
from dataclasses import asdict, replace
from pathlib import Path

from rovi_cli.options import add_assignment_option, add_json_option, assigned_values
from rovi_core.config.robot_file import RobotCamera, RobotFile, load_robot_file, shipped_robots
from rovi_core.config.values import as_integer, as_number
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.readers.images.pictures import encode_image, require_picture_name
from rovi_core.writers.outputs import ResultFiles
from rovi_core.writers.storage import to_json
from rovi_floor.braking import Braking
from rovi_floor.mount.drawing import draw_mount
from rovi_floor.mount.plan import Coverage, Mount, setback_of

_NUMBERS = {
    "height": ("METRES", "of the camera over the floor", 0.03, 3.0),
    "pitch": ("DEGREES", "downwards (default 0)", -30.0, 80.0),
    "view": ("DEGREES", "from left to right (default 87)", 20.0, 150.0),
    "min_range": ("METRES", "the least at which it has depth (default 0.195)", 0.0, 3.0),
    "baseline": ("METRES", "between its two imagers (default 0.05)", 0.005, 0.5),
    "setback": ("METRES", "how far it is behind the bumper (default 0)", -1.0, 3.0),
    "robot_height": ("METRES", "of the whole robot (default: the camera's)", 0.03, 3.0),
    "braking": ("M/S2", f"the deceleration (default {Braking.deceleration_m_s2:g})", 0.01, 20.0),
    "reaction": ("SECONDS", f"from frame to brakes (default {Braking.reaction_s:g})", 0.0, 10.0),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    robots = ", ".join(shipped_robots())
    parser.add_argument("--robot", help=f"a robot file, or one of {robots}; other flags change it")
    for name, (unit, meaning, _, _) in _NUMBERS.items():
        parser.add_argument(_flag(name), metavar=unit, help=meaning)
    parser.add_argument("--resolution", metavar="WxH", help="of the depth image (default 848x480)")
    add_assignment_option(parser, "--param", "a floor node parameter, such as low_height_m=0.01")
    parser.add_argument(
        "--out", type=Path, default="mount.png", metavar="PICTURE", help="default %(default)s"
    )
    parser.add_argument("--no-pictures", action="store_true", help="only print")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    robot = load_robot_file(arguments.robot) if arguments.robot else None
    mount = _mount_of(arguments, robot)
    out = None if arguments.no_pictures else require_picture_name(arguments.out)
    files = ResultFiles("mount", [out])
    try:
        present, refusal = mount.coverage(), ""
    except NoAnswerError as error:
        present, refusal = None, f"as mounted, the camera cannot be calibrated: {error}"
    best = mount.best_coverage(present)
    coverages = [("As mounted", present)] if present else []
    coverages += [("Best pitch", best)] if best is not present else []
    if out:
        files.write({out: encode_image(out, draw_mount(mount, coverages))})
    if arguments.json:
        print(to_json({**_describe(mount, present, best), "picture": out}))
    else:
        _print(mount, coverages)
        if best is present:
            print("\nThat is the best pitch too.")
        if out:
            print(f"\npicture: {out}")
    if refusal:
        raise NoAnswerError(refusal)
    return 0


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _mount_of(arguments: argparse.Namespace, robot: RobotFile | None) -> Mount:
    given = {
        name: as_number(text, f"{_flag(name)} {unit}", low, high)
        for name, (unit, _, low, high) in _NUMBERS.items()
        if (text := getattr(arguments, name)) is not None
    }
    if not (robot or "height" in given):
        raise InputError(f"give --height, or --robot with one of {', '.join(shipped_robots())}")
    camera = robot.require_camera() if robot else RobotCamera((0.0,) * 6)
    pitch = math.radians(given["pitch"]) if "pitch" in given else camera.mount[4]
    camera = replace(
        camera,
        mount=(0, 0, given.get("height", camera.mount[2]), 0, pitch, 0),
        resolution=_resolution(arguments.resolution) if arguments.resolution else camera.resolution,
        view_deg=given.get("view", camera.view_deg),
        min_range_m=given.get("min_range", camera.min_range_m),
        baseline_m=given.get("baseline", camera.baseline_m),
    )
    return Mount(
        camera,
        given.get("setback", setback_of(robot) if robot else 0.0),
        given.get("robot_height", max(robot.height_m if robot else 0.0, camera.mount[2])),
        assigned_values(arguments.param, "--param"),
        Braking(
            given.get("braking", Braking.deceleration_m_s2),
            given.get("reaction", Braking.reaction_s),
        ),
    )


def _resolution(text: str) -> tuple[int, int]:
    if not (sides := re.fullmatch(r"(\d+)[x×,](\d+)", text.lower())):
        raise InputError(f"--resolution {text}: write it like 640x480")
    width, height = (as_integer(side, "--resolution", 64, 4096) for side in sides.groups())
    return width, height


def _describe(mount: Mount, present: Coverage | None, best: Coverage) -> dict[str, object]:
    camera = mount.camera
    return {
        "camera": {
            "height_m": camera.mount[2],
            "setback_m": round(mount.setback_m, 3),
            "resolution": camera.resolution,
            "view_deg": camera.view_deg,
            "min_range_m": camera.min_range_m,
            "baseline_m": camera.baseline_m,
        },
        "braking": asdict(mount.braking),
        "as_mounted": present and asdict(present),
        "best": asdict(best),
    }


def _print(mount: Mount, coverages: list[tuple[str, Coverage]]) -> None:
    camera, braking = mount.camera, mount.braking
    print(
        f"A camera {camera.mount[2]:.2f} m high and {mount.setback_m:.2f} m behind the bumper: "
        f"{camera.resolution[0]}x{camera.resolution[1]}, {camera.view_deg:g}° wide, with depth "
        f"from {camera.min_range_m:g} m.\nDistances are from the bumper, on a matt floor.\n"
        f"The robot brakes at {braking.deceleration_m_s2:g} m/s² after {braking.reaction_s:g} s."
    )
    for title, coverage in coverages:
        print(f"\n{title}: {coverage.pitch_deg:g}° down")
        print(f"  blind strip  {coverage.blind_strip_m:.2f} m")
        for thing in mount.things:
            reach = coverage.things[thing.name]
            found = f"from {reach.found_from_m:.2f} m to {reach.lost_at_m:.2f} m" if reach else ""
            name = thing.name.replace("_", " ")
            print(f"  {name:<13}{found or 'NOT FOUND':<24}{thing.description}")
        missed = " or ".join(name.replace("_", " ") for name in coverage.missed)
        but = f", but no speed is safe from a {missed}" if missed else ""
        print(f"  safe speed   {coverage.safe_speed_m_s:.2f} m/s{but}")

"""Find camera poses, joint offsets and link lengths from a saved session."""

import argparse
from pathlib import Path

from tqdm import tqdm

from rovi_arm_calibration.files.folders import open_session
from rovi_arm_calibration.files.headline import headline, urdf_joints
from rovi_arm_calibration.files.report import report
from rovi_arm_calibration.files.store import earlier_result, require_writable, write_result
from rovi_arm_calibration.files.summary import summary
from rovi_arm_calibration.model.board import parse_board
from rovi_arm_calibration.session import Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.solve import calibrate
from rovi_cli.options import (
    add_assignment_option,
    add_json_option,
    assigned_values,
    intrinsics_from,
)
from rovi_core.arm.file import load_arm_file, shipped_arms
from rovi_core.calibrations.arm import JOB
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.writers.storage import calibration_folder, to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, help="a folder of captures")
    parser.add_argument(
        "--urdf",
        default="",
        metavar="FILE",
        help="or 'FILE.xacro NAME:=VALUE ...' (default: the arm file's)",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    parser.add_argument(
        "--store", action="store_true", help="also put it in force, for the stacks to use"
    )
    parser.add_argument("--name", help="what to call the session's one camera")
    parser.add_argument("--board", help="in the images, such as charuco or chessboard:9x6:25mm")
    parser.add_argument(
        "--camera-on",
        choices=("wrist", "bench"),
        help="with --board (default: the session's, and for a plain folder the wrist)",
    )
    arms = ", ".join(shipped_arms())
    parser.add_argument("--arm", help=f"{arms}, or an arm file (default: the session's)")
    parser.add_argument("--tip", default="", metavar="LINK", help="where the calibrated chain ends")
    parser.add_argument(
        "--cameras-only", action="store_true", help="find the cameras' poses, from 3 poses or more"
    )
    parser.add_argument("--camera", action="append", help="use only this one; may be repeated")
    parser.add_argument(
        "--intrinsics",
        metavar="FX,FY,CX,CY",
        help="or a calibration file, for a folder without session.yaml",
    )
    add_assignment_option(parser, "--set", f"any of {', '.join(SolverSettings.rules())}")
    add_json_option(parser)


def _with_board(session: Session, arguments: argparse.Namespace) -> Session:
    if not arguments.board:
        if arguments.camera_on:
            raise InputError("--camera-on goes with --board")
        return session
    plain = Path(session.source).is_dir()
    place = arguments.camera_on or "wrist" * plain
    session = session.with_board(parse_board(arguments.board), place == "wrist" if place else None)
    # Under the pick's name for it, and so that it does not replace a fixed camera.
    return session.with_camera_named("wrist_camera") if plain and place == "wrist" else session


def run(arguments: argparse.Namespace) -> int:
    changes = assigned_values(arguments.set, "--set")
    changes |= {"cameras_only": True} if arguments.cameras_only else {}
    description = load_arm_file(arguments.arm) if arguments.arm else None
    session, arm = open_session(
        arguments.session, arguments.urdf, description, intrinsics_from(arguments), arguments.tip
    )
    settings = SolverSettings.from_mapping(session.settings | changes)
    session = session.with_cameras(arguments.camera or session.cameras)
    session = _with_board(session, arguments)
    session = session.with_camera_named(arguments.name) if arguments.name else session
    require_writable(arguments.out, [Path(arm.urdf.name), arguments.session])
    try:
        with tqdm(
            desc="solving", bar_format="{desc}: {elapsed}", delay=1, leave=False, disable=None
        ) as bar:
            result = calibrate(session, arm, settings, bar.update)
    except NoAnswerError as error:
        if arguments.json:
            print(to_json({"version": 1, "accepted": False, "refusals": [str(error)]}))
        raise
    home = calibration_folder(JOB) if arguments.store else arguments.out
    opening = headline(result, home, earlier_result(home))
    folder = write_result(arguments.out, result)
    if arguments.store:
        write_result(home, result, pictures=False, is_store=True)
    verdict = f"{'accepted' if result.accepted else 'refused'}; written to {folder}"
    text = "\n".join([*opening, "", *summary(result), *urdf_joints(result), verdict])
    print(to_json(report(result) | {"folder": folder}) if arguments.json else text)
    if not result.accepted:
        raise NoAnswerError(f"refused: {'; '.join(result.refusals)}; see {folder}")
    return 0

"""Find camera poses, joint offsets and link lengths from a saved session."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rovi_arm_calibration.files.folders import open_session
from rovi_arm_calibration.files.report import report, write_result
from rovi_arm_calibration.model.description import load_description, shipped_arms
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.solve import calibrate
from rovi_cli.options import (
    add_assignment_option,
    add_json_option,
    assigned_values,
    intrinsics_from,
)
from rovi_core.errors import NoAnswerError
from rovi_core.storage import to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, help="a folder of captures")
    parser.add_argument("--urdf", default="", metavar="FILE", help="default: the arm file's")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    arms = ", ".join(shipped_arms())
    parser.add_argument("--arm", help=f"{arms}, or an arm file (default: the session's)")
    parser.add_argument("--camera", action="append", help="use only this one; may be repeated")
    parser.add_argument(
        "--intrinsics",
        metavar="FX,FY,CX,CY",
        help="or a ROS camera calibration YAML, for a folder without session.yaml",
    )
    add_assignment_option(parser, "--set", f"any of {', '.join(SolverSettings.rules())}")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    changes = assigned_values(arguments.set, "--set")
    description = load_description(arguments.arm) if arguments.arm else None
    session, arm = open_session(
        arguments.session, arguments.urdf, description, intrinsics_from(arguments)
    )
    settings = SolverSettings.from_mapping(session.settings | changes)
    session = session.with_cameras(arguments.camera or session.cameras)
    try:
        with tqdm(
            desc="solving", bar_format="{desc}: {elapsed}", delay=1, leave=False, disable=None
        ) as bar:
            result = calibrate(session, arm, settings, bar.update)
    except NoAnswerError as error:
        if arguments.json:
            print(to_json({"version": 1, "accepted": False, "refusals": [str(error)]}))
        raise
    document = report(result) | {"folder": write_result(arguments.out, result)}
    sliding = [name for name, slides in zip(arm.chain_names, arm.slides, strict=True) if slides]
    print(to_json(document) if arguments.json else "\n".join(_lines(document, sliding)))
    if not result.accepted:
        raise NoAnswerError(f"refused: {'; '.join(result.refusals)}; see {document['folder']}")
    return 0


def _lines(document: dict[str, Any], sliding: list[str]) -> Iterator[str]:
    for name, camera in document["cameras"].items():
        xyz = ", ".join(f"{value:.4f}" for value in camera["xyz"])
        std = f"{1000 * camera['position_std']:.1f} mm, {math.degrees(camera['rotation_std']):.2f}°"
        yield f"camera {name} at ({xyz}) m in {camera['parent']}, ± {std}"
    for kind in ("offset", "length"):
        for name, each in document[f"{kind}s"].items():
            turns = kind == "offset" and name not in sliding
            factor, unit = (math.degrees(1), "° ") if turns else (1000, "mm")
            reason = document["unobserved"].get(f"{name} {kind}")
            figure = f"{factor * each['value']:9.2f} ± {factor * each['std']:.2f} {unit}"
            yield f"{name} {kind} {figure}{f'  unobserved; {reason}' if reason else ''}".rstrip()
    for each in document["rejected"]:
        yield f"rejected {each['capture']} of {each['camera']}: {each['reason']}"
    yield from (f"note: {note}" for note in document["notes"])
    yield (
        f"held-out error {1000 * document['held_out_error']:.2f} mm, "
        f"tip ± {1000 * document['tip']['std']:.2f} mm"
    )
    yield f"{'accepted' if document['accepted'] else 'refused'}; written to {document['folder']}"

"""Say which calibrations are in force, with their evidence."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rovi_cli.options import add_json_option
from rovi_core.calibrations.store import Store, read_store
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.writers.storage import calibration_folder, to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        help="that holds the jobs' folders (default: $ROS_HOME/rovi)",
    )
    parser.add_argument("--urdf", action="store_true", help="print each pose as a joint to paste")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder or calibration_folder("")
    store = read_store(folder)
    if arguments.json:
        print(to_json(_document(store)))
    elif arguments.urdf:
        for each in (each for each in store.cameras.values() if each.usable):
            print(each.edge.urdf_joint())
    else:
        if store.arm:
            print(f"the arm: {store.arm}; in {store.arm.urdf}")
        for key, each in store.cameras.items():
            xyz = ", ".join(f"{value:.4f}" for value in each.edge.T_parent_child[:3, 3])
            print(
                f"{key}: {each.evidence}; {each.edge.child} is at ({xyz}) m in {each.edge.parent}"
            )
    if store.damage:
        raise InputError("; ".join(store.damage))
    if not store.cameras:
        raise NoAnswerError(f"{folder}: no camera and no arm is calibrated")
    return 0


def _document(store: Store) -> dict[str, Any]:
    cameras = {
        key: asdict(each.edge)
        | asdict(each.evidence)
        | {"usable": each.usable, "serial": each.serial, "on_arm": each.on_arm}
        for key, each in store.cameras.items()
    }
    arm = store.arm and {"urdf": store.arm.urdf, **asdict(store.arm.evidence)}
    return {"version": 1, "arm": arm, "cameras": cameras, "damage": store.damage}

"""What is in force in a folder that the arm calibration has written to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.calibrations.cameras import CameraPose, Evidence, Mount, StoredCamera
from rovi_core.config.documents import read_document
from rovi_core.config.values import (
    as_array,
    as_bool,
    as_list,
    as_mapping,
    as_number,
    as_text,
    require_version,
)
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_quaternion

JOB = "arm_calibration"
CALIBRATION, CAMERAS, URDF = "calibration.yaml", "cameras.yaml", "calibrated.urdf"
WITH_ARM, CAMERAS_ONLY, ARM_REFUSED = "with the arm", "cameras only", "arm refused"
"""The `verdict` of the run that a camera's pose is from."""


@dataclass(frozen=True, eq=False)
class StoredArm:
    urdf: Path
    evidence: Evidence
    """Its position is the tip's."""
    offsets: dict[str, float]
    """In rad or m, by joint, from base to tip. They are in the URDF's origins already."""
    nominal_lengths: dict[str, float]
    """In m, from the joint before, in the URDF that was calibrated."""

    def __str__(self) -> str:
        std_m = self.evidence.position_m
        return f"{self.evidence}" + (f", tip ± {1000 * std_m:.2f} mm" if std_m else "")


@dataclass(frozen=True, eq=False)
class InForce:
    cameras: dict[str, StoredCamera]
    arm: StoredArm | None

    @property
    def arm_was_refused(self) -> bool:
        """In a run that one of the cameras is from."""
        return any(each.evidence.verdict == ARM_REFUSED for each in self.cameras.values())

    @property
    def evidence(self) -> list[str]:
        """In words: of the arm, and of each camera."""
        cameras = [f"{name}: {each.evidence}" for name, each in self.cameras.items()]
        return [f"the arm: {self.arm}"] * bool(self.arm) + cameras


def in_force(folder: Path) -> InForce:
    """The last whole calibration, and each camera's latest pose. Raises InputError for damage."""
    paths = [folder / name for name in (CALIBRATION, CAMERAS) if (folder / name).exists()]
    cameras = {name: each for path in paths for name, each in _read_cameras(path).items()}
    whole = folder / CALIBRATION
    return InForce(cameras, _read_arm(whole) if whole in paths else None)


def read_camera_poses(path: Path | str) -> dict[str, CameraPose]:
    """By camera, its optical frame in its parent, in metres.

    `path` is an accepted `calibration.yaml`, or a `cameras.yaml`.
    """
    return {name: each.pose for name, each in _read_cameras(Path(path)).items() if each.pose}


def read_entries(path: Path) -> dict[str, dict[str, Any]]:
    """Each camera's keys, with the evidence of its run. Raises InputError for damage."""
    _read_cameras(path)
    return entries_of(_read_accepted(path), path)


def entries_of(document: dict[str, Any], where: object) -> dict[str, dict[str, Any]]:
    """The cameras of a result, each with what the document says of them all."""
    run = {key: document.get(key) for key in ("date", "held_out_error")}
    run |= {"refusals": document["refusals"]} if document.get("refusals") else {}
    # Before cameras had a verdict, only this note told of a refusal.
    if "refusals" in run or "passed its own check" in str(document.get("notes")):
        run["verdict"] = ARM_REFUSED
    else:
        whole = "offsets" in document and not document.get("cameras_only")
        run["verdict"] = WITH_ARM if whole else CAMERAS_ONLY
    tip, entries = as_mapping(document.get("tip") or {}, f"{where}: tip").get("link"), {}
    for name, value in as_mapping(document["cameras"], f"{where}: cameras").items():
        keys = ["frame", "parent", "xyz", "quaternion"]
        entry = as_mapping(value, f"{where}: cameras: {name}", keys)
        entries[name] = entry if "verdict" in entry else entry | run
        if tip:
            entries[name].setdefault("on_arm", entry["parent"] == tip)
    return entries


def _read_accepted(path: Path) -> dict[str, Any]:
    document = as_mapping(read_document(path), path, ["version", "accepted", "cameras"])
    require_version(document, path)
    if document["accepted"] is not True:
        raise InputError(f"{path}: this calibration was refused; calibrate again")
    return document


def _read_cameras(path: Path) -> dict[str, StoredCamera]:
    entries = entries_of(_read_accepted(path), path)
    return {name: _camera(name, e, f"{path}: cameras: {name}") for name, e in entries.items()}


def _camera(name: str, entry: dict[str, Any], where: str) -> StoredCamera:
    parent, mount = as_text(entry["parent"], f"{where}: parent"), None
    if "mount" in entry:
        edge = as_mapping(entry["mount"], f"{where}: mount", ["child", "xyz", "quaternion"])
        mount = Mount(
            parent, as_text(edge["child"], f"{where}: mount: child"), _pose(edge, f"{where}: mount")
        )
    on_arm = as_bool(entry["on_arm"], f"{where}: on_arm") if "on_arm" in entry else None
    offsets = as_mapping(entry.get("mount_offset") or {}, f"{where}: mount_offset")
    evidence = Evidence(
        str(entry["verdict"]),
        str(entry.get("date") or ""),
        _number(entry, "position_std", where),
        _number(entry, "rotation_std", where),
        _number(entry, "held_out_error", where),
        tuple(map(str, as_list(entry.get("refusals"), f"{where}: refusals"))),
    )
    return StoredCamera(
        name,
        evidence,
        CameraPose(parent, as_text(entry["frame"], f"{where}: frame"), _pose(entry, where)),
        mount,
        serial=str(entry.get("serial") or ""),
        on_arm=on_arm,
        root=str(entry.get("root") or ("" if on_arm else parent)),
        mount_offset={joint: as_number(value, where) for joint, value in offsets.items()},
    )


def _read_arm(path: Path) -> StoredArm:
    document = as_mapping(_read_accepted(path), path, ["offsets", "lengths", "tip"])

    def column(kind: str, key: str) -> dict[str, float]:
        return {
            name: as_number(as_mapping(each, f"{path}: {name}", [key])[key], f"{path}: {name}")
            for name, each in as_mapping(document[kind], f"{path}: {kind}").items()
        }

    evidence = Evidence(
        "calibrated",
        str(document.get("date") or ""),
        _number(as_mapping(document["tip"], f"{path}: tip"), "std", path),
        held_out_m=_number(document, "held_out_error", path),
    )
    offsets, lengths = column("offsets", "value"), column("lengths", "nominal")
    return StoredArm(path.with_name(URDF), evidence, offsets, lengths)


def _pose(entry: dict[str, Any], where: str) -> Array:
    xyz, xyzw = as_array(entry["xyz"], where, (3,)), as_array(entry["quaternion"], where, (4,))
    if abs(np.linalg.norm(xyzw) - 1) > 0.02:
        raise InputError(f"{where}: the quaternion's length is not 1; give x, y, z and w")
    return from_xyz_quaternion(xyz, xyzw)


def _number(entry: dict[str, Any], key: str, where: object) -> float | None:
    return None if entry.get(key) is None else as_number(entry[key], f"{where}: {key}")

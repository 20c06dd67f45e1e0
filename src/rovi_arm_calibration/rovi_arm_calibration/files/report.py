"""A calibration as files: the YAML, the corrected URDF, and pictures."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rovi_arm_calibration.drawing.pictures import contact_sheet
from rovi_arm_calibration.validation.assessment import Calibration, Parameter
from rovi_core.arrays import Array
from rovi_core.documents import as_array, as_mapping, read_document, require_version
from rovi_core.errors import InputError
from rovi_core.images import write_image
from rovi_core.storage import replacing, write_document
from rovi_core.transforms import from_xyz_quaternion, quaternion_of

CALIBRATION, URDF, REFUSED = "calibration.yaml", "calibrated.urdf", "refused"
_NOTABLE_SCALE = 0.005


@dataclass(frozen=True, eq=False)
class CameraPose:
    parent: str
    frame: str
    T_parent_optical: Array


def camera_poses(result: Calibration) -> dict[str, CameraPose]:
    arm = result.estimate.arm
    return {
        name: CameraPose(
            arm.tip.link if camera.on_arm else arm.root_link,
            camera.frame or f"{name}_color_optical_frame",
            result.estimate.poses[f"camera {name}"],
        )
        for name, camera in result.evidence.cameras.items()
    }


def report(result: Calibration) -> dict[str, Any]:
    """What `calibration.yaml` holds. Metres and radians."""
    evidence, arm = result.evidence, result.estimate.arm
    cameras, markers = {}, {}
    for name, camera in camera_poses(result).items():
        cameras[name] = {"frame": camera.frame, **_pose(result, f"camera {name}", camera.parent)}
        if name in evidence.markers:
            parent = arm.root_link if evidence.cameras[name].on_arm else arm.tip.link
            markers[name] = _pose(result, f"marker {name}", parent)
    agreement: dict[str, dict[str, float]] = {}
    for view, found in result.agreements.items():
        agreement.setdefault(view.camera, {})[evidence.names[view.capture]] = round(found.share, 3)
    kinds = {"offset": result.offsets, "length": result.lengths}
    return {
        "version": 1,
        "accepted": result.accepted,
        "refusals": result.refusals,
        "cameras": cameras,
        "markers": markers,
        "offsets": {name: _parameter(each) for name, each in result.offsets.items()},
        "lengths": {name: _parameter(each) for name, each in result.lengths.items()},
        "tip": {"link": arm.tip.link, "xyz": result.tip_xyz, "std": result.tip_std_m},
        "held_out_error": result.held_out_m,
        "unobserved": {
            f"{name} {kind}": each.unobserved
            for kind, parameters in kinds.items()
            for name, each in parameters.items()
            if each.unobserved
        },
        "rejected": [
            {"capture": evidence.names[each.capture], "camera": each.camera, "reason": each.reason}
            for each in result.rejected
        ],
        "agreement": agreement,
        "notes": _notes(result),
    }


def write_result(folder: Path, result: Calibration, pictures: bool = True) -> Path:
    """Returns the folder written to. A refused result goes below `folder`, and gets no URDF."""
    folder = folder if result.accepted else folder / REFUSED
    for camera in result.evidence.pinholes:
        if pictures and result.evidence.views_of(camera):
            write_image(folder / f"model_{camera}.png", contact_sheet(result, camera))
    if not result.accepted:
        write_document(folder / CALIBRATION, report(result))
        return folder
    # Neither replaces the old one until both are on the disk.
    with replacing(folder / URDF) as urdf:
        urdf.write_text(result.urdf_text(), encoding="utf-8")
        write_document(folder / CALIBRATION, report(result))
    return folder


def read_camera_poses(path: Path) -> dict[str, CameraPose]:
    """From an accepted `calibration.yaml`."""
    document = as_mapping(read_document(path), path, ["version", "accepted", "cameras"])
    require_version(document, path)
    if document["accepted"] is not True:
        raise InputError(f"{path}: this calibration was refused; calibrate again")
    poses = {}
    for name, value in as_mapping(document["cameras"], f"{path}: cameras").items():
        where = f"{path}: cameras: {name}"
        entry = as_mapping(value, where, ["frame", "parent", "xyz", "quaternion"])
        xyz, xyzw = as_array(entry["xyz"], where, (3,)), as_array(entry["quaternion"], where, (4,))
        if abs(np.linalg.norm(xyzw) - 1) > 0.02:
            raise InputError(f"{where}: the quaternion's length is not 1; give x, y, z and w")
        poses[name] = CameraPose(
            str(entry["parent"]), str(entry["frame"]), from_xyz_quaternion(xyz, xyzw)
        )
    return poses


def _pose(result: Calibration, name: str, parent: str) -> dict[str, Any]:
    pose = result.estimate.poses[name]
    variances = np.diag(result.covariance)[result.estimate.unknowns.columns[name]]
    return {
        "parent": parent,
        "xyz": pose[:3, 3],
        "quaternion": quaternion_of(pose),
        "position_std": np.sqrt(variances[:3].sum()),
        "rotation_std": np.sqrt(variances[3:].sum()),
    }


def _parameter(each: Parameter) -> dict[str, Any]:
    return {
        "nominal": each.nominal,
        "value": each.value,
        "std": each.std,
        "observed": not each.unobserved,
    }


def _notes(result: Calibration) -> list[str]:
    estimate, notes = result.estimate, []
    column, link = estimate.unknowns.columns["parts"].start, estimate.unknowns.scale_link
    doubt = max(_NOTABLE_SCALE, 3 * np.sqrt(result.covariance[column, column]))
    if link is not None and abs(estimate.part_scale - 1) > doubt:
        joint = estimate.arm.chain_names[link]
        held = result.lengths[joint].value
        notes.append(
            f"the scale comes from {1000 * held:.1f} mm up to {joint}, but beside the meshes that "
            f"link looks {1000 * held / estimate.part_scale:.1f} mm long; measure it, and put it "
            "in the arm file as `scale: length`"
        )
    if result.evidence.views and not result.agreements:
        notes.append("the outline was not used, so the images gave landmarks alone")
    return notes

"""A calibration as the keys of its YAML file."""

from dataclasses import asdict
from typing import Any

from rovi_arm_calibration.files.summary import notes
from rovi_arm_calibration.validation.calibration import Calibration, Parameter
from rovi_core.aliases import keep_released_names
from rovi_core.arm.model import OFFSET
from rovi_core.calibrations.arm import read_camera_poses as read_camera_poses
from rovi_core.calibrations.cameras import CameraPose
from rovi_core.transforms import quaternion_of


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
    """The `result` as `calibration.yaml` holds it, in metres and radians."""
    evidence, arm = result.evidence, result.estimate.arm
    cameras, markers = {}, {}
    for name, camera in camera_poses(result).items():
        cameras[name] = {"frame": camera.frame, **_pose(result, f"camera {name}", camera.parent)}
        cameras[name] |= _identity(result, name)
        given = evidence.cameras[name].intrinsics
        if given and name in evidence.pinholes and result.estimate[f"lens {name}"].any():
            lens = result.estimate.lens(name, evidence.pinholes[name])
            cameras[name]["intrinsics"] = asdict(lens.corrected(given))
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
        "cameras_only": result.cameras_only,
        "sound_cameras": result.sound_cameras,
        "cameras": cameras,
        "markers": markers,
        "offsets": {name: _parameter(each) for name, each in result.offsets.items()},
        "lengths": {name: _parameter(each) for name, each in result.lengths.items()},
        "tip": {
            "link": arm.tip.link,
            "xyz": result.tip_xyz,
            "std": result.tip_std_m,
            "change": result.tip_change_m,
        },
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
        "notes": list(notes(result)),
    }


def _identity(result: Calibration, name: str) -> dict[str, Any]:
    """What another stack needs, to know the camera again and to move it with the arm."""
    camera, arm = result.evidence.cameras[name], result.estimate.arm
    entry: dict[str, Any] = {"on_arm": camera.on_arm}
    if camera.serial:
        entry["serial"] = camera.serial
    if camera.on_arm:
        offset = result.estimate.corrections[-1, OFFSET]
        entry |= {"root": arm.root_link, "mount_offset": {arm.chain_names[-1]: offset}}
    return entry


def _pose(result: Calibration, name: str, parent: str) -> dict[str, Any]:
    pose = result.estimate.poses[name]
    metres, radians = result.pose_std(name)
    return {
        "parent": parent,
        "xyz": pose[:3, 3],
        "quaternion": quaternion_of(pose),
        "position_std": metres,
        "rotation_std": radians,
    }


def _parameter(each: Parameter) -> dict[str, Any]:
    return {
        "nominal": each.nominal,
        "value": each.value,
        "std": each.std,
        "observed": not each.unobserved,
        "changed": each.changed,
    }


keep_released_names(__name__)

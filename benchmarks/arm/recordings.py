"""Two public recordings of Franka arms: Nadeau's wrist-camera poses, and EasyHeC's photographs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rovi_arm_calibration import report, write_result
from rovi_arm_calibration.files.folders import open_session
from rovi_arm_calibration.session import ArmCapture
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.solve import calibrate
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.arm.file import load_arm_file
from rovi_core.arrays import Array
from rovi_core.transforms import invert
from rovi_sim.arm_calibration.arm import BulletChain

_FR3_FITS = {
    "fr3_held_out_mm": SolverSettings(),
    "fr3_offsets_and_lengths_mm": SolverSettings(joint_frames="never"),
    "fr3_nominal_mm": SolverSettings(
        joint_frames="never", offset_prior_deg=1e-6, length_prior=1e-8
    ),
}


def fr3_figures(folder: Path) -> dict[str, Any]:
    if not folder.is_dir():
        return {"fr3_held_out_mm": None, "fr3_reason": f"{folder} is absent"}
    session, arm = open_session(folder, description=load_arm_file("panda"))
    even, odd = replace(session, captures=session.captures[::2]), session.captures[1::2]
    return {
        key: _rms_mm(calibrate(even, arm, settings), odd) for key, settings in _FR3_FITS.items()
    }


def easyhec_figures(folder: Path, out: Path) -> dict[str, Any]:
    if not folder.is_dir():
        return {"easyhec_iou": None, "easyhec_reason": f"{folder} is absent"}
    result = calibrate(*open_session(folder, description=load_arm_file("panda")))
    write_result(out / "arm_easyhec", result)
    document = report(result)
    return {
        "easyhec_iou": list(document["agreement"]["camera"].values()),
        "easyhec_disagreeing": [each.capture for each in result.rejected],
    }


def _rms_mm(result: Calibration, captures: list[ArmCapture]) -> float:
    """Of the camera's position in the board's frame, by the corrected URDF in PyBullet."""
    chain, poses = BulletChain(result.urdf_text()), result.estimate.poses
    misses: list[Array] = []
    for capture in captures:
        T_root_tip = chain.link_poses(capture.positions)[result.estimate.arm.tip.link]
        foretold = invert(poses["marker camera"]) @ T_root_tip @ poses["camera camera"]
        misses.append((foretold - invert(capture.markers["camera"]))[:3, 3])
    return 1000 * float(np.sqrt(np.mean(np.sum(np.square(misses), axis=1))))

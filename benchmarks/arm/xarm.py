"""Offsets planted in roboreg's photographs of a real xArm 7, whose true kinematics are unknown.

So each run is held against the one with nothing planted, and that against the one from masks.
"""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rovi_arm_calibration import (
    Calibration,
    Session,
    SolverSettings,
    calibrate,
    open_session,
    write_result,
)
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.progress import with_progress
from rovi_core.transforms import pose_difference
from rovi_sim.arm_calibration.arm import BulletChain

URDF = "package://example-robot-data/robots/xarm_description/urdf/xarm7.urdf"
_MAX_OFFSET = np.radians(3)
_SUCCESS_MM = 5.0


def xarm_figures(folder: Path, seed: int, count: int, out: Path) -> dict[str, Any]:
    if not folder.is_dir():
        return {"real_success_rate": None, "real_reason": f"{folder} is absent"}
    masked, arm = open_session(folder, URDF)
    photographs = replace(masked, captures=[replace(c, masks={}) for c in masked.captures])
    start_s = time.process_time()
    plain = calibrate(photographs, arm)
    solve_s, by_masks = time.process_time() - start_s, calibrate(masked, arm)
    write_result(out / "arm_xarm", plain)
    reference, rng = tips_of(plain, photographs), np.random.default_rng(seed)
    runs = []
    for offsets in with_progress(list(rng.uniform(-1, 1, (count, 7)) * _MAX_OFFSET), "real xArm"):
        result = calibrate(planted(photographs, offsets), arm)
        # The first offset only turns the cameras about the base, so it is given back.
        tips = tips_of(result, planted(photographs, offsets * (np.arange(7) > 0)))
        if result.accepted:
            runs.append((rms_mm(tips - reference), 1000 * result.tip_std_m))
    errors, claims = np.array(runs or [(np.nan, np.nan)]).T
    second_opinion = np.loadtxt(folder / "reference_pose.txt")
    shift, turn = pose_difference(plain.estimate.poses["camera camera"], second_opinion)
    return {
        "real_success_rate": (errors <= _SUCCESS_MM).sum() / count,
        "real_tip_error_mm": np.median(errors),
        "real_worst_tip_error_mm": errors.max(),
        "real_claimed_mm": np.median(claims),
        "real_worst_error_over_claim": (errors / claims).max(),
        "real_unplanted_accepted": [plain.accepted, by_masks.accepted],
        "real_masks_to_photographs_mm": rms_mm(tips_of(by_masks, masked) - reference),
        "real_tip_change_mm": 1000 * plain.tip_change_m,
        "real_camera_to_authors": {"mm": 1000 * shift, "deg": np.degrees(turn)},
        "real_solve_cpu_s": solve_s,
        "real_three_poses": _three_poses(photographs, plain, rng, count),
    }


def planted(session: Session, offsets: Array) -> Session:
    """As an arm with these offsets would have reported the same poses."""
    captures = [
        replace(c, positions=dict(zip(c.positions, [*c.positions.values()] - offsets, strict=True)))
        for c in session.captures
    ]
    return replace(session, captures=captures)


def tips_of(result: Calibration, session: Session) -> Array:
    """By the corrected URDF in PyBullet."""
    chain = BulletChain(result.urdf_text())
    poses = (chain.link_poses(capture.positions) for capture in session.captures)
    return np.array([each["calibrated_tip"][:3, 3] for each in poses])


def rms_mm(misses: Array) -> float:
    return 1000 * float(np.sqrt((misses**2).sum(1).mean()))


def _three_poses(
    session: Session, whole: Calibration, rng: np.random.Generator, count: int
) -> dict[str, Any]:
    """The camera alone from three of the photographs, against that from all ten."""
    runs, name = [], "camera camera"
    for _ in range(count):
        three = [session.captures[i] for i in np.sort(rng.choice(len(session.captures), 3, False))]
        try:
            result = calibrate(
                replace(session, captures=three),
                whole.estimate.arm,
                SolverSettings(cameras_only=True),
            )
        except NoAnswerError:
            continue
        if result.accepted:
            miss = pose_difference(result.estimate.poses[name], whole.estimate.poses[name])
            runs.append((*miss, np.max(np.divide(miss, result.pose_std(name)))))
    shifts, turns, ratios = np.array(runs or [(np.nan,) * 3]).T
    return {
        "accepted_share": len(runs) / count,
        "camera_error_mm": 1000 * np.median(shifts),
        "camera_error_deg": np.degrees(np.median(turns)),
        "worst_error_over_claim": ratios.max(),
    }

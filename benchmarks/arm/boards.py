"""A camera on the wrist, or a board in the hand: from one view to the mount, beside OpenCV."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rovi_arm_calibration import (
    Arm,
    ArmCapture,
    Calibration,
    Camera,
    Session,
    calibrate,
    load_description,
    parse_board,
    write_result,
)
from rovi_arm_calibration.detection.boards import find_board
from rovi_arm_calibration.planning.board_poses import FirstView, plan_board_poses
from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.progress import with_progress
from rovi_core.transforms import pose_difference, rigid
from rovi_sim.arm_calibration.arm import TIP_LINK, BulletChain, PlantedErrors
from rovi_sim.arm_calibration.board import FIRST_VIEW, BoardCell
from rovi_sim.arm_calibration.world import with_lens_errors

_POSES = 20
_OPENCV_METHODS = ("TSAI", "PARK", "HORAUD", "ANDREFF", "DANIILIDIS")


@dataclass(frozen=True)
class _Case:
    camera_rides: bool = True
    offset_deg: float = 3.0
    share_off: float = 0.01
    """The most that each intrinsic, and the print's size, is off."""


_CASES = {
    "eye_in_hand": _Case(),
    "eye_in_hand_exact": _Case(offset_deg=0, share_off=0),
    "eye_to_hand": _Case(camera_rides=False),
}


def board_figures(seed: int, count: int, out: Path) -> dict[str, Any]:
    arm = Arm(load_description("z1"))
    figures: dict[str, Any] = {}
    seeds = np.random.default_rng(seed).integers(2**31, size=count).tolist()
    for name, case in _CASES.items():
        some = seeds if name == "eye_in_hand" else seeds[: (count + 1) // 2]
        runs = [_run(arm, case, each, out / f"arm_{name}") for each in with_progress(some, name)]
        error, turn, opencv, over_claim, seen, accepted = np.array(runs).T
        found = {
            "error_mm": np.median(error),
            "worst_error_mm": error.max(),
            "error_deg": np.median(turn),
            "opencv_error_mm": np.median(opencv),
            "worst_error_over_claim": over_claim.max(),
            "board_seen_share": seen.mean(),
            "accepted_share": accepted.mean(),
        }
        figures |= {f"{name}_{key}": value for key, value in found.items()}
    return figures


def _run(arm: Arm, case: _Case, seed: int, out: Path) -> tuple[float, ...]:
    rng, board = np.random.default_rng([seed, 1]), parse_board("charuco")
    errors = PlantedErrors.random(rng, case.offset_deg, 0.0)
    scale = 1 + case.share_off * rng.uniform(-1, 1)
    cell = BoardCell(seed, case.camera_rides, errors=errors, print_scale=scale)
    told, captures = with_lens_errors(cell.intrinsics, case.share_off, rng), []
    try:
        if not (first := find_board(cell.photograph(FIRST_VIEW), board, told)):
            raise NoAnswerError("the board is not in the first view")
        view = FirstView(board, told, first.T_optical_board, case.camera_rides)
        for index, row in enumerate(plan_board_poses(arm, _POSES, arm.row(FIRST_VIEW, ""), [view])):
            angles = dict(zip(arm.joints, row.tolist(), strict=True))
            captures.append(ArmCapture(f"{index:02}", angles, {"c": cell.photograph(angles)}))
        camera = Camera(told, on_arm=case.camera_rides, board=board)
        result = calibrate(Session({"c": camera}, captures), arm)
    except NoAnswerError:
        return np.inf, np.inf, np.inf, 0.0, 0.0, False
    write_result(out, result)
    truth = cell.camera_in_gauge()
    miss = pose_difference(result.estimate.poses["camera c"], truth)
    opencv_m = min(pose_difference(pose, truth)[0] for pose in _by_opencv(result, captures))
    over_claim = np.divide(miss, result.pose_std("camera c")).max() * bool(result.sound_cameras)
    seen = (len(result.evidence.markers["c"]) - 1) / (len(captures) - 1)
    return 1000 * miss[0], np.degrees(miss[1]), 1000 * opencv_m, over_claim, seen, result.accepted


def _by_opencv(result: Calibration, captures: list[ArmCapture]) -> list[Array]:
    """Each method of `calibrateHandEye`, on the same detections and the URDF's kinematics."""
    chain, seen = BulletChain(result.estimate.arm.urdf.text), result.evidence.markers["c"]
    hands = np.array([chain.link_poses(captures[index].positions)[TIP_LINK] for index in seen])
    hands = hands if result.evidence.cameras["c"].on_arm else np.linalg.inv(hands)
    sights = np.array(list(seen.values()))
    parts = [list(each[:, :3, part]) for each in (hands, sights) for part in (slice(3), 3)]
    methods = (getattr(cv2, f"CALIB_HAND_EYE_{name}") for name in _OPENCV_METHODS)
    found = (cv2.calibrateHandEye(*parts, method=method) for method in methods)
    return [rigid(turn, shift.ravel()) for turn, shift in found if np.isfinite(turn + shift).all()]

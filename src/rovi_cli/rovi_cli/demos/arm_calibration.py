"""Calibrate the simulated Z1 in its workcell, through the node's action."""

import math
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
from cv_bridge import CvBridge
from sensor_msgs.msg import Image

from rovi_bringup.running import running_stack
from rovi_bringup.servers import call_by_name
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import write_animation, write_image

CAMERAS = ("overhead", "side")
_QUICK = {
    "sim.speed": 4.0,
    "sim.camera_rate_hz": 1.0,
    "arm_calibration.joint_speed": 2.0,
    "arm_calibration.input_timeout_s": 60.0,
}
_TIMEOUT_S = 900.0


def run(out: Path, seed: int) -> None:
    arguments = {"robot_mode": "sim", "seed": seed, **_QUICK}
    with running_stack("arm_calibration", arguments) as (_, probe):
        films = [probe.watch(Image, f"/arm_calibration/{name}/detections") for name in CAMERAS]
        probe.wait_for_state("/arm_calibration/state", "UNCALIBRATED")
        goal = "/arm_calibration/calibrate", {"move_arm": True}
        succeeded, result = call_by_name(probe, *goal, _TIMEOUT_S, _show_progress)
        if result["session"]:
            shutil.copytree(
                result["session"], out / "arm_session", ignore=shutil.ignore_patterns(".*")
            )
    if not succeeded:
        raise NoAnswerError(result["message"])
    _report(result)
    bridge = CvBridge()
    pairs = zip(*map(reversed, films), strict=False)
    frames = [np.hstack([*map(bridge.imgmsg_to_cv2, pair)]) for pair in pairs][::-1]
    write_image(out / "arm_calibration.png", frames[-1])
    write_animation(out / "arm_calibration.gif", frames, 1.5)


def _show_progress(news: dict[str, Any]) -> None:
    if news["stage"] == "CAPTURING":
        print(f"rovi: capturing {news['captured'] + 1} of {news['total']} ...", file=sys.stderr)
    elif news["stage"] == "SOLVING":
        print("rovi: solving ...", file=sys.stderr)


def _report(result: dict[str, Any]) -> None:
    for camera in result["cameras"]:
        xyz = ", ".join(f"{value:.3f}" for value in camera["transform"]["translation"].values())
        print(f"{camera['child_frame_id']} is at ({xyz}) m")
    for each in (each for each in result["offsets"] if each["observed"]):
        value, std = math.degrees(each["value"]), math.degrees(each["std"])
        print(f"{each['name']} is offset by {value:+.2f} ± {std:.2f}°")
    for each in (each for each in result["lengths"] if each["observed"]):
        value, std, nominal = (1000 * each[key] for key in ("value", "std", "nominal"))
        print(f"the link to {each['name']} is {value:.1f} ± {std:.1f} mm (URDF: {nominal:.1f})")
    for reason in result["rejected_captures"]:
        print(f"rejected capture {reason}")
    print(f"held-out error: {1000 * result['held_out_error']:.2f} mm")
    if notes := result["message"].partition("; ")[2]:
        print(f"note: {notes}")

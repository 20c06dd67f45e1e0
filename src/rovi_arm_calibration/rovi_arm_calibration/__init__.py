"""Camera poses, joint offsets and link lengths of an arm, from ordinary cameras."""

from rovi_arm_calibration.files.folders import open_session
from rovi_arm_calibration.files.report import read_camera_poses, report, write_result
from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.model.description import load_description
from rovi_arm_calibration.planning.poses import plan_poses
from rovi_arm_calibration.session import Camera, Capture, Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.solve import calibrate
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.aliases import keep_released_names

__all__ = [
    "Arm",
    "Calibration",
    "Camera",
    "Capture",
    "Session",
    "SolverSettings",
    "calibrate",
    "load_description",
    "open_session",
    "plan_poses",
    "read_camera_poses",
    "report",
    "write_result",
]

keep_released_names(__name__)

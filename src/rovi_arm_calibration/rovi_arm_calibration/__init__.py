"""Camera poses, joint offsets and link lengths of an arm, from ordinary cameras."""

from rovi_core.aliases import keep_released_names
from rovi_core.exports import lazy_exports

# On first use, so that the package imports without Pinocchio, which is an extra.
_MODULES = {
    "Arm": "model.arm",
    "ArmCapture": "session",
    "Board": "model.board",
    "Calibration": "validation.calibration",
    "Camera": "session",
    "Capture": "session",
    "Session": "session",
    "SolverSettings": "settings",
    "calibrate": "solve",
    "load_description": "model.arm",
    "open_session": "files.folders",
    "parse_board": "model.board",
    "plan_poses": "planning.poses",
    "read_camera_poses": "files.report",
    "report": "files.report",
    "write_result": "files.store",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)

keep_released_names(__name__)

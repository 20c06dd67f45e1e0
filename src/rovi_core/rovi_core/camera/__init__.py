"""Cameras: the model, calibration files, rectification, and reprojection between two of them."""

from rovi_core.camera.calibration import Calibration
from rovi_core.camera.calibration_files import parse_intrinsics, read_intrinsics
from rovi_core.camera.capture import CameraCapture
from rovi_core.camera.intrinsics import Intrinsics
from rovi_core.camera.rectification import rectify_depth, rectify_image, rectify_labels
from rovi_core.camera.reprojection import project_into_image, render_depth, reproject_depth

__all__ = [
    "Calibration",
    "CameraCapture",
    "Intrinsics",
    "parse_intrinsics",
    "project_into_image",
    "read_intrinsics",
    "rectify_depth",
    "rectify_image",
    "rectify_labels",
    "render_depth",
    "reproject_depth",
]

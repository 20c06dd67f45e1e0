"""Points of the meshes that a camera sees, paired with what its depth image measures there."""

from functools import lru_cache

import numpy as np

from rovi_arm_calibration.detection.evidence import CameraFrame
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.observations import Depths
from rovi_arm_calibration.model.meshes import visible_shapes
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import invert, normalized, transform_points

_SAMPLES_ALONG_ARM = 100  # about a centimetre apart on an arm of 1 m
_MAX_SLANT = np.radians(50)  # stereo depth is poor on surfaces that face further away
_MAX_GAP = 0.04  # of the distance; beyond it, something else stands before or behind the link


def depths_in(estimate: Estimate, view: CameraFrame, pinhole: Intrinsics) -> Depths | None:
    if view.depth_m is None:
        return None
    joints, xyz, normals, spacing_m = _samples(estimate.arm)
    T_optical_root = invert(estimate.poses[f"camera {view.camera}"])
    seen = transform_points(T_optical_root, estimate.place(view.capture, joints, xyz))
    seen[:, 2] = np.maximum(seen[:, 2], 0.01)
    pixels = estimate.lens(view.camera, pinhole).project(seen).round()
    (kept,) = np.nonzero(((pixels >= 0) & (pixels < (pinhole.width, pinhole.height))).all(1))

    # The nearest sample in each cell hides the rest: a coarse depth buffer.
    kept = kept[np.argsort(seen[kept, 2])]
    cells = pixels[kept] // (2.5 * spacing_m * pinhole.fx / np.median(seen[:, 2]))
    kept = kept[np.unique(cells @ (1, pinhole.width), return_index=True)[1]]

    turns = T_optical_root[:3, :3] @ estimate.posture.frames[view.capture, joints[kept], :3, :3]
    facing = (turns @ normals[kept, :, None])[..., 0]
    ratios = view.depth_m[tuple(pixels[kept].astype(int).T[::-1])] / seen[kept, 2]
    square = np.abs((facing * normalized(seen[kept])).sum(1)) > np.cos(_MAX_SLANT)
    good = (joints[kept] > 0) & square & (np.abs(ratios - 1) < _MAX_GAP)
    if not good.any():
        return None
    kept, captures = kept[good], np.full(good.sum(), view.capture)
    measured = seen[kept] * ratios[good, None]
    return Depths(view.camera, captures, joints[kept], xyz[kept], measured, facing[good])


@lru_cache(maxsize=2)
def _samples(arm: Arm) -> tuple[Array, Array, Array, float]:
    spacing_m, shapes = max(arm.lengths.sum(), 0.1) / _SAMPLES_ALONG_ARM, visible_shapes(arm)
    xyz, normals = zip(*(shape.surface_samples(spacing_m) for shape in shapes), strict=True)
    joints = np.repeat([shape.joint for shape in shapes], [len(each) for each in xyz])
    return joints, np.vstack(xyz), np.vstack(normals), spacing_m

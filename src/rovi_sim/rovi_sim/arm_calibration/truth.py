"""How far a calibration is from a workcell's truth, for tests and benchmarks.

Images cannot tell a workcell from one that is larger, or turned about or lifted along the base's
axis. So the truth is first put in the calibration's gauge: the upper arm, the shoulder's height
and the first offset as the URDF has them. That uses the planted errors alone; nothing is fitted.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rovi_core.arrays import Array
from rovi_core.transforms import (
    from_xyz_quaternion,
    from_xyz_rpy,
    pose_difference,
    transform_points,
)
from rovi_sim.arm_calibration.arm import JOINTS, BulletChain
from rovi_sim.arm_calibration.world import Workcell

# Wider than the poses that are calibrated from.
_HELD_OUT_RANGES = np.array(
    [(-1.5, 1.5), (0.3, 2.6), (-2.5, -0.4), (-1.2, 1.2), (-1.2, 1.2), (-2.5, 2.5)]
)
_HELD_OUT_POSES = 100


@dataclass(frozen=True)
class Errors:
    """Metres and radians. Offsets and lengths are those that the calibration calls observed."""

    tip_m: float
    offsets: list[float]
    lengths: list[float]
    in_stds: list[float]
    """Each of those, over its reported standard deviation."""
    cameras: list[tuple[float, float]]


def errors_of(workcell: Workcell, calibration: dict[str, Any], urdf_text: str) -> Errors:
    """`calibration` is the contents of `calibration.yaml`."""
    scale, T_gauge_world = _gauge(workcell)
    truth = {
        "offsets": workcell.arm.errors.offsets,
        "lengths": {name: scale * length for name, length in workcell.arm.lengths.items()},
    }
    misses: dict[str, list[float]] = {kind: [] for kind in truth}
    in_stds = []
    for kind, values in truth.items():
        for name, found in calibration[kind].items():
            if found["observed"]:
                misses[kind].append(abs(found["value"] - values[name]))
                in_stds.append(misses[kind][-1] / found["std"])
    cameras = []
    for name, found in calibration["cameras"].items():
        true = workcell.layout.lenses[name].T_world_optical.copy()
        true[:3, 3] *= scale
        pose = from_xyz_quaternion(found["xyz"], found["quaternion"])
        cameras.append(pose_difference(pose, T_gauge_world @ true))
    tip_m = tip_error_m(workcell, urdf_text, "calibrated_tip")
    return Errors(tip_m, misses["offsets"], misses["lengths"], in_stds, cameras)


def tip_error_m(workcell: Workcell, urdf_text: str, link: str, xyz: ArrayLike = (0, 0, 0)) -> float:
    """The median distance, over random poses, from a point of a URDF to the true tip."""
    chain, (scale, T_gauge_world), misses = BulletChain(urdf_text), _gauge(workcell), []
    low, high = _HELD_OUT_RANGES.T
    for row in np.random.default_rng(0).uniform(low, high, (_HELD_OUT_POSES, 6)):
        angles = dict(zip(JOINTS, row, strict=True))
        true = transform_points(T_gauge_world, scale * workcell.arm.tip(angles))
        misses.append(true - transform_points(chain.link_poses(angles)[link], np.asarray(xyz)))
    return float(np.median(np.linalg.norm(misses, axis=1)))


def _gauge(workcell: Workcell) -> tuple[float, Array]:
    """The truth is scaled, and then moved."""
    errors, lengths = workcell.arm.errors, workcell.arm.lengths
    scale = 1 / errors.stretches["joint3"]
    lift = sum(lengths[j] / errors.stretches[j] - scale * lengths[j] for j in ("joint1", "joint2"))
    return scale, from_xyz_rpy((0, 0, lift), (0, 0, -errors.offsets["joint1"]))

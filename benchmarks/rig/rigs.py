"""Rigs whose true poses are known, each started 50 mm and 2° off."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth import to_metres, to_millimetres
from rovi_core.images import read_depth
from rovi_core.transforms import from_xyz_quaternion
from rovi_rig.capture import CameraCapture
from rovi_rig.median import median_depth
from rovi_sim.noise import StereoNoise
from rovi_sim.rig.room import FIELD_OF_VIEW_DEG, Room, plant_errors

D435 = Intrinsics.from_field_of_view(848, 480, FIELD_OF_VIEW_DEG)
_TUM_CAMERA = Intrinsics(535.4, 539.2, 320.1, 247.6)
_TUM_UNIT_M = 1 / 5000


@dataclass(frozen=True, eq=False)
class Rig:
    truth: dict[str, Array]
    views: dict[str, CameraCapture]


def simulated_rig(
    room: Room, rng: np.random.Generator, frames: int, camera: Intrinsics = D435
) -> Rig:
    """Captured as the node does it: the median of some noisy frames in millimetres."""
    depths = {
        name: median_depth(
            [to_metres(to_millimetres(StereoNoise().apply(exact, rng))) for _ in range(frames)]
        )
        for name, exact in room.render(camera).items()
    }
    return _started_off(room.poses, depths, camera, rng)


def cabinet_rig(folder: Path, rng: np.random.Generator) -> Rig:
    """Any four of the views, in any order, however little they share."""
    rows = np.loadtxt(folder / "poses.txt")
    chosen = {f"camera{i}": k for i, k in enumerate(rng.choice(len(rows), 4, replace=False))}
    truth = {name: from_xyz_quaternion(rows[k, 1:4], rows[k, 4:]) for name, k in chosen.items()}
    depths = {
        name: read_depth(folder / "depth" / f"{k + 1:04d}.png", _TUM_UNIT_M)
        for name, k in chosen.items()
    }
    return _started_off(truth, depths, _TUM_CAMERA, rng)


def _started_off(
    truth: dict[str, Array],
    depths: Mapping[str, Array],
    camera: Intrinsics,
    rng: np.random.Generator,
) -> Rig:
    rough = plant_errors(truth, rng)
    return Rig(truth, {name: CameraCapture(rough[name], depths[name], camera) for name in truth})

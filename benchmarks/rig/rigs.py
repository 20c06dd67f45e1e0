"""Rigs whose true poses are known, simulated and real."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth import temporal_median, to_metres, to_millimetres
from rovi_core.readers.images import read_depth
from rovi_core.transforms import from_xyz_quaternion
from rovi_rig import CameraCapture
from rovi_sim.noise import StereoNoise
from rovi_sim.raycast import Scene
from rovi_sim.rig.calibration import miscalibrate
from rovi_sim.rig.room import FIELD_OF_VIEW_DEG, Room, plant_errors
from rovi_sim.rig.time_of_flight import LENS, TimeOfFlight

D435 = Intrinsics.from_field_of_view(848, 480, FIELD_OF_VIEW_DEG)


@dataclass(frozen=True, eq=False)
class Rig:
    truth: dict[str, Array]
    views: dict[str, CameraCapture]
    """With no starting poses."""

    def started_off(self, rng: np.random.Generator, shift_m: float, turn_deg: float) -> "Rig":
        rough = plant_errors(self.truth, rng, shift_m, turn_deg)
        views = {n: replace(view, T_world_optical=rough[n]) for n, view in self.views.items()}
        return Rig(self.truth, views)

    def scaled(self, scales: Mapping[str, float]) -> "Rig":
        """With the depth of some cameras too long or too short."""
        views = {n: replace(v, depth_m=v.depth_m * scales.get(n, 1)) for n, v in self.views.items()}
        return Rig(self.truth, views)

    def miscalibrated(self, rng: np.random.Generator) -> "Rig":
        """Each camera with its own wrong focal length, centre and depth."""
        views = {}
        for name, view in self.views.items():
            depth_m, camera = miscalibrate(view.depth_m, view.intrinsics, rng)
            views[name] = replace(view, depth_m=depth_m, intrinsics=camera)
        return Rig(self.truth, views)


@dataclass(frozen=True)
class RealSet:
    """Views from one moving camera, any few of which stand in for a rig."""

    folder: str
    camera: Intrinsics
    unit_m: float
    first_image: int

    def rig(self, data: Path, rng: np.random.Generator, cameras: int = 4) -> Rig:
        """Any of the views, in any order, however little they share."""
        rows, truth, views = np.loadtxt(data / self.folder / "poses.txt"), {}, {}
        for index, k in enumerate(rng.choice(len(rows), cameras, replace=False)):
            path = data / self.folder / "depth" / f"{k + self.first_image:04d}.png"
            truth[f"camera{index}"] = from_xyz_quaternion(rows[k, 1:4], rows[k, 4:])
            views[f"camera{index}"] = CameraCapture(
                None, read_depth(path, self.unit_m), self.camera
            )
        return Rig(truth, views)


CABINET = RealSet("multiview-tum-cabinet", Intrinsics(535.4, 539.2, 320.1, 247.6), 2e-4, 1)
SHELF = RealSet("multiview-apc-shelf", Intrinsics(477.584, 477.584, 314.188, 245.884), 1e-4, 0)


def stereo_rig(room: Room, rng: np.random.Generator, frames: int, camera: Intrinsics = D435) -> Rig:
    """Captured as the node does it: the median of some noisy frames in millimetres."""
    views = {}
    for name, exact in room.render(camera).items():
        noisy = [to_metres(to_millimetres(StereoNoise().apply(exact, rng))) for _ in range(frames)]
        views[name] = CameraCapture(None, temporal_median(noisy), camera)
    return Rig(room.poses, views)


def time_of_flight_rig(room: Room, rng: np.random.Generator) -> Rig:
    """One frame each, through a distorting lens, with depth scales that differ by about 0.5%."""
    scene, views = Scene(room.bodies), {}
    for name, pose in room.poses.items():
        depth_m = TimeOfFlight().capture(scene, LENS, pose, rng) * rng.normal(1, 0.005)
        views[name] = CameraCapture(None, to_metres(to_millimetres(depth_m)), LENS)
    return Rig(room.poses, views)

"""Four depth cameras around a room, whose mounts are in TF where a careless tape would put them."""

from dataclasses import dataclass

import numpy as np

from rovi_core.camera import Intrinsics
from rovi_core.config.settings import Settings, setting
from rovi_core.transforms import T_LINK_OPTICAL, invert
from rovi_ros.convert import to_depth_image
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_sim.noise import StereoNoise
from rovi_sim.rig.room import FIELD_OF_VIEW_DEG, plant_errors, random_room
from rovi_sim.ros.bridge import Bridge, CameraStream

_FRAME_RATE_HZ = 5
# A RealSense D435 at half its usual resolution, where a matching window is half as wide.
_CAMERA = Intrinsics.from_field_of_view(424, 240, FIELD_OF_VIEW_DEG)
_NOISE = StereoNoise(window_px=3)


@dataclass(frozen=True)
class RoomSettings(Settings):
    seed: int = setting(0, "Draws the room, the errors and the noise.", 0, live=False)


class RigBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(_FRAME_RATE_HZ)
        self._rng = np.random.default_rng(Parameters(self, RoomSettings).current.seed)
        room = random_room(self._rng)
        self._depths = room.render(_CAMERA)
        self._streams = {name: CameraStream(self, name, "depth", _CAMERA) for name in room.poses}
        for name, rough in plant_errors(room.poses, self._rng).items():
            self.publish_static_transform(rough @ invert(T_LINK_OPTICAL), "world", f"{name}_mount")

    def step(self) -> None:
        for name, stream in self._streams.items():
            depth_m = _NOISE.apply(self._depths[name], self._rng)
            stream.publish(to_depth_image(depth_m, stream.header))


def main() -> int:
    return run_node(RigBridge)

"""A fixed RGB-D camera over a table with four objects."""

from dataclasses import dataclass

import numpy as np
from sensor_msgs.msg import Image

from rovi_core.camera import Intrinsics
from rovi_core.config.settings import Settings, setting
from rovi_core.transforms import T_LINK_OPTICAL, invert, rigid
from rovi_ros.convert import to_depth_image, to_image
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_sim.noise import StereoNoise
from rovi_sim.ros.bridge import Bridge, CameraStream
from rovi_sim.tabletop import scene

_FRAME_RATE_HZ = 6.0
_T_LINK_COLOR = rigid(None, (0, 0.015, 0)) @ T_LINK_OPTICAL
_COLOR_FIELD_DEG = 69.0


@dataclass(frozen=True)
class TabletopSettings(Settings):
    seed: int = setting(0, "Draws the objects and the noise.", 0, live=False)
    color_width: int = setting(960, "Of the 16:9 colour image.", 320, 1920, live=False)
    publish_labels: bool = setting(False, "Stand in for a detector, on /objects/labels.")


class TabletopBridge(Bridge):
    def __init__(self) -> None:
        super().__init__(_FRAME_RATE_HZ)
        self._settings = Parameters(self, TabletopSettings)
        settings = self._settings.current
        width = settings.color_width
        color_camera = Intrinsics.from_field_of_view(width, width * 9 // 16, _COLOR_FIELD_DEG)
        self._depth = CameraStream(self, "camera", "depth", scene.DEPTH_CAMERA)
        self._color = CameraStream(self, "camera", "color", color_camera, _T_LINK_COLOR)
        self._labels = self.create_publisher(Image, "objects/labels", 5)
        T_world_link = scene.DEMO_CAMERA_POSE @ invert(T_LINK_OPTICAL)
        self.publish_static_transform(T_world_link, "base_footprint", "camera_link")

        # Nothing moves, so only the noise is drawn anew.
        objects = scene.demo_objects(settings.seed)
        world = scene.table_scene(objects)
        self._true_depth = world.render(scene.DEPTH_CAMERA, scene.DEMO_CAMERA_POSE).depth_m
        view = world.render(color_camera, T_world_link @ _T_LINK_COLOR)
        self._rgb = world.shade(view)[..., ::-1].copy()
        self._true_labels = scene.labels_of(view.body_index, objects)
        self._noise, self._rng = StereoNoise(), np.random.default_rng(settings.seed)

    def step(self) -> None:
        depth_m = self._noise.apply(self._true_depth, self._rng)
        self._depth.publish(to_depth_image(depth_m, self._depth.header))
        self._color.publish(to_image(self._rgb, "rgb8", self._color.header))
        if self._settings.current.publish_labels:
            self._labels.publish(to_image(self._true_labels, "mono8", self._color.header))


def main() -> int:
    return run_node(TabletopBridge)

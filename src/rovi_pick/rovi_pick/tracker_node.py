"""The obstacle tracker: colour and depth in, tracks out."""

import time

import cv2
import numpy as np
from rclpy.node import Node
from rovi_msgs.msg import ObstacleTracks
from sensor_msgs.msg import Image
from visualization_msgs.msg import MarkerArray

from rovi_core.errors import RoviError
from rovi_core.transforms import transform_points
from rovi_pick import panda
from rovi_pick.detection import color_mask, detect_spheres, require_sight
from rovi_pick.ros.camera_input import CameraInput
from rovi_pick.ros.display import track_markers
from rovi_pick.ros.messages import base_header, to_tracks
from rovi_pick.settings import TrackerSettings
from rovi_pick.tracking import Track, Tracker
from rovi_ros.convert import seconds_of
from rovi_ros.frames import Frames
from rovi_ros.images import bgr_of
from rovi_ros.markers import replacing_all
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_ros.state import ERROR, WARN, StateReporter, steady_clock
from rovi_ros.synchronizer import Bundle, ImageSynchronizer

_SYNC_SLOP_S = 0.02
_QUEUE_SIZE = 4
_SILENCE_S = 3.0


class TrackerNode(Node):
    def __init__(self) -> None:
        super().__init__("obstacle_tracker")
        self._settings = Parameters(self, TrackerSettings)
        self._tracker, self._frames = Tracker(), Frames(self)
        self._color = CameraInput(self, self._frames, "/camera/color")
        self._depth = CameraInput(self, self._frames, "/camera/depth")
        self._tracks = self.create_publisher(ObstacleTracks, "/obstacles/tracks", 10)
        self._markers = self.create_publisher(MarkerArray, "/obstacles/markers", 1)
        self._state = StateReporter(self, "/obstacles/state")
        self._heard = -_SILENCE_S
        topics = {"color": self._color.topic, "depth": self._depth.topic}
        ImageSynchronizer(self, topics, [list(topics)], self._on_images, _QUEUE_SIZE, _SYNC_SLOP_S)
        self.create_timer(1.0, self._watch, clock=steady_clock())
        self._watch()

    def _on_images(self, images: Bundle) -> None:
        color, depth = images["color"], images["depth"]
        self._heard = time.monotonic()
        try:
            tracks = self._track(color, depth)
        except RoviError as error:
            self._state.set("BAD_INPUT", str(error), ERROR)
            return
        header = base_header(seconds_of(depth.header.stamp))
        self._tracks.publish(to_tracks(tracks, header))
        if self._markers.get_subscription_count():
            self._markers.publish(replacing_all(track_markers(tracks), header))
        self._state.set("TRACKING", f"{len(tracks)} sphere{'' if len(tracks) == 1 else 's'}")

    def _track(self, color: Image, depth: Image) -> list[Track]:
        settings = self._settings.current
        bgr, view = bgr_of(color, self._color.topic), self._depth.view(depth)
        camera = self._color.intrinsics(bgr)
        # Pixels finer than the depth's would be mostly holes.
        if view.camera.fx < camera.fx:
            camera = camera.scaled(view.camera.fx / camera.fx)
            bgr = cv2.resize(bgr, (camera.width, camera.height), interpolation=cv2.INTER_AREA)
        view = view.seen_from(camera, self._color.pose(color))
        require_sight(bgr, view)
        T_base_hand = self._frames.lookup(panda.BASE_FRAME, panda.HAND_FRAME)
        tool = transform_points(T_base_hand, np.array([0, 0, panda.TOOL_OFFSET_M]))
        found = detect_spheres(color_mask(bgr, settings), view, settings)
        return self._tracker.update(view.time_s, found, tool, settings)

    def _watch(self) -> None:
        if time.monotonic() - self._heard >= _SILENCE_S:
            self._state.set(
                "NO_INPUT", f"no pair of {self._color.topic} and {self._depth.topic}", WARN
            )


def main() -> int:
    return run_node(TrackerNode)

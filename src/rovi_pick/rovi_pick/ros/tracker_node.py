"""The tracker of coloured spheres: colour and depth in, tracks out."""

import time

import cv2
from rclpy.node import Node
from rovi_msgs.msg import ObstacleTracks
from sensor_msgs.msg import Image
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from rovi_core.arm.file import ArmFile, load_arm_file
from rovi_core.errors import NoAnswerError, RoviError
from rovi_core.freshness import Freshness
from rovi_pick.robot.description import choose_arm_file, gripper_mount
from rovi_pick.ros.camera_input import CameraInput
from rovi_pick.ros.display import track_markers
from rovi_pick.ros.messages import to_header, to_tracks
from rovi_pick.settings import TrackerSettings
from rovi_pick.spheres.detection import color_mask, detect_spheres, require_sight
from rovi_pick.spheres.tracking import Track, Tracker
from rovi_ros.convert import seconds_of
from rovi_ros.frames import Frames
from rovi_ros.markers import replacing_all
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import ERROR, WARN, StateReporter, steady_clock
from rovi_ros.synchronizer import Bundle, ImageSynchronizer

_SYNC_SLOP_S = 0.02  # under a frame at 30 Hz, so colour is never paired with the next depth
_QUEUE_SIZE = 4
_SILENCE_S = 3.0


class TrackerNode(Node):
    def __init__(self) -> None:
        super().__init__("obstacle_tracker")
        self._settings = Parameters(self, TrackerSettings)
        self._tracker, self._frames = Tracker(), Frames(self)
        self._color = CameraInput(self, self._frames, "camera/color")
        self._depth = CameraInput(self, self._frames, "camera/depth")
        self._color_heard = Freshness(self._color.topic)
        self._depth_heard = Freshness(self._depth.topic)
        self._tracks = self.create_publisher(ObstacleTracks, "obstacles/tracks", 10)
        self._markers = self.create_publisher(MarkerArray, "obstacles/markers", 1)
        self._state = StateReporter(self, "obstacles/state")
        self._heard, arm = -_SILENCE_S, self._settings.current.arm
        self._arm = None if arm == "auto" else load_arm_file(arm)
        self._no_arm = "nothing on robot_description"
        self.create_subscription(String, "robot_description", self._on_description, LATCHED)
        topics = {"color": self._color.topic, "depth": self._depth.topic}
        ImageSynchronizer(self, topics, [list(topics)], self._on_images, _QUEUE_SIZE, _SYNC_SLOP_S)
        self.create_timer(1.0, self._watch, clock=steady_clock())
        self._watch()

    def _on_description(self, description: String) -> None:
        try:
            self._arm = self._arm or choose_arm_file("auto", description.data)
        except RoviError as error:
            self._no_arm = str(error)

    def _on_images(self, images: Bundle) -> None:
        color, depth = images["color"], images["depth"]
        self._heard = time.monotonic()
        try:
            if (arm := self._arm) is None:
                raise NoAnswerError(self._no_arm)
            if not self._depth_heard.accept_depth(depth):
                raise NoAnswerError(self._depth_heard.problem(-1))
            if not self._color_heard.accept_color(color):
                raise NoAnswerError(self._color_heard.problem(-1))
            tracks = self._track(color, depth, arm)
        except RoviError as error:
            self._state.set("BAD_INPUT", str(error), ERROR)
            return
        header = to_header(seconds_of(depth.header.stamp), arm.base)
        self._tracks.publish(to_tracks(tracks, header))
        if self._markers.get_subscription_count():
            self._markers.publish(replacing_all(track_markers(tracks), header))
        self._state.set("TRACKING", f"{len(tracks)} sphere{'' if len(tracks) == 1 else 's'}")

    def _track(self, color: Image, depth: Image, arm: ArmFile) -> list[Track]:
        settings, mount = self._settings.current, gripper_mount(arm)
        (bgr, camera), capture = self._color.picture(color), self._depth.capture(depth, arm.base)
        # Pixels finer than the depth's would be mostly holes.
        if capture.intrinsics.fx < camera.fx:
            camera = camera.scaled(capture.intrinsics.fx / camera.fx)
            bgr = cv2.resize(bgr, (camera.width, camera.height), interpolation=cv2.INTER_AREA)
        capture = capture.seen_from(camera, self._color.pose(color, arm.base))
        require_sight(bgr, capture)
        tool = (self._frames.lookup(arm.base, mount.link) @ mount.T_link_tool)[:3, 3]
        found = detect_spheres(color_mask(bgr, settings), capture, settings)
        return self._tracker.update(capture.time_s, found, tool, settings)

    def _watch(self) -> None:
        if time.monotonic() - self._heard >= _SILENCE_S:
            self._state.set(
                "NO_INPUT", f"no pair of {self._color.topic} and {self._depth.topic}", WARN
            )


def main() -> int:
    return run_node(TrackerNode)

"""The fixed camera's picture, with the tracks and the arm's path drawn in."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np
from nav_msgs.msg import Path
from rclpy.time import Time
from rovi_msgs.msg import ObstacleTracks
from sensor_msgs.msg import CameraInfo, Image

from rovi_bringup.probe import Probe
from rovi_core.arrays import Array
from rovi_core.readers.messages import intrinsics_of
from rovi_core.transforms import transform_points
from rovi_ros.convert import seconds_of, xyz_of
from rovi_ros.frames import Frames
from rovi_ros.images import bgr_of

_ZOOM = 1.25
_AMBER, _GREEN, _WHITE, _BLACK = (30, 200, 255), (70, 200, 30), (255, 255, 255), (30, 30, 30)
_SUBPIXEL_BITS = 4


class PickFilm:
    PICTURES_PER_S = 5

    def __init__(self, probe: Probe) -> None:
        self.pictures: list[Array] = []
        self.story: list[tuple[float, str]] = []
        """Each state that a picture shows, with the seconds since the plan."""
        self._probe, self._frames = probe, Frames(probe.node)
        self._images = probe.watch(Image, "/camera/color/image", 5, keep=10)
        self._info = probe.watch(CameraInfo, "/camera/color/camera_info", 1, keep=1)
        self._tracks = probe.watch(ObstacleTracks, "/obstacles/tracks", keep=10)
        self._paths = probe.watch(Path, "/pick/path", 1, keep=1)

    def start(self, plan: Any) -> None:
        info = self._probe.wait_for(lambda: list(self._info), "the camera's intrinsics")[0]
        self._camera = intrinsics_of(info).scaled(_ZOOM)
        link = info.header.frame_id, plan.header.frame_id
        self._probe.wait_for(
            lambda: self._frames.buffer.can_transform(*link, Time()), "the camera's pose"
        )
        self._T_optical_base = self._frames.lookup(*link)
        self._preview = [xyz_of(point) for point in plan.path]
        self._start_s = self._due_s = seconds_of(plan.header.stamp)

    def roll(self) -> bool:
        """Draw the newest frame that has its tracks, if it is due. True once any is drawn."""
        tracks = {seconds_of(each.header.stamp): each for each in list(self._tracks)}
        for image in reversed(list(self._images)):
            time_s = seconds_of(image.header.stamp)
            if time_s in tracks and time_s >= self._due_s:
                self._due_s = time_s + 0.95 / self.PICTURES_PER_S
                state = self._probe.states("/pick/state")[-1]
                if not self.story or self.story[-1][1] != state:
                    self.story.append((time_s - self._start_s, state))
                self.pictures.append(self._draw(image, tracks[time_s], state))
        return bool(self.pictures)

    def _draw(self, image: Image, tracks: ObstacleTracks, state: str) -> Array:
        size = self._camera.width, self._camera.height
        picture: Array = cv2.resize(
            bgr_of(image, "colour image"), size, interpolation=cv2.INTER_LINEAR
        )
        self._line(picture, self._preview, _WHITE, 1)
        for path in list(self._paths):
            self._line(picture, (xyz_of(each.pose.position) for each in path.poses), _GREEN, 3)
        for track in tracks.tracks:
            centre = xyz_of(track.position)
            self._line(picture, (centre, centre + xyz_of(track.velocity)), _AMBER, 2)
            local = transform_points(self._T_optical_base, centre)
            column, row = self._camera.project(local).round().astype(int).tolist()
            radius = round(self._camera.fx * track.radius / local[2]) + 3
            cv2.circle(picture, (column, row), radius, _AMBER, 2, cv2.LINE_AA)
            _write(picture, f"#{track.id}", (column + radius, row - radius), _AMBER)
        cv2.rectangle(picture, (0, size[1] - 26), size, _BLACK, cv2.FILLED)
        _write(picture, state, (8, size[1] - 8), _WHITE)
        return picture

    def _line(
        self, picture: Array, points: Iterable[Array], color: tuple[int, ...], width: int
    ) -> None:
        local = transform_points(self._T_optical_base, np.reshape(list(points), (-1, 3)))
        pixels = (self._camera.project(local) * 2**_SUBPIXEL_BITS).astype(np.int32)
        cv2.polylines(picture, [pixels], False, color, width, cv2.LINE_AA, _SUBPIXEL_BITS)


def _write(picture: Array, text: str, at: tuple[int, int], color: tuple[int, ...]) -> None:
    cv2.putText(picture, text, at, cv2.FONT_HERSHEY_SIMPLEX, 0.55, color, 1, cv2.LINE_AA)

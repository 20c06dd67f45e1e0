"""What the node shows: detections on the images, and the plan and the cameras as markers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import Image
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from rovi_arm_calibration.detection.boards import find_board
from rovi_arm_calibration.detection.evidence import gather
from rovi_arm_calibration.drawing.pictures import board_corners, detections, model_over
from rovi_arm_calibration.ros.plans import Plan
from rovi_arm_calibration.session import Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.calibrations.cameras import CameraPose
from rovi_core.transforms import rigid
from rovi_ros.convert import to_image
from rovi_ros.markers import marker, replacing_all
from rovi_ros.qos import LATCHED

_PREVIEW_CAPTURES, _PREVIEW_WIDTH = 8, 640
_AMBER = (1.0, 0.75, 0.1)
_CORNERS = [(0.08 * x, 0.06 * y, 0.12) for x, y in ((1, 1), (1, -1), (-1, -1), (-1, 1))]
_FRUSTUM = [p for i, c in enumerate(_CORNERS) for p in ((0, 0, 0), c, c, _CORNERS[i - 1])]


class Display:
    def __init__(self, node: Node, arm: Arm, cameras: Sequence[str]) -> None:
        self._node, self._arm = node, arm
        self._pictures = {
            name: node.create_publisher(Image, f"~/{name}/detections", LATCHED) for name in cameras
        }
        self._markers = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._route: list[Marker] = []
        self._cameras: dict[str, CameraPose] = {}
        self._show_markers()

    def show_detections(self, session: Session) -> None:
        """Of the last capture, against a background from home and a few of the others."""
        watched = [name for name, each in self._pictures.items() if each.get_subscription_count()]
        for name in list(watched):
            camera, last = session.cameras[name], session.captures[-1]
            if camera.board and camera.intrinsics:
                view = find_board(last.images[name], camera.board, camera.intrinsics)
                picture = (
                    board_corners(view, camera.intrinsics, last.name) if view else last.images[name]
                )
                self._show_picture(name, camera.frame, picture)
                watched.remove(name)
        if not watched:
            return
        few = [*session.captures[:-1][:_PREVIEW_CAPTURES], session.captures[-1]]
        preview = replace(session.with_cameras(watched), captures=few)
        evidence = gather(preview, self._arm, SolverSettings(max_image_width=_PREVIEW_WIDTH))
        for name in watched:
            views = evidence.views_of(name)
            picture = detections(evidence, views[-1]) if views else few[-1].images[name]
            self._show_picture(name, session.cameras[name].frame, picture)

    def show_result(self, result: Calibration) -> None:
        for name in self._pictures:
            for view in result.evidence.views_of(name)[-1:]:
                self._show_picture(
                    name, result.evidence.cameras[name].frame, model_over(result, view)
                )

    def show_plan(self, plan: Plan | None) -> None:
        """The tip's path and stops, and the arm's joints as a line at each stop."""
        self._route = []
        if plan:
            origins = self._arm.posture(plan.route).frames[:, self._arm.chain][..., :3, 3]
            joints = np.hstack([origins, plan.tips(plan.route)[:, None]])
            links = np.repeat(joints, 2, axis=1)[:, 1:-1].reshape(-1, 3)
            self._route = [
                marker(Marker.SPHERE_LIST, "poses", _AMBER, 0.02, points=joints[:, -1]),
                marker(Marker.LINE_STRIP, "path", _AMBER, 0.003, points=plan.tip_path()),
                marker(Marker.LINE_LIST, "arm", (0.6, 0.7, 0.9), 0.004, points=links),
            ]
        self._show_markers()

    def show_cameras(self, cameras: dict[str, CameraPose]) -> None:
        self._cameras = cameras
        self._show_markers()

    def header(self, frame: str = "") -> Header:
        stamp = self._node.get_clock().now().to_msg()
        return Header(stamp=stamp, frame_id=frame or self._arm.root_link)

    def _show_picture(self, camera: str, frame: str, picture: Array) -> None:
        self._pictures[camera].publish(to_image(picture, "bgr8", self.header(frame)))

    def _show_markers(self) -> None:
        shown = list(self._route)
        for name, camera in self._cameras.items():
            if camera.parent == self._arm.root_link:
                pose = camera.T_parent_optical
                label = rigid(translation=pose[:3, 3] + (0, 0, 0.1))
                shown += [
                    marker(
                        Marker.LINE_LIST,
                        "cameras",
                        (0.2, 0.9, 0.3),
                        0.004,
                        pose=pose,
                        points=_FRUSTUM,
                    ),
                    marker(
                        Marker.TEXT_VIEW_FACING, "cameras", (1, 1, 1), 0.05, pose=label, text=name
                    ),
                ]
        self._markers.publish(replacing_all(shown, self.header()))

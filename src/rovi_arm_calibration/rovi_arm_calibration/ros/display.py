"""What the node shows: detections on the images, markers, and the cameras' poses as TF."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import Image
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from rovi_arm_calibration.detection.evidence import gather
from rovi_arm_calibration.drawing.pictures import detections, model_over
from rovi_arm_calibration.files.report import CameraPose
from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.session import Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.validation.assessment import Calibration
from rovi_core.arrays import Array
from rovi_core.transforms import rigid, transform_points
from rovi_ros.convert import to_image, to_transform
from rovi_ros.frames import Frames, MissingTransformError
from rovi_ros.markers import marker, replacing_all
from rovi_ros.qos import LATCHED

_PREVIEW_CAPTURES, _PREVIEW_WIDTH = 8, 640
_CORNERS = [(0.08 * x, 0.06 * y, 0.12) for x, y in ((1, 1), (1, -1), (-1, -1), (-1, 1))]
_FRUSTUM = [p for i, c in enumerate(_CORNERS) for p in ((0, 0, 0), c, c, _CORNERS[i - 1])]


class Display:
    def __init__(self, node: Node, arm: Arm, cameras: Sequence[str], through_links: bool) -> None:
        self._node, self._arm, self._through_links = node, arm, through_links
        self._pictures = {
            name: node.create_publisher(Image, f"~/{name}/detections", LATCHED) for name in cameras
        }
        self._markers = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        # Python's static broadcaster cannot replace a transform that it has sent.
        self._tf = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._frames = Frames(node)
        self._route: list[Marker] = []
        self._cameras: dict[str, CameraPose] = {}
        self._published: dict[str, CameraPose] = {}
        self._show_markers()

    def show_detections(self, session: Session) -> None:
        """Of the last capture, against a background from home and a few of the others."""
        watched = [name for name, each in self._pictures.items() if each.get_subscription_count()]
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

    def show_route(self, rows: Array) -> None:
        poses = self._arm.link_pose(self._arm.posture(rows).frames, self._arm.tip.link)
        tips = [transform_points(pose, self._arm.tip.xyz) for pose in poses]
        self._route = [marker(Marker.SPHERE_LIST, "poses", (1.0, 0.75, 0.1), 0.02, points=tips)]
        self._show_markers()

    def show_cameras(self, cameras: dict[str, CameraPose]) -> None:
        self._cameras = cameras
        self._show_markers()

    def publish_transforms(self) -> str:
        """Call it now and then. Says why a camera's pose is not published yet; empty if all are."""
        cameras, stamp = self._cameras, self._node.get_clock().now().to_msg()
        if cameras is self._published:
            return ""
        transforms, missing = [], ""
        for name, camera in cameras.items():
            child = f"{name}_link" if self._through_links else camera.frame
            try:
                T_optical_child = (
                    self._frames.lookup(camera.frame, child) if child != camera.frame else np.eye(4)
                )
            except MissingTransformError:
                missing = f"no TF from {child} to {camera.frame}; see the parameter camera_frames"
                continue
            transforms.append(
                to_transform(camera.T_parent_optical @ T_optical_child, camera.parent, child, stamp)
            )
        if transforms:
            self._tf.publish(TFMessage(transforms=transforms))
        if not missing:
            self._published = cameras
        return missing

    def _show_picture(self, camera: str, frame: str, picture: Array) -> None:
        self._pictures[camera].publish(to_image(picture, "bgr8", self._header(frame)))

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
        self._markers.publish(replacing_all(shown, self._header(self._arm.root_link)))

    def _header(self, frame: str) -> Header:
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=frame)

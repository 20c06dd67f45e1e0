"""The floor core on rclpy, with the topics, services and parameters of rovi_floor::FloorNode."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point, Point32, Polygon
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, qos_profile_sensor_data
from rclpy.time import Time
from rovi_msgs.msg import FloorObstacle, FloorObstacleArray
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import ColorRGBA, Header, String
from std_srvs.srv import Trigger
from tf2_ros import Buffer, TransformException, TransformListener
from visualization_msgs.msg import Marker, MarkerArray

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_floor import (
    TICK_PERIOD_S,
    Frame,
    Parameters,
    Supervisor,
    parameter_table,
    unknown_parameter,
)
from rovi_ros.convert import to_camera_info, to_image
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import steady_clock

IMAGE_TOPIC, INFO_TOPIC = "camera/depth/image", "camera/depth/camera_info"
QUEUE_DEPTH = 5
COLORS = {
    "obstacles": ColorRGBA(r=1.0, g=0.3, b=0.1, a=1.0),
    "drops": ColorRGBA(r=0.2, g=0.5, b=1.0, a=1.0),
}


class FloorHost(Node):
    def __init__(self) -> None:
        super().__init__("floor")
        self._values = {row["name"]: self._declare(row) for row in parameter_table()}
        for name in self._parameter_overrides:
            if not self.has_parameter(name) and "." not in name:
                self.get_logger().warning(unknown_parameter(name))
        self._tf = Buffer()
        self._listener = TransformListener(self._tf, self)
        self._core = Supervisor(self._changed([]), self._lookup, self._tf.clear, self._log)
        self._has_info = self._markers_shown = False
        self._deferred: list[Callable[[], None]] = []  # A subscription cannot replace itself.

        outputs = {"bins": Image, "mask": Image, "drop_mask": Image, "camera_info": CameraInfo}
        outputs |= {"obstacles": FloorObstacleArray, "markers": MarkerArray}
        self._out = {
            name: self.create_publisher(kind, f"floor/{name}", QUEUE_DEPTH)
            for name, kind in outputs.items()
        }
        self._state = self.create_publisher(String, "floor/state", LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

        self.add_on_set_parameters_callback(self._validate)
        self.add_post_set_parameters_callback(self._apply)
        self.create_service(Trigger, "floor/recalibrate", self._recalibrate)
        self._listen(Image, IMAGE_TOPIC, self._on_image)
        self._info_topic = self._listen(CameraInfo, INFO_TOPIC, self._on_info)
        self.create_timer(TICK_PERIOD_S, self._tick, clock=steady_clock())

    def _declare(self, row: Mapping[str, Any]) -> Any:
        descriptor = ParameterDescriptor(
            description=row["description"],
            read_only=row["read_only"],
            dynamic_typing=True,  # The core checks the type, and takes 3 for 3.0.
            additional_constraints=f"{row['min']:g} to {row['max']:g}" if row["max"] else "",
        )
        return self.declare_parameter(row["name"], row["default"], descriptor).value

    def _changed(self, changes: Sequence[Parameter]) -> Parameters:
        given = {change.name: change.value for change in changes}
        return Parameters(**{name: given.get(name, old) for name, old in self._values.items()})

    def _validate(self, changes: Sequence[Parameter]) -> SetParametersResult:
        try:
            self._changed(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, changes: Sequence[Parameter]) -> None:
        parameters = self._changed(changes)
        self._core.set_parameters(parameters)
        self._values = {name: parameters[name] for name in self._values}

    def _lookup(self, target: str, source: str, stamp_ns: int) -> Any:
        try:
            found = self._tf.lookup_transform(target, source, Time(nanoseconds=stamp_ns)).transform
        except TransformException:
            return None
        t, q = found.translation, found.rotation
        return (t.x, t.y, t.z), (q.x, q.y, q.z, q.w)

    def _log(self, level: int, text: str) -> None:
        # rclpy ties a severity to the line that logs.
        if level == 0:
            self.get_logger().info(text)
        elif level == 1:
            self.get_logger().warning(text)
        else:
            self.get_logger().error(text)

    def _recalibrate(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        reply.success, reply.message = True, self._core.recalibrate()
        self._publish_pending()
        return reply

    def _listen(self, kind: type, topic: str, callback: Callable[[Any], None]) -> str:
        """Reliable until a publisher offers less: best effort loses an image to a lost fragment."""

        def fall_back() -> None:
            if self.destroy_subscription(reliable):
                self.create_subscription(kind, topic, callback, qos_profile_sensor_data)

        events = SubscriptionEventCallbacks(
            incompatible_qos=lambda _: self._deferred.append(fall_back)
        )
        reliable = self.create_subscription(
            kind, topic, callback, QUEUE_DEPTH, event_callbacks=events
        )
        return reliable.topic_name

    def _tick(self) -> None:
        while self._deferred:
            self._deferred.pop()()
        if not self._has_info and any(
            publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            for publisher in self.get_publishers_info_by_topic(self._info_topic)
        ):
            self._has_info = True
            self.create_subscription(CameraInfo, INFO_TOPIC, self._on_info, LATCHED)
        self._publish_pending()

    def _on_info(self, info: CameraInfo) -> None:
        self._has_info = True
        binning = info.binning_x, info.binning_y
        roi = info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height
        self._core.on_camera_info(info.width, info.height, info.k, info.p, binning, roi)

    def _on_image(self, image: Image) -> None:
        header, layout = image.header, (image.width, image.height, image.step, image.encoding)
        frame = Frame(image.data, *layout, bool(image.is_bigendian))
        stamp_ns = header.stamp.sec * 10**9 + header.stamp.nanosec
        clock_s = self.get_clock().now().nanoseconds * 1e-9
        result = self._core.on_frame(frame, header.frame_id, stamp_ns, clock_s, time.monotonic())
        if result:
            if not result.blind:  # An empty mask would read as a clear floor.
                self._out["mask"].publish(to_image(result.mask, "mono8", header))
                self._out["drop_mask"].publish(to_image(result.drop_mask, "mono8", header))
            bins = to_image(result.bins, "mono8", header)
            self._out["bins"].publish(bins)
            if lens := self._core.grid_lens():
                fx, fy, cx, cy = lens
                grid = Intrinsics(fx, fy, cx, cy, bins.width, bins.height)
                self._out["camera_info"].publish(to_camera_info(grid, header))
        self._publish_pending()

    def _publish_pending(self) -> None:
        base_frame, markers = self._values["base_frame"], self._values["publish_markers"]
        while scene := self._core.next_scene(time.monotonic()):
            header = Header(stamp=Time(nanoseconds=scene["stamp_ns"]).to_msg(), frame_id=base_frame)
            self._out["obstacles"].publish(_to_obstacles(header, scene))
            if markers:
                self._out["markers"].publish(_to_markers(header, scene))
                self._markers_shown = True
        if not (status := self._core.poll(time.monotonic())):
            return
        text, level, outlines_flow = status
        now = self.get_clock().now().to_msg()
        self._state.publish(String(data=text))
        entry = DiagnosticStatus(
            level=bytes([level]), name=self.get_name(), hardware_id="rovi", message=text
        )
        self._diagnostics.publish(DiagnosticArray(header=Header(stamp=now), status=[entry]))
        if self._markers_shown and not (outlines_flow and markers):
            self._out["markers"].publish(_to_markers(Header(stamp=now, frame_id=base_frame), {}))
            self._markers_shown = False


def _to_obstacles(header: Header, scene: Mapping[str, Any]) -> FloorObstacleArray:
    def to_message(found: Mapping[str, Any]) -> FloorObstacle:
        return FloorObstacle(
            id=found["id"],
            outline=Polygon(points=[Point32(x=x, y=y, z=z) for x, y, z in found["contour"]]),
            height=found["height_m"],
            range=found["range_m"],
            area_cells=found["area_cells"],
        )

    lists = {kind: [to_message(found) for found in scene[kind]] for kind in COLORS}
    return FloorObstacleArray(header=header, **lists)


def _to_markers(header: Header, scene: Mapping[str, Any]) -> MarkerArray:
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for kind, color in COLORS.items():
        for found in scene.get(kind, ()):
            points = [Point(x=x, y=y, z=z) for x, y, z in found["contour"]]
            strip = Marker(header=header, ns=kind, id=found["id"] % 2**31, type=Marker.LINE_STRIP)
            strip.points, strip.color, strip.scale.x = [*points, points[0]], color, 0.01
            markers.append(strip)
    return MarkerArray(markers=markers)


if __name__ == "__main__":
    sys.exit(run_node(FloorHost))

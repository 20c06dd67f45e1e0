"""What every scene's bridge shares: simulated time, TF and cameras."""

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import T_LINK_OPTICAL
from rovi_ros.convert import to_camera_info, to_stamp, to_transform
from rovi_ros.state import steady_clock

_QUEUE_DEPTH = 5


class Bridge(Node):
    """Calls `step` once a frame. Time follows the frames, so a slow machine only runs slower."""

    def __init__(self, frame_rate_hz: float, speed: float = 1.0) -> None:
        super().__init__("sim")
        self.period_s = 1 / frame_rate_hz
        self.time_s = 0.0
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self._tf, self._static_tf = TransformBroadcaster(self), StaticTransformBroadcaster(self)
        self._timer = self.create_timer(self.period_s / speed, self._tick, clock=steady_clock())

    def set_pace(self, frame_rate_hz: float, speed: float = 1.0) -> None:
        """`speed` is the most simulated seconds that may pass in a real one."""
        self.period_s = 1 / frame_rate_hz
        self._timer.timer_period_ns = round(self.period_s / speed * 1e9)

    @property
    def stamp(self) -> Time:
        return to_stamp(self.time_s)

    def step(self) -> None:
        """Advance the scene by `period_s`, to `time_s`, and publish what its sensors see."""
        raise NotImplementedError

    def publish_transforms(self, transforms: dict[tuple[str, str], Array]) -> None:
        """`T_parent_child` by parent and child, at the present time."""
        stamp = self.stamp
        self._tf.sendTransform([to_transform(T, *pair, stamp) for pair, T in transforms.items()])

    def publish_static_transform(self, T_parent_child: Array, parent: str, child: str) -> None:
        self._static_tf.sendTransform(to_transform(T_parent_child, parent, child, self.stamp))

    def _tick(self) -> None:
        self.time_s += self.period_s
        self._clock_publisher.publish(Clock(clock=self.stamp))
        self.step()


class CameraStream:
    """`<camera>/<stream>/image` with its camera_info and frame, as a RealSense driver has them."""

    def __init__(
        self,
        bridge: Bridge,
        camera: str,
        stream: str,
        intrinsics: Intrinsics,
        T_link_optical: Array = T_LINK_OPTICAL,
    ) -> None:
        self._bridge, self.intrinsics = bridge, intrinsics
        self.frame_id = f"{camera}_{stream}_optical_frame"
        namespace = f"{camera}/{stream}"
        self._image = bridge.create_publisher(Image, f"{namespace}/image", _QUEUE_DEPTH)
        self._info = bridge.create_publisher(CameraInfo, f"{namespace}/camera_info", _QUEUE_DEPTH)
        bridge.publish_static_transform(T_link_optical, f"{camera}_link", self.frame_id)

    @property
    def header(self) -> Header:
        return Header(stamp=self._bridge.stamp, frame_id=self.frame_id)

    def publish(self, image: Image) -> None:
        self._info.publish(to_camera_info(self.intrinsics, image.header))
        self._image.publish(image)

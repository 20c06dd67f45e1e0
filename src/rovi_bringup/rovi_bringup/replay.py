"""Play a depth image, a folder of them or a bag as if it came from the camera."""

from dataclasses import dataclass
from pathlib import Path

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from tf2_ros import StaticTransformBroadcaster

from rovi_bringup.replay_source import estimate_mount, looped, open_recording, recorded_rate_hz
from rovi_core.arrays import Array
from rovi_core.config.documents import as_array
from rovi_core.config.settings import Settings, setting
from rovi_core.depth import MILLIMETRE
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import InputError, RoviError
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy
from rovi_ros.convert import to_camera_info, to_depth_image, to_transform
from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_ros.state import OK, WARN, StateReporter

OPTICAL_FRAME = "camera_depth_optical_frame"
_QUEUE_DEPTH = 5


@dataclass(frozen=True)
class ReplaySettings(Settings):
    input: str = setting("", "A depth image, a folder of them, or a bag.", live=False)
    intrinsics: str = setting("", "FX,FY,CX,CY or a calibration file.", live=False)
    depth_unit: float = setting(MILLIMETRE, "Metres in one integer step.", 1e-6, 1, live=False)
    topic: str = setting("", "A bag's depth topic, or a pattern of files.", live=False)
    rate_hz: float = setting(0.0, "0 is a bag's own rate, or else 15.", 0, 200, live=False)
    loop: bool = setting(True, "Start again at the end.", live=False)
    mount: str = setting(
        "", "x,y,z,roll,pitch,yaw; empty fits the first frame's floor.", live=False
    )


class Replay(Node):
    """Frames are stamped as they leave, so time never jumps back when the recording loops."""

    def __init__(self) -> None:
        super().__init__("replay")
        settings = Parameters(self, ReplaySettings).current
        if not settings.input:
            raise InputError("the parameter `input` is empty; name an image, a folder or a bag")
        path = Path(settings.input).expanduser()
        recording = open_recording(path, settings.depth_unit, settings.intrinsics, settings.topic)
        rate_hz = settings.rate_hz or recorded_rate_hz(recording)

        self._state = StateReporter(self, "replay/state")
        self._image = self.create_publisher(Image, "camera/depth/image", _QUEUE_DEPTH)
        self._info = self.create_publisher(CameraInfo, "camera/depth/camera_info", _QUEUE_DEPTH)
        self._tf = StaticTransformBroadcaster(self)
        self._publish_frame_of("camera_link", OPTICAL_FRAME, T_LINK_OPTICAL)
        pose = as_array(settings.mount.split(","), "mount", (2, 3)) if settings.mount else None
        try:
            mount = estimate_mount(recording) if pose is None else from_xyz_rpy(*pose)
            self._publish_frame_of("base_footprint", "camera_link", mount)
            level, note = OK, f"the camera is {mount[2, 3]:.2f} m high"
        except InputError:
            raise
        except RoviError as error:
            level, note = WARN, f"no base_footprint, since {error}"
        self._playing, self._level = f"{path} at {rate_hz:.3g} Hz; {note}", level
        self._warnings = recording.source.warnings
        self._report_playing()

        self._frames = looped(recording, self._report) if settings.loop else iter(recording)
        self._timer = self.create_timer(1 / rate_hz, self._play)

    def _play(self) -> None:
        try:
            self._publish(next(self._frames))
            if len(self._warnings) > self._warnings_reported:
                self._report_playing()
        except (StopIteration, InputError) as end:
            self._timer.cancel()
            reason = "; ".join(filter(None, [str(end), *self._warnings]))
            self._state.set("ENDED", reason, WARN if reason else OK)

    def _publish(self, frame: DepthFrame) -> None:
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=OPTICAL_FRAME)
        if frame.intrinsics:
            self._info.publish(to_camera_info(frame.intrinsics, header))
        self._image.publish(to_depth_image(frame.depth_m, header))

    def _publish_frame_of(self, parent: str, child: str, T_parent_child: Array) -> None:
        stamp = self.get_clock().now().to_msg()
        self._tf.sendTransform(to_transform(T_parent_child, parent, child, stamp))

    def _report_playing(self) -> None:
        """With the reader's doubts, of which a bag's early end comes only after one round."""
        self._warnings_reported = len(self._warnings)
        level = WARN if self._warnings else self._level
        self._state.set("PLAYING", "; ".join([self._playing, *self._warnings]), level)

    def _report(self, damage: InputError) -> None:
        self.get_logger().error(str(damage), once=True)
        self._state.set("PLAYING", f"only up to {damage}", WARN)


def main() -> int:
    return run_node(Replay)

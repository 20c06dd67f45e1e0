from dataclasses import dataclass

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Pose, Quaternion
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from rovi_bringup.probe import Probe
from rovi_core.camera import Intrinsics
from rovi_core.config.settings import Settings, setting
from rovi_core.errors import InputError
from rovi_core.readers.messages import intrinsics_of
from rovi_core.transforms import from_xyz_rpy
from rovi_ros import convert
from rovi_ros.frames import Frames
from rovi_ros.images import bgr_of
from rovi_ros.parameters import Parameters
from rovi_ros.state import WARN, StateReporter
from rovi_ros.subscriptions import SensorSubscription
from rovi_ros.synchronizer import ImageSynchronizer


@dataclass(frozen=True)
class Example(Settings):
    speed: float = setting(0.5, "How fast.", 0, 2)
    method: str = setting("a", "Which way.", choices=("a", "b"))
    cameras: tuple[str, ...] = setting(("left",), "Their names.", live=False)


@pytest.fixture(scope="module")
def probe():
    with Probe() as probe:
        yield probe


def test_parameters_change_live_and_bad_values_are_refused(probe):
    parameters, node = Parameters(probe.node, Example), probe.node.get_name()
    assert probe.set_parameter(node, "speed", 2).successful
    for name, value in [("speed", 2.5), ("speed", np.nan), ("speed", "1"), ("method", "c")]:
        verdict = probe.set_parameter(node, name, value)
        assert not verdict.successful
        assert verdict.reason.startswith(name)
    assert not probe.set_parameter(node, "cameras", ["right"]).successful
    assert parameters.current == Example(speed=2.0)


def test_a_misspelt_setting_is_named():
    with pytest.raises(InputError, match="did you mean 'speed'"):
        Example.from_mapping({"sped": 1})


def test_a_late_listener_hears_the_state_and_diagnostics_agree(probe):
    StateReporter(probe.node, "/example/state").set("STALE", "no frames", WARN)
    assert probe.wait_for_state("/example/state", "STALE") == "STALE: no frames"
    heard = probe.watch(DiagnosticArray, "/diagnostics")
    (status,) = probe.wait_for(lambda: heard, "diagnostics")[0].status
    assert (status.level, status.message) == (WARN, "STALE: no frames")


def test_padded_big_endian_depth_gives_metres():
    image = convert.to_image(np.array([[1000, 0, 9], [65535, 2500, 9]], ">u2"), "16UC1", Header())
    image.width, image.is_bigendian = 2, 1
    np.testing.assert_allclose(convert.depth_of(image), [[1, np.nan], [np.nan, 2.5]], rtol=1e-6)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("encoding", "rgb8", "rgb8"),
        ("step", 2, "step"),
        ("height", 9, "few"),
        ("width", 0, "empty"),
    ],
)
def test_an_unsound_depth_message_names_its_fault(field, value, cause):
    image = convert.to_depth_image(np.ones((4, 4)), Header())
    setattr(image, field, value)
    with pytest.raises(InputError, match=cause):
        convert.depth_of(image)


def test_poses_and_cameras_survive_their_messages():
    pose = from_xyz_rpy((1, 2, 3), (0.1, 0.2, 0.3))
    message = convert.to_transform(pose, "a", "b", convert.to_stamp(1.5))
    np.testing.assert_allclose(convert.matrix_of(message), pose, atol=1e-12)
    assert convert.seconds_of(message.header.stamp) == 1.5
    camera = Intrinsics(500, 510, 320, 240, 640, 480, (0.1, 0, 0, 0, 0))
    assert intrinsics_of(convert.to_camera_info(camera, Header())) == camera
    with pytest.raises(InputError, match="not a pose"):
        convert.matrix_of(Pose(orientation=Quaternion(w=0.0)))


def test_an_image_subscription_follows_its_publishers_reliability(probe):
    heard = []
    SensorSubscription(
        probe.node, Image, "/example/image", lambda image: heard.append(image.encoding)
    )
    for name, qos in [("best effort", qos_profile_sensor_data), ("reliable", QoSProfile(depth=1))]:
        publisher = probe.node.create_publisher(Image, "/example/image", qos)

        def heard_alike(name=name, qos=qos, publisher=publisher):
            publisher.publish(Image(encoding=name))
            listeners = probe.node.get_subscriptions_info_by_topic("/example/image")
            modes = [each.qos_profile.reliability for each in listeners]
            return name in heard and modes == [qos.reliability]

        assert probe.wait_for(heard_alike, f"a {name} image")
        probe.node.destroy_publisher(publisher)


def test_images_pair_again_after_their_clock_has_jumped_back(probe):
    heard, topics = [], {"left": "/pair/left", "right": "/pair/right"}
    groups, jumps = [["left", "right"], ["left"]], []
    ImageSynchronizer(
        probe.node, topics, groups, heard.append, 2, 0.01, lambda: jumps.append(len(heard))
    )
    left, right = (probe.node.create_publisher(Image, topic, 5) for topic in topics.values())
    probe.wait_for(lambda: left.get_subscription_count() * right.get_subscription_count(), "ears")

    def send_left(seconds):
        count = len(heard)
        left.publish(image := Image(header=Header(stamp=convert.to_stamp(seconds))))
        probe.wait_for(lambda: len(heard) > count, "the left image alone")
        return image

    send_left(100)
    send_left(101)  # The queue is now full of images that no right one will ever match.
    right.publish(image := send_left(1))
    probe.wait_for(lambda: len(heard) == 4, "the pair")
    assert heard[-1] == {"left": image, "right": image}
    assert jumps == [2]


def test_colour_becomes_bgr_and_a_short_buffer_is_refused():
    image = convert.to_image(np.array([[[1, 2, 3]]], np.uint8), "rgb8", Header())
    assert bgr_of(image, "colour").tolist() == [[[3, 2, 1]]]
    image.height = 2
    with pytest.raises(InputError, match="damaged"):
        bgr_of(image, "colour")


def test_a_frame_with_a_leading_slash_is_found(probe):
    frames, pose = Frames(probe.node), from_xyz_rpy((1, 2, 3), (0, 0, 0.5))
    message = convert.to_transform(pose, "base", "lens", convert.to_stamp(0))
    frames.buffer.set_transform_static(message, "test")
    np.testing.assert_allclose(frames.lookup("base", "/lens"), pose, atol=1e-9)

"""What rovi relies on in tf2_ros, message_filters and cv_bridge.

These tests pass on the stand-ins and on Jazzy's own packages alike.
"""

import math
import time

import message_filters
import numpy as np
import pytest
import rclpy
import tf2_ros
from cv_bridge import CvBridge, CvBridgeError
from geometry_msgs.msg import PointStamped, TransformStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.time import Time
from sensor_msgs.msg import Image
from std_msgs.msg import Header


def header(seconds, frame=""):
    return Header(stamp=Time(seconds=seconds).to_msg(), frame_id=frame)


def planar(parent, child, seconds=0.0, x=0.0, y=0.0, yaw=0.0):
    message = TransformStamped(header=header(seconds, parent), child_frame_id=child)
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    message.transform.rotation.z, message.transform.rotation.w = (
        math.sin(yaw / 2),
        math.cos(yaw / 2),
    )
    return message


def pose_of(message):
    t, q = message.transform.translation, message.transform.rotation
    return t.x, t.y, math.remainder(2 * math.atan2(q.z, q.w), math.tau)


@pytest.fixture
def buffer():
    """A base that drives 2 m and turns left by 90 degrees between t = 10 s and 12 s."""
    buffer = tf2_ros.Buffer()
    buffer.set_transform(planar("odom", "base", 12, x=2, yaw=math.pi / 2), "test")
    buffer.set_transform(planar("odom", "base", 10), "test")
    buffer.set_transform_static(planar("base", "camera", x=1), "test")
    buffer.set_transform_static(planar("odom", "dock", y=3), "test")
    buffer.set_transform_static(planar("island", "palm"), "test")
    return buffer


def test_a_static_transform_that_is_sent_again_replaces_the_old_one(buffer):
    for x in (1, 5):
        buffer.set_transform_static(planar("base", "camera", x=x), "test")
        for seconds in (3, 4):
            found = buffer.lookup_transform("base", "camera", Time(seconds=seconds))
            assert (*pose_of(found), found.header.stamp.sec) == (x, 0, 0, seconds)


@pytest.fixture
def graph():
    """A node, and a function that spins it until a condition holds."""
    context = rclpy.Context()
    context.init()
    node = rclpy.create_node("conformance", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin_until(condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            executor.spin_once(timeout_sec=0.05)

    yield node, spin_until
    node.destroy_node()
    context.shutdown()


def test_a_lookup_interpolates_along_the_chain(buffer):
    found = buffer.lookup_transform("odom", "camera", Time(seconds=10.5))
    yaw = math.pi / 8
    assert pose_of(found) == pytest.approx((0.5 + math.cos(yaw), math.sin(yaw), yaw))
    assert (found.header, found.child_frame_id) == (header(10.5, "odom"), "camera")


def test_time_zero_is_the_latest_and_a_chain_may_run_down_the_tree(buffer):
    found = buffer.lookup_transform("camera", "dock", Time())
    assert pose_of(found) == pytest.approx((2, 2, -math.pi / 2))
    assert found.header.stamp.sec == 12


def test_a_static_transform_holds_at_any_time_and_can_be_replaced(buffer):
    buffer.set_transform_static(planar("base", "camera", x=4), "test")
    assert pose_of(buffer.lookup_transform("base", "camera", Time(seconds=99))) == (4, 0, 0)


@pytest.mark.parametrize(
    ("source", "seconds", "words"),
    [
        ("camera", 9, "into the past"),
        ("camera", 13, "into the future"),
        ("nowhere", 11, "does not exist"),
        ("palm", 11, "not part of the same tree"),
        ("", 11, "empty"),
    ],
)
def test_a_failed_lookup_says_why(buffer, source, seconds, words):
    assert not buffer.can_transform("odom", source, Time(seconds=seconds))
    with pytest.raises(tf2_ros.TransformException, match=words):
        buffer.lookup_transform("odom", source, Time(seconds=seconds))


def test_history_is_ten_seconds_long(buffer):
    for seconds in (20.5, 21):
        buffer.set_transform(planar("odom", "base", seconds), "test")
    assert buffer.can_transform("odom", "base", Time(seconds=12))
    assert not buffer.can_transform("odom", "base", Time(seconds=10))


def test_clear_keeps_only_static_transforms(buffer):
    buffer.clear()
    assert not buffer.can_transform("odom", "base", Time())
    assert buffer.can_transform("base", "camera", Time())


def test_a_malformed_transform_is_ignored(buffer):
    unnormalised = planar("odom", "bad")
    unnormalised.transform.rotation.w = 0.0
    for transform in (unnormalised, planar("odom", "bad", x=math.nan)):
        buffer.set_transform_static(transform, "test")
    assert not buffer.can_transform("odom", "bad", Time())


def test_a_late_listener_hears_every_static_transform_and_the_live_ones(graph):
    node, spin_until = graph
    static = tf2_ros.StaticTransformBroadcaster(node)
    static.sendTransform(planar("b", "c", x=1))
    static.sendTransform([planar("c", "d", x=2)])
    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, node)
    live = tf2_ros.TransformBroadcaster(node)

    def heard():
        live.sendTransform(planar("a", "b", 5, x=4))
        return listener.buffer.can_transform("a", "d", Time(seconds=5))

    spin_until(heard)
    assert pose_of(buffer.lookup_transform("a", "d", Time(seconds=5))) == (7, 0, 0)


def test_the_synchronizer_pairs_by_stamp_within_its_slop_and_queue():
    left, right, pairs = message_filters.SimpleFilter(), message_filters.SimpleFilter(), []
    synchronizer = message_filters.ApproximateTimeSynchronizer([left, right], 3, 0.3)
    synchronizer.registerCallback(lambda a, b: pairs.append((a.header, b.header)))
    for source, stamps in ((left, (1, 2, 3, 4)), (right, (1, 2.25, 3.5, 4, 4))):
        for seconds in stamps:
            source.signalMessage(PointStamped(header=header(seconds)))
    assert pairs == [(header(2), header(2.25)), (header(4), header(4))]


@pytest.mark.parametrize(
    ("dtype", "shape", "encoding"),
    [
        ("<u2", (2, 3), "16UC1"),
        ("<f4", (2, 3), "32FC1"),
        ("u1", (2, 3), "mono8"),
        ("u1", (2, 3, 3), "rgb8"),
    ],
)
def test_an_image_becomes_an_array_of_its_encoding(dtype, shape, encoding):
    image = np.arange(np.prod(shape), dtype=dtype).reshape(shape)
    message = Image(
        height=2, width=3, step=image[0].nbytes, encoding=encoding, data=image.tobytes()
    )
    np.testing.assert_array_equal(CvBridge().imgmsg_to_cv2(message), image, strict=True)


def test_row_padding_and_byte_order_are_honoured():
    data = bytes([1, 2, 9, 9, 0, 3, 9, 9])
    message = Image(height=2, width=1, step=4, encoding="16UC1", is_bigendian=1, data=data)
    assert CvBridge().imgmsg_to_cv2(message).tolist() == [[258], [3]]


def test_bad_images_are_refused():
    with pytest.raises(CvBridgeError):
        CvBridge().imgmsg_to_cv2(Image(height=1, width=1, step=1, encoding="what", data=b"0"))
    with pytest.raises(TypeError):
        CvBridge().imgmsg_to_cv2(Image(height=9, width=9, step=18, encoding="16UC1", data=b"00"))

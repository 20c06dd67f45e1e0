"""The floor node from outside, over DDS, with the test as its camera. Runs on either host."""

from contextlib import contextmanager

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rovi_msgs.msg import FloorFootprintArray, FloorObstacleArray
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rovi_bringup.running import running_stack
from rovi_core.depth import to_millimetres
from rovi_ros.convert import to_camera_info, to_image, to_stamp, to_transform
from rovi_ros.qos import LATCHED
from rovi_sim.floor_views import D435, Box, FloorCamera

OPTICAL = "camera_depth_optical_frame"
CAMERA = FloorCamera(D435.scaled(0.5))
EMPTY = to_millimetres(CAMERA.render())
SCENE = to_millimetres(CAMERA.render([Box(1.2, 0.2, 0.3, 0.3, 0.15)], drop=(2.5, 0.2)))
OUTPUTS = {"bins": Image, "mask": Image, "drop_mask": Image, "camera_info": CameraInfo}
OUTPUTS |= {"obstacles": FloorObstacleArray, "markers": MarkerArray}
OUTPUTS |= {
    "cells": Image,
    "depth": Image,
    "preview": Image,
    "footprints": FloorFootprintArray,
    "grid": OccupancyGrid,
}


class Floor:
    def __init__(self, stack, probe, image_qos):
        self.stack, self.probe, self.time_s = stack, probe, 1000.0
        self.pose = CAMERA.pose()
        self.lut_path = stack.ros_home / "rovi/floor/floor_lut.yaml"
        self.images = probe.node.create_publisher(Image, "/camera/depth/image", image_qos)
        self.tf = probe.node.create_publisher(TFMessage, "/tf", 50)
        self.out = {name: probe.watch(kind, f"/floor/{name}") for name, kind in OUTPUTS.items()}
        self.diagnostics = probe.watch(DiagnosticArray, "/diagnostics")
        probe.wait_for(lambda: self.state, "the node")

    @property
    def state(self):
        return "".join(self.probe.states("/floor/state")[-1:])

    def latch_info(self, info=None):
        if not hasattr(self, "_infos"):
            topic = "/camera/depth/camera_info"
            self._infos = self.probe.node.create_publisher(CameraInfo, topic, LATCHED)
        self._infos.publish(info or to_camera_info(CAMERA.intrinsics, Header(frame_id=OPTICAL)))

    def send(self, depth, tf=True):
        image = depth if isinstance(depth, Image) else to_image(depth, "16UC1", Header())
        self.time_s += 0.05
        image.header = Header(stamp=to_stamp(self.time_s), frame_id=OPTICAL)
        if tf:
            self.send_tf(image.header.stamp)
        self.images.publish(image)
        return image.header

    def send_tf(self, stamp):
        mount = to_transform(self.pose, "base_footprint", OPTICAL, stamp)
        self.tf.publish(TFMessage(transforms=[mount]))

    def stream(self, depth, until, tf=True):
        """Send frames until the state has every one of the words, or a function is satisfied."""

        def done():
            self.send(depth, tf)
            return until() if callable(until) else all(word in self.state for word in until)

        return self.probe.wait_for(done, f"{until}")

    def answer(self, depth):
        """Every output for one frame of a stream of `depth`, once that has lasted a few frames."""
        sent = []

        def complete():
            sent.append(self.send(depth).stamp)
            for stamp in sent[3:]:
                found = {name: self.stamped(name, stamp) for name in OUTPUTS}
                if all(found.values()):
                    return found
            return None

        return self.probe.wait_for(complete, "all outputs for one frame")

    def obstacles_in(self, depth):
        """For just one frame."""
        stamp = self.send(depth).stamp
        return self.probe.wait_for(lambda: self.stamped("obstacles", stamp), "its answer").obstacles

    def stamped(self, name, stamp):
        for message in list(self.out[name])[:-30:-1]:
            if (message.markers[0] if name == "markers" else message).header.stamp == stamp:
                return message
        return None

    def set(self, name, value):
        return self.probe.set_parameter("floor", name, value)

    def recalibrate(self, depth, until):
        """Returns once the calibration that it asked for has ended in a state with `until`."""
        seen = len(self.probe.states("/floor/state"))
        assert self.probe.call(Trigger, "/floor/recalibrate").success

        def started():
            return any("CALIBRATING" in s for s in self.probe.states("/floor/state")[seen:])

        self.stream(depth, started)
        self.stream(depth, until)

    def wait_for_diagnostics(self, word, level):
        def agrees():
            (status,) = self.diagnostics[-1].status
            return (status.name, status.message.split()[0], status.level) == ("floor", word, level)

        self.probe.wait_for(lambda: self.diagnostics and agrees(), f"{word} on /diagnostics")


@contextmanager
def floor_node(ros_home=None, image_qos=5, **values):
    values = {"calibration_s": 0.3, "check_s": 0.1, "stale_after_s": 600, **values}
    arguments = {"camera": "false", "publish_markers": "true"}
    arguments |= {f"floor.{name}": value for name, value in values.items()}
    with running_stack("depth_perception", arguments, ros_home) as (stack, probe):
        yield Floor(stack, probe, image_qos)


def assert_scene_is_found(answer):
    (box,), (drop,) = answer["obstacles"].obstacles, answer["obstacles"].drops
    assert (box.height, box.range) == pytest.approx((0.15, 1.2), abs=0.02)
    assert (drop.height, drop.range) == pytest.approx((-0.2, 2.5), abs=0.25)
    sideways = [point.y for point in box.outline.points]
    assert (min(sideways), max(sideways)) == pytest.approx((0.05, 0.35), abs=0.05)

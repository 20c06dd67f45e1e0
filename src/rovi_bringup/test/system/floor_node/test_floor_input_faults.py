"""The floor node with odd, damaged, late and missing images and TF."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from rovi_core.depth import to_millimetres
from rovi_ros.convert import to_camera_info
from rovi_sim.floor_views import D435, Box, FloorCamera
from src.rovi_bringup.test.system.floor_node.harness import (
    CAMERA,
    EMPTY,
    OPTICAL,
    SCENE,
    assert_scene_is_found,
)


def test_a_head_that_tf_moves_and_a_knock_that_it_does_not_know(floor):
    lowered = FloorCamera(CAMERA.intrinsics, down_deg=34)
    view = to_millimetres(lowered.render([Box(1.2, 0.2, 0.3, 0.3, 0.15)], drop=(2.5, 0.2)))
    floor.pose = lowered.pose()
    assert_scene_is_found(floor.answer(view))
    floor.wait_for_diagnostics("RUNNING", DiagnosticStatus.OK)
    floor.pose = CAMERA.pose()
    floor.stream(view, ["RUNNING", "14 deg off its mount"])
    floor.wait_for_diagnostics("RUNNING", DiagnosticStatus.WARN)
    assert_scene_is_found(floor.answer(view))
    floor.stream(SCENE, lambda: "off its mount" not in floor.state)


def test_a_driver_that_repeats_one_frame_is_stale(floor):
    floor.answer(SCENE)
    assert floor.set("stale_after_s", 0.4).successful

    def stuck():
        floor.time_s -= 0.05
        return floor.state.startswith("STALE") and "repeats" in floor.state

    floor.stream(SCENE, stuck)
    assert floor.set("stale_after_s", 600).successful
    floor.time_s += 1
    assert_scene_is_found(floor.answer(SCENE))


@pytest.mark.parametrize(
    ("encoding", "kind"), [("mono16", ">u2"), ("32FC1", "<f4"), ("32FC1", ">f4")]
)
def test_padded_rows_in_other_encodings(floor, encoding, kind):
    pixels = SCENE if encoding == "mono16" else np.where(SCENE > 0, SCENE * 1e-3, np.nan)
    rows = np.pad(pixels.astype(kind).view(np.uint8), ((0, 0), (0, 3)))
    image = Image(width=424, height=240, step=rows.shape[1], encoding=encoding)
    image.is_bigendian = int(kind[0] == ">")
    image.data.frombytes(rows.tobytes())
    assert floor.answer(image)["bins"].data == floor.answer(SCENE)["bins"].data


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ((8, 8, 24, "rgb8"), "'rgb8' is not depth"),
        ((8, 8, 8, "16UC1"), "step of 8 bytes"),
        ((16, 16, 32, "16UC1"), "buffer of 192 bytes"),
        ((0, 0, 0, "16UC1"), "zero size"),
        ((5000, 4000, 10000, "16UC1"), "16 megapixels"),
    ],
)
def test_a_bad_frame_is_named_and_the_node_lives(floor, layout, cause):
    fields = dict(zip(("width", "height", "step", "encoding"), layout, strict=True))
    floor.stream(Image(**fields, data=bytes(192)), [cause])
    floor.probe.wait_for(lambda: cause in floor.stack.output, "the error in the log")
    assert_scene_is_found(floor.answer(SCENE))


def test_tf_that_comes_after_its_image_or_never(floor):
    floor.answer(SCENE)
    assert floor.set("tf_timeout_s", 5.0).successful
    stamp = floor.send(SCENE, tf=False).stamp
    floor.probe.wait_for(lambda: floor.stamped("mask", stamp), "the mask")
    assert not floor.stamped("obstacles", stamp)
    floor.send_tf(stamp)
    assert floor.probe.wait_for(lambda: floor.stamped("obstacles", stamp), "outlines").obstacles
    assert floor.set("tf_timeout_s", 0.3).successful
    floor.stream(SCENE, ["RUNNING", "markers suppressed", "TF"], tf=False)


def test_a_clock_that_jumps_back_and_binned_camera_info(floor):
    floor.answer(SCENE)
    floor.time_s -= 500
    info = to_camera_info(D435, Header(frame_id=OPTICAL))
    info.binning_x = info.binning_y = 2
    floor.latch_info(info)
    assert_scene_is_found(floor.answer(SCENE))


def test_a_dead_or_covered_camera_is_never_a_clear_floor(floor):
    floor.answer(SCENE)
    assert floor.set("stale_after_s", 0.4).successful
    floor.probe.wait_for_state("/floor/state", "STALE")
    floor.wait_for_diagnostics("STALE", DiagnosticStatus.ERROR)
    assert floor.set("stale_after_s", 600).successful
    floor.stream(np.zeros_like(EMPTY), ["BLIND"])
    floor.wait_for_diagnostics("BLIND", DiagnosticStatus.ERROR)
    assert any(floor.out["mask"][-1].data)
    assert floor.out["obstacles"][-1].obstacles
    assert_scene_is_found(floor.answer(SCENE))

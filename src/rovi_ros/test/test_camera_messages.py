import cv2
import numpy as np
import pytest
from std_msgs.msg import Header

from rovi_core.camera import Intrinsics
from rovi_core.readers.messages import depth_frame_of, intrinsics_of
from rovi_ros.convert import to_camera_info, to_image

FISHEYE = Intrinsics(120, 120, 79.5, 59.5, 160, 120, (0.02, -0.01, 0, 0), fisheye=True)
NORMAL = np.array([0, 0.3, 0.9])


def test_live_depth_through_a_fisheye_at_half_size_is_a_flat_floor():
    half, header = FISHEYE.scaled(0.5), Header(frame_id="/eye")
    pixels = np.dstack(np.meshgrid(np.arange(80.0), np.arange(60.0)))
    flat = cv2.fisheye.undistortPoints(pixels, half.matrix, np.array(half.distortion))
    image = to_image(np.float32(1 / (flat @ NORMAL[:2] + NORMAL[2])), "32FC1", header)
    info = to_camera_info(FISHEYE, header)
    assert intrinsics_of(info) == FISHEYE
    frame = depth_frame_of(image, info, "/camera/depth/image")
    assert (frame.frame_id, frame.intrinsics) == ("eye", half.pinhole)
    assert frame.intrinsics.back_project(frame.depth_m) @ NORMAL == pytest.approx(1, abs=1e-3)


def test_a_colour_image_is_raw_and_depth_rectified_unless_the_topic_says_otherwise():
    info = to_camera_info(FISHEYE, Header())
    info.p[0] = 90
    image = to_image(np.ones((120, 160), np.float32), "32FC1", Header())
    assert [intrinsics_of(info, name).fx for name in ("image", "image_rect_color")] == [120, 90]
    depth = [depth_frame_of(image, info, name).intrinsics.fx for name in ("image", "image_raw")]
    assert depth == [90, 120]

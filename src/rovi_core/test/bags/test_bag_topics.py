"""Which topic of a bag is depth, how it is encoded, and which intrinsics go with it."""

import struct

import cv2
import numpy as np
import pytest

from rovi_core.errors import InputError
from rovi_core.readers.recordings import Recording
from src.rovi_core.test.bags.writing import (
    BARREL,
    DEPTH,
    INFO,
    METRES,
    RAMP,
    ROS2,
    K,
    Messages,
    P,
    write,
)


def encoded(pixels, suffix=".png"):
    return cv2.imencode(suffix, pixels)[1].tobytes()


def only_frame(folder, records, **options):
    (frame,) = Recording(write(folder / "mcap", records), **options)
    return frame


INVERSE = np.rint(20000 / METRES + 10).astype(np.uint16)


@pytest.mark.parametrize(
    ("form", "data"),
    [
        ("16UC1; compressedDepth", bytes(12) + encoded(RAMP)),
        ("32FC1; compressedDepth png", struct.pack("<iff", 0, 20000, 10) + encoded(INVERSE)),
        ("16UC1; png compressed ", encoded(RAMP)),
        ("16UC1; tiff compressed", encoded(RAMP, ".tiff")),
    ],
)
def test_compressed_transports(tmp_path, form, data):
    topic = f"{DEPTH}/{'compressedDepth' if 'Depth' in form else 'compressed'}"
    frame = only_frame(tmp_path, [(topic, ROS2.compressed(form, data)), (INFO, ROS2.info())])
    np.testing.assert_allclose(frame.depth_m, METRES, atol=1e-4)
    assert frame.intrinsics.fx == 60


def test_jpeg_depth_is_refused_by_name(tmp_path):
    jpeg = ROS2.compressed("16UC1; jpeg compressed", encoded(np.uint8(RAMP // 9), ".jpg"))
    with pytest.raises(InputError, match=f"{DEPTH}/compressed is JPEG"):
        only_frame(tmp_path, [(f"{DEPTH}/compressed", jpeg)])


def test_depth_is_told_from_colour_infrared_and_its_own_copies(tmp_path):
    other = Messages(frame="/colour")
    records = [
        ("/eye/image", other.image(np.zeros((48, 64, 3), np.uint8), "rgb8")),
        ("/eye/camera_info", other.info([99, *K[1:]])),
        ("/eye/ir/image_raw", ROS2.image(RAMP * 2, "mono16")),
        ("/eye/depth/confidence", ROS2.image(RAMP * 2)),
        ("/eye/depth_image", Messages(frame="/eye").image()),
        ("/eye/depth_image/compressed", ROS2.compressed("png", encoded(RAMP))),
        ("/eye/points", ROS2.cloud(np.ones((48, 64, 3)))),
        ("/eye/depth_camera_info", ROS2.info()),
    ]
    frame = only_frame(tmp_path, records)
    assert ("depth_image frame" in frame.source, frame.frame_id) == (True, "eye")
    assert frame.intrinsics.fx == 60
    (infrared,) = Recording(tmp_path / "mcap", topic="eye/ir/image_raw")
    assert infrared.depth_m[0, 0] == pytest.approx(1.8)


def test_several_depth_topics_are_listed_and_infrared_alone_is_refused(tmp_path):
    bag = write(tmp_path / "mcap", [("/left", ROS2.image()), ("/right", ROS2.image(RAMP + 100))])
    with pytest.raises(InputError, match="--topic from /left, /right"):
        Recording(bag)
    assert next(iter(Recording(bag, topic="/right"))).depth_m[0, 0] == pytest.approx(1)
    with pytest.raises(InputError, match="/infra1/image is not named as depth"):
        Recording(write(tmp_path / "db3", [("/infra1/image", ROS2.image())]))


@pytest.mark.parametrize(
    ("name", "p", "said", "fx", "distorted"),
    [
        ("image_rect", P, None, 50, False),
        ("image_raw", P, None, 60, True),
        ("image", P, None, 50, False),
        ("image", P, "raw", 60, True),
        ("image_raw", P, "rectified", 50, False),
        ("image", [60, 0, 33, 0, 0, 61, 22, 0, 0, 0, 1, 0], None, 60, True),
        ("image_rect", [0] * 12, None, 60, True),
    ],
)
def test_p_is_for_a_rectified_image_and_k_for_a_raw_one(
    tmp_path, caplog, name, p, said, fx, distorted
):
    records = [(f"/eye/depth/{name}", ROS2.image()), (INFO, ROS2.info(K, BARREL, p))]
    frame = only_frame(tmp_path, records, intrinsics=said)
    assert (frame.intrinsics.fx, frame.intrinsics.is_pinhole) == (fx, True)
    assert np.allclose(frame.depth_m, METRES) != distorted
    assert ("--intrinsics raw" in caplog.text) == (name == "image" and p == P and not said)


@pytest.mark.parametrize(
    "info",
    [
        ROS2.info(
            [100, 0, 71.5, 0, 100, 47.5, 0, 0, 1], size=(96, 144), roi=(8, 0, 96, 128), step=2
        ),
        ROS2.info([100, 0, 63.5, 0, 100, 47.5, 0, 0, 1], size=(96, 128)),
    ],
    ids=["window and binning", "decimated"],
)
def test_intrinsics_follow_the_published_size(tmp_path, info):
    frame = only_frame(tmp_path, [(DEPTH, ROS2.image()), (INFO, info)])
    assert frame.intrinsics.matrix.tolist() == [[50, 0, 31.5], [0, 50, 23.5], [0, 0, 1]]


def test_an_unknown_lens_is_refused_unless_intrinsics_are_given(tmp_path):
    bag = write(tmp_path / "db3", [(DEPTH, ROS2.image()), (INFO, ROS2.info(d=[0.9], model="fov"))])
    with pytest.raises(InputError, match="distortion model 'fov'"):
        list(Recording(bag))
    assert next(iter(Recording(bag, intrinsics="40,40,32,24"))).intrinsics.fx == 40


@pytest.mark.parametrize("lens", [[0] * 5, BARREL], ids=["pinhole", "barrel"])
@pytest.mark.parametrize("axes", [np.eye(3), [[0, -1, 0], [0, 0, -1], [1, 0, 0]]], ids=["z", "x"])
def test_an_organized_cloud_gives_back_its_depth_and_camera(tmp_path, lens, axes):
    pixels = np.dstack(np.meshgrid(np.arange(64.0), np.arange(48.0))).reshape(-1, 1, 2)
    until, matrix = (cv2.TERM_CRITERIA_COUNT, 50, 0), np.reshape(K, (3, 3)).astype(float)
    flat = cv2.undistortPointsIter(pixels, matrix, np.array(lens, float), None, None, until)
    points = np.insert(flat.reshape(48, 64, 2), 2, 1, axis=2) * 2 @ axes
    points[:5], points[-5:] = np.nan, 0
    frame = only_frame(tmp_path, [("/eye/depth/color/points", ROS2.cloud(points))])
    np.testing.assert_allclose(frame.intrinsics.matrix, matrix, atol=0.01)
    assert list(frame.lens.distortion or [0] * 5) == pytest.approx(lens, abs=1e-3)
    assert frame.depth_m[8:40] == pytest.approx(2)
    assert np.isnan(frame.depth_m[[0, -1], 32]).all()


def test_a_cloud_that_is_no_camera_s_is_refused(tmp_path):
    turn, rise = np.meshgrid(np.linspace(-3, 3, 64), np.linspace(0.3, -0.3, 48))
    lidar = np.dstack([np.cos(turn), np.sin(turn), rise])
    with pytest.raises(InputError, match="not a camera's pixels"):
        only_frame(tmp_path, [("/points", ROS2.cloud(lidar))])
    with pytest.raises(InputError, match="/points is not organized"):
        Recording(write(tmp_path / "db3", [("/points", ROS2.cloud(lidar.reshape(1, -1, 3)))]))

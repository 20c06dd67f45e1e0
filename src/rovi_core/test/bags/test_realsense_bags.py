"""What the RealSense SDK records, with its own intrinsics and depth unit."""

import struct

import numpy as np
import pytest
from rosbags import rosbag1

from rovi_core.readers.recordings import Recording
from src.rovi_core.test.bags.writing import METRES, RAMP, STORES, K, Messages


def record_with_the_sdk(path, compress):
    """Depth in tenths of a millimetre, beside 16-bit infrared."""
    rs = pytest.importorskip("pyrealsense2")
    device, lens, streams = rs.software_device(), rs.intrinsics(), []
    sensor = device.add_sensor("Stereo Module")
    lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy = 64, 48, 60, 61, 33, 22
    for number, kind in enumerate(
        [(rs.stream.depth, rs.format.z16), (rs.stream.infrared, rs.format.y16)]
    ):
        stream = rs.video_stream()
        stream.type, stream.fmt, stream.index, stream.uid = *kind, number, number
        stream.width, stream.height, stream.fps, stream.bpp, stream.intrinsics = 64, 48, 30, 2, lens
        streams.append(sensor.add_video_stream(stream))
    sensor.add_read_only_option(rs.option.depth_units, 0.0001)
    recorder = rs.recorder(str(path), device, compress)
    sensor.open(streams)
    sensor.start(lambda _: None)
    for stream in streams:
        frame = rs.software_video_frame()
        frame.pixels, frame.bpp, frame.stride, frame.depth_units = RAMP, 2, 128, 0.0001
        frame.profile, frame.frame_number = stream.as_video_stream_profile(), 1
        sensor.on_video_frame(frame)
    recorder.pause()  # which waits for the frames to be written
    sensor.stop()
    sensor.close()


@pytest.mark.parametrize("compress", [False, True])
def test_what_the_realsense_sdk_records(tmp_path, caplog, compress):
    record_with_the_sdk(tmp_path / "a.db3", compress)
    for unit_m in (None, 0.0001, 0.001):
        (frame,) = Recording(tmp_path / "a.db3", unit_m)
        np.testing.assert_allclose(frame.depth_m, METRES / 10, rtol=1e-6)
        assert frame.intrinsics.matrix.ravel().tolist() == K
        assert ("records its depth unit" in caplog.text) == (unit_m == 0.001)


@pytest.mark.parametrize("tail", [b"", struct.pack("<f", 0.00025)], ids=["option", "in the image"])
def test_a_realsense_bag_of_ros1_has_its_unit_in_one_of_two_places(tmp_path, tail):
    made, sensor = Messages(ros1=True), "/device_0/sensor_0"
    records = {
        f"{sensor}/option/Depth Units/value": made.make(
            "std_msgs/Float32", 0.5 if tail else 0.00025
        ),
        f"{sensor}/Depth_0/info/camera_info": made.info(d=[0] * 5, model="Brown Conrady"),
        f"{sensor}/Depth_0/image/data": made.image(encoding="mono16"),
    }
    with rosbag1.Writer(tmp_path / "a.bag") as bag:
        for topic, message in records.items():
            data = bytes(STORES[True].serialize_ros1(message, message.__msgtype__))
            connection = bag.add_connection(topic, message.__msgtype__, typestore=STORES[True])
            bag.write(connection, 1, data + tail * topic.endswith("data"))
    (frame,) = Recording(tmp_path / "a.bag")
    np.testing.assert_allclose(frame.depth_m, METRES / 4, rtol=1e-6)
    assert frame.intrinsics.matrix.ravel().tolist() == K

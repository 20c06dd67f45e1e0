"""Bags that rosbags and the RealSense SDK write, whole and as accidents leave them."""

import shutil
import sqlite3
import struct
import subprocess
import sys
from contextlib import suppress

import cv2
import numpy as np
import pytest
import zstandard
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from rovi_core.bags import DepthBag
from rovi_core.errors import InputError
from rovi_core.recordings import Recording

STORES = {True: get_typestore(Stores.ROS1_NOETIC), False: get_typestore(Stores.ROS2_JAZZY)}
DEPTH, INFO = "/eye/depth/image_rect_raw", "/eye/depth/camera_info"
K, P = [60, 0, 33, 0, 61, 22, 0, 0, 1], [50, 0, 31.5, 0, 0, 51, 23.5, 0, 0, 0, 1, 0]
BARREL = [-0.2, 0.03, 0, 0, 0]
RAMP = np.arange(48 * 64, dtype=np.uint16).reshape(48, 64) // 4 + 900
METRES = RAMP / 1000


class Messages:
    def __init__(self, ros1=False, frame="eye"):
        self.ros1, self.frame = ros1, frame

    def make(self, kind, *fields):
        return STORES[self.ros1].types[kind.replace("/", "/msg/")](*fields)

    def header(self, second=7):
        stamp = self.make("builtin_interfaces/Time", second, 5)
        return self.make("std_msgs/Header", *[0] * self.ros1, stamp, self.frame)

    def image(self, pixels=RAMP, encoding="16UC1", second=7):
        layout = *pixels.shape[:2], encoding, 0, pixels.strides[0]
        return self.make("sensor_msgs/Image", self.header(second), *layout, as_bytes(pixels))

    def compressed(self, form, data):
        return self.make("sensor_msgs/CompressedImage", self.header(), form, as_bytes(data))

    def info(self, k=K, d=(), p=(0,) * 12, model="plumb_bob", size=(48, 64), roi=(0,) * 4, step=0):
        matrices = (np.array(each, float) for each in (d, k, [0] * 9, p))
        window = self.make("sensor_msgs/RegionOfInterest", *roi, False)
        fields = self.header(), *size, model, *matrices, step, step, window
        return self.make("sensor_msgs/CameraInfo", *fields)

    def cloud(self, points):
        fields = [
            self.make("sensor_msgs/PointField", n, 4 + 4 * k, 7, 1) for k, n in enumerate("xyz")
        ]
        padded = np.insert(points, 0, 9, axis=2).astype("<f4")
        layout = *points.shape[:2], fields, False, 16, padded.strides[0]
        return self.make("sensor_msgs/PointCloud2", self.header(), *layout, as_bytes(padded), False)


ROS2 = Messages()


def as_bytes(data):
    return np.frombuffer(bytes(data), np.uint8)


def encoded(pixels, suffix=".png"):
    return cv2.imencode(suffix, pixels)[1].tobytes()


def write(path, records, compression=None):
    """A `.bag`, or a folder whose name says mcap or db3. Returns the file with the messages."""
    ros1 = path.suffix.lower() == ".bag"
    store, connections = STORES[ros1], {}
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if "mcap" in path.name else "SQLITE3"]
        writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    with writer:
        for order, (topic, message) in enumerate(records):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], order + 1, serialize(message, kind))
    return path if ros1 else next(each for each in path.iterdir() if each.name != "metadata.yaml")


def drive(path, frames=12, compression=None, first=0):
    """Frame n is n millimetres further than the ramp, at second n."""
    made = Messages(path.suffix.lower() == ".bag")
    images = (made.image(RAMP + n, second=n) for n in range(first, first + frames))
    records = [record for image in images for record in ((DEPTH, image), (INFO, made.info()))]
    return write(path, records, compression)


def frame_numbers(path):
    recording = Recording(path)
    frames = list(recording)
    assert len(frames) == len(recording)
    for frame in frames:
        np.testing.assert_allclose(frame.depth_m, METRES + frame.stamp_ns // 10**9 / 1000, 1e-6)
    return [frame.stamp_ns // 10**9 for frame in frames]


def only_frame(folder, records, **options):
    (frame,) = Recording(write(folder / "mcap", records), **options)
    return frame


@pytest.mark.parametrize(
    ("name", "compression"),
    [
        *[("a.BAG", each) for each in (None, "LZ4", "BZ2")],
        *[("mcap", each) for each in (None, "FILE", "MESSAGE", "STORAGE")],
        *[("db3", each) for each in (None, "FILE", "MESSAGE")],
    ],
)
def test_each_storage_and_compression_by_its_folder_or_its_file(tmp_path, name, compression):
    file = drive(tmp_path / name, compression=compression)
    assert frame_numbers(tmp_path / name) == frame_numbers(file) == list(range(12))
    (file.parent / "metadata.yaml").write_text("")
    assert frame_numbers(file.parent) == list(range(12))
    first = next(iter(DepthBag(file, 0.001)))
    assert (first.frame_id, first.intrinsics.matrix.ravel().tolist()) == ("eye", K)


def test_a_split_bag_is_read_in_order_and_a_lost_part_is_named(tmp_path, caplog):
    (bag := tmp_path / "run").mkdir()
    for part in range(11):
        drive(tmp_path / f"mcap{part}", 1, first=part).rename(bag / f"run_{part}.mcap")
    assert frame_numbers(bag) == list(range(11))
    listed = "rosbag2_bagfile_information: {relative_file_paths: [run/run_0.mcap, run/gone.mcap]}"
    (bag / "metadata.yaml").write_text(listed)
    assert frame_numbers(bag) == [0]
    assert "lacks gone.mcap" in caplog.text
    (bag / "metadata.yaml").rename(bag / "other.mcap")
    with pytest.raises(InputError, match="no single bag"):
        Recording(bag)


@pytest.mark.parametrize("name", ["a.bag", "mcap"])
@pytest.mark.parametrize("tail", [b"", bytes(9999)], ids=["cut", "zeros"])
def test_a_bag_that_is_cut_off_gives_exactly_its_whole_frames(tmp_path, caplog, name, tail):
    file = drive(tmp_path / name)
    data = file.read_bytes()
    ends = [data.index((RAMP + n).tobytes()) + RAMP.nbytes for n in range(12)]
    for length in (*range(ends[0] + 700, ends[-1], 4999), ends[5]):
        caplog.clear()
        file.write_bytes(data[:length] + tail)
        whole = sum(end <= length for end in ends)
        assert frame_numbers(file) == list(range(whole))
        assert f"ends after {whole} whole frames, at the stamp {whole - 1}.000 s" in caplog.text
    file.write_bytes(data[: ends[0] - 99])
    with pytest.raises(InputError, match="truncated"):
        Recording(file)


def test_a_ros1_bag_whose_last_chunk_was_never_closed(tmp_path):
    data = bytearray(drive(tmp_path / "a.bag", 2).read_bytes())
    at = data.index(b"index_pos=") + 10
    data[at : at + 8] = bytes(8)
    size = data.index(b"size=") + 5
    chunk = data.index(data[size : size + 4], size + 4)
    data[size : size + 4] = data[chunk : chunk + 4] = bytes(4)
    (tmp_path / "a.bag.active").write_bytes(data[: data.index((RAMP + 1).tobytes()) + RAMP.nbytes])
    assert frame_numbers(tmp_path / "a.bag.active") == [0, 1]


def test_a_db3_that_is_cut_off_or_left_with_its_log(tmp_path, caplog):
    file = drive(tmp_path / "db3")
    cut = tmp_path / "cut.db3"
    cut.write_bytes(file.read_bytes()[: -5 * 4096])
    assert frame_numbers(cut) in [list(range(count)) for count in (8, 9, 10)]
    assert "cut off" in caplog.text
    with sqlite3.connect(file) as base:
        base.execute("pragma journal_mode = wal")
        base.execute("insert into messages select null, topic_id, 99, data from messages limit 1")
        base.commit()
        for ending in ("", "-wal"):
            shutil.copy(f"{file}{ending}", tmp_path / f"killed.db3{ending}")
    assert frame_numbers(tmp_path / "killed.db3") == [*range(12), 0]


def test_what_expands_past_the_limit_is_refused(tmp_path, monkeypatch):
    whole, by_message = (drive(tmp_path / f"mcap{m}", compression=m) for m in ("FILE", "MESSAGE"))
    for limit, value in (("FILE_BYTES", 999), ("BAG_EXPANSION", 2), ("MESSAGE_BYTES", 999)):
        monkeypatch.setattr(f"rovi_core.bags.bag.MAX_{limit}", value)
    (tmp_path / "zeros.mcap.zstd").write_bytes(zstandard.compress(bytes(10**6)))
    for file in (whole, by_message):
        with pytest.raises(InputError, match="expands over the limit"):
            Recording(file)
    with pytest.raises(InputError, match="not a bag"):
        Recording(tmp_path / "zeros.mcap.zstd")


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


@pytest.mark.slow
def test_the_extras_are_needed_only_by_the_files_that_use_them(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), RAMP)
    script = (
        "import sys, pathlib\n"
        "sys.modules.update(dict.fromkeys(['rosbags', 'zstandard', 'lz4', 'OpenEXR', 'trimesh']))\n"
        "from rovi_core.recordings import Recording\n"
        "for name in sys.argv[1:]: print(len(list(Recording(pathlib.Path(name)))))"
    )
    words = [sys.executable, "-c", script, tmp_path / "a.png", drive(tmp_path / "mcap")]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.stdout == "1\n"
    assert "pip install rosbags" in done.stderr


@pytest.mark.parametrize(
    ("name", "compression"),
    [("a.bag", None), ("a.bag", "LZ4"), ("mcap", None), ("mcap", "STORAGE"), ("db3", None)],
)
@pytest.mark.slow
def test_a_mutated_bag_gives_frames_or_an_input_error(tmp_path, mutations, name, compression):
    made = Messages(name == "a.bag")
    points = np.dstack([*np.meshgrid(np.arange(9.0), np.arange(8.0)), np.full((8, 9), 9)])
    messages = (
        made.image(RAMP[:6, :8].copy()),
        made.info(d=BARREL, size=(48, 64)),
        made.cloud(points),
    )
    file = write(
        tmp_path / name, list(zip((DEPTH, INFO, "/points"), messages, strict=True)) * 2, compression
    )
    for data in mutations(file.read_bytes(), 60):
        file.write_bytes(data)
        for topic in (DEPTH, "/points"):
            with suppress(InputError):
                assert all(frame.depth_m.ndim == 2 for frame in Recording(file, topic=topic))

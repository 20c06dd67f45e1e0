import struct

import cv2
import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from rovi_core.arrays import read_npz
from rovi_core.errors import InputError
from rovi_core.images import read_depth, read_labels
from rovi_core.recordings import Recording

MILLIMETRES = np.arange(48 * 64, dtype=np.uint16).reshape(48, 64) + 500
MILLIMETRES[0, :2] = 0, 65535
METRES = np.where(np.isin(MILLIMETRES, (0, 65535)), np.nan, MILLIMETRES / 1000).astype(np.float32)


def save(path, image):
    if path.suffix == ".npy":
        np.save(path, image)
    else:
        path.write_bytes(cv2.imencode(path.suffix.lower(), image)[1].tobytes())
    return path


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("a.PNG", MILLIMETRES),
        ("a.pgm", MILLIMETRES),
        ("a.tif", MILLIMETRES),
        ("a.tiff", METRES),
        ("a.npy", MILLIMETRES.astype(">u2")[..., None]),
        ("a.npy", np.nan_to_num(METRES, nan=-1).astype(float)),
    ],
)
def test_each_kind_of_depth_file_gives_metres(tmp_path, name, image):
    np.testing.assert_allclose(read_depth(save(tmp_path / name, image)), METRES, rtol=1e-6)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy"])
def test_a_truncated_file_is_named_as_such(tmp_path, name):
    path = save(tmp_path / name, MILLIMETRES)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="truncated"):
        read_depth(path)


@pytest.mark.parametrize(
    ("name", "image", "unit", "cause"),
    [
        ("a.png", np.full((8, 8), 90, np.uint8), 0.001, "8-bit"),
        ("a.png", np.zeros((8, 8, 3), np.uint8), 0.001, "colour"),
        ("a.png", MILLIMETRES, 1.0, "depth unit is wrong"),
        ("a.npy", MILLIMETRES.astype(float), 0.001, "floats must be metres"),
        ("a.npy", np.array([{}]), 0.001, "pickled"),
        ("a.png", np.zeros((4100, 4100), np.uint16), 0.001, "16 megapixels"),
    ],
)
def test_what_is_not_usable_depth_is_refused(tmp_path, name, image, unit, cause):
    with pytest.raises(InputError, match=cause):
        read_depth(save(tmp_path / name, image), unit)


def test_a_header_that_promises_too_much_is_refused_before_allocating(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="over the limit"):
        read_depth(tmp_path / "a.npy")


def test_an_npz_is_read_without_pickle(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", points=np.eye(3))
    assert read_npz(tmp_path / "a.npz")["points"].tolist() == np.eye(3).tolist()
    np.savez(tmp_path / "a.npz", points=np.array([{}]))
    with pytest.raises(InputError, match="pickled"):
        read_npz(tmp_path / "a.npz")


def test_a_mask_in_colour_has_one_label_for_each_colour(tmp_path):
    mask = np.array([[(0, 0, 0), (255, 0, 0), (0, 255, 0), (255, 0, 0)]], np.uint8)
    ((background, first, second, first_again),) = read_labels(save(tmp_path / "a.png", mask))
    assert background == 0
    assert 0 != first == first_again != second != 0


def test_a_folder_is_read_as_people_number_it_without_its_other_files(tmp_path):
    for number in (10, 2, 1):
        save(tmp_path / f"{number}.png", np.full((8, 8), 1000 * number, np.uint16))
    save(tmp_path / "3.png", np.zeros((8, 8, 3), np.uint8))
    (tmp_path / "notes.txt").write_text("kitchen")
    (tmp_path / "._1.png").write_text("left by macOS")
    recording = Recording(tmp_path)
    assert len(recording) == 3
    assert [round(frame.depth_m[0, 0]) for frame in recording] == [1, 2, 10]


def write_bag(path, topics):
    """Two frames on each of `topics`, which maps a name to a kind of image."""
    ros1 = path.suffix.lower() == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)

    def message(kind, **fields):
        return store.types[kind.replace("/", "/msg/")](**fields)

    stamp = message("builtin_interfaces/Time", sec=7, nanosec=5)
    header = message("std_msgs/Header", stamp=stamp, frame_id="eye", **({"seq": 0} if ros1 else {}))

    def image(encoding, pixels):
        data = np.frombuffer(pixels.tobytes(), np.uint8)
        layout = {"height": 48, "width": 64, "step": data.size // 48, "is_bigendian": 0}
        return message("sensor_msgs/Image", header=header, encoding=encoding, data=data, **layout)

    def compressed(encoding, pixels, scale=0.0, offset=0.0):
        data = struct.pack("<iff", 0, scale, offset) + cv2.imencode(".png", pixels)[1].tobytes()
        fields = {"format": f"{encoding}; compressedDepth png", "data": np.frombuffer(data, "u1")}
        return message("sensor_msgs/CompressedImage", header=header, **fields)

    roi = {"x_offset": 8, "y_offset": 0, "width": 128, "height": 96, "do_rectify": False}
    matrices = {"d": [], "k": [100, 0, 71.5, 0, 100, 47.5, 0, 0, 1], "r": [0] * 9, "p": [0] * 12}
    inverse = np.nan_to_num(np.rint(20000 / METRES + 10)).astype(np.uint16)
    kinds = {
        "raw": image("16UC1", MILLIMETRES),
        "color": image("rgb8", np.zeros((48, 64, 3), np.uint8)),
        "compressed": compressed("16UC1", MILLIMETRES),
        "compressed_float": compressed("32FC1", inverse, 20000, 10),
        "info": message(
            "sensor_msgs/CameraInfo",
            header=header,
            width=144,
            height=96,
            binning_x=2,
            binning_y=2,
            **{key.upper() if ros1 else key: np.array(v, float) for key, v in matrices.items()},
            distortion_model="",
            roi=message("sensor_msgs/RegionOfInterest", **roi),
        ),
    }
    plugin = rosbag2.StoragePlugin["MCAP" if "mcap" in path.name else "SQLITE3"]
    writer = (
        rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9, storage_plugin=plugin)
    )
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    with writer:
        for order, (topic, kind) in enumerate(topics.items()):
            name = kinds[kind].__msgtype__
            connection = writer.add_connection(topic, name, typestore=store)
            for time in (1, 2):
                writer.write(connection, time * 1000 + order, serialize(kinds[kind], name))
    return path


@pytest.mark.parametrize(
    ("name", "inner"), [("a.BAG", ""), ("mcap", ""), ("mcap", "mcap.mcap"), ("db3", "db3.db3")]
)
@pytest.mark.parametrize("kind", ["raw", "compressed", "compressed_float"])
def test_a_bag_with_one_depth_topic_needs_no_option(tmp_path, name, inner, kind):
    topic = "/eye/depth/image" + ("" if kind == "raw" else "/compressedDepth")
    topics = {topic: kind, "/eye/color/image": "color", "/eye/depth/camera_info": "info"}
    first, _ = Recording(write_bag(tmp_path / name, topics) / inner)
    np.testing.assert_allclose(first.depth_m, METRES, atol=5e-4)
    assert (first.stamp_ns, first.frame_id) == (7_000_000_005, "eye")
    assert first.intrinsics.matrix.tolist() == [[50, 0, 31.5], [0, 50, 23.5], [0, 0, 1]]


def test_a_bag_with_several_depth_topics_lists_them(tmp_path):
    bag = write_bag(tmp_path / "mcap", {"/left": "raw", "/right": "raw"})
    with pytest.raises(InputError, match="/left, /right"):
        Recording(bag)
    assert len(list(Recording(bag, topic="/right"))) == 2


@pytest.mark.parametrize(("name", "inner"), [("a.bag", ""), ("mcap", "mcap.mcap"), ("d", "d.db3")])
def test_a_truncated_bag_is_named_as_such(tmp_path, name, inner):
    path = write_bag(tmp_path / name, {"/depth": "raw"}) / inner
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="truncated"):
        list(Recording(path))

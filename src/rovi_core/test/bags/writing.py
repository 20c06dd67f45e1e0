"""Small bags for the tests, written by rosbags."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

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


def write(path, records, compression=None, time_of=lambda order: order + 1):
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
            writer.write(connections[topic], time_of(order), serialize(message, kind))
    return path if ros1 else next(each for each in path.iterdir() if each.name != "metadata.yaml")


def drive(path, frames=12, compression=None, first=0):
    """Frame n is n millimetres further than the ramp, at second n."""
    made = Messages(path.suffix.lower() == ".bag")
    images = (made.image(RAMP + n, second=n) for n in range(first, first + frames))
    records = [record for image in images for record in ((DEPTH, image), (INFO, made.info()))]
    return write(path, records, compression)

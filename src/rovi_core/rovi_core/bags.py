"""Depth frames from MCAP, db3 and ROS 1 bags."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rovi_core.camera import Intrinsics
from rovi_core.depth import to_metres
from rovi_core.errors import InputError
from rovi_core.frames import DepthFrame
from rovi_core.messages import (
    DEPTH_ENCODINGS,
    intrinsics_of,
    raw_depth_of,
    raw_depth_of_compressed,
)

BAG_SUFFIXES = (".mcap", ".db3", ".bag")
_IMAGE, _COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
_CAMERA_INFO = "sensor_msgs/msg/CameraInfo"


class DepthBag:
    """One depth topic of a bag, with the camera_info that belongs to it."""

    def __init__(self, path: Path, unit_m: float, topic: str | None = None) -> None:
        self._path, self._unit_m = path, unit_m
        with _opened(path) as reader:
            self.topic = _choose_topic(reader, path, topic)
            self._count = int(reader.topics[self.topic].msgcount)
            self._info_topic = _camera_info_topic(reader, self.topic)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[DepthFrame]:
        with _opened(self._path) as reader:
            # The first camera_info may be recorded after the first image.
            info = next(_messages(reader, self._info_topic), None)
            count = 0
            for message in _messages(reader, self.topic, self._info_topic):
                if message.__msgtype__ == _CAMERA_INFO:
                    info = message
                    continue
                source = f"{self._path}: {self.topic} frame {count}"
                decode = raw_depth_of if message.__msgtype__ == _IMAGE else raw_depth_of_compressed
                depth_m = to_metres(decode(message, source), self._unit_m)
                header = message.header
                stamp_ns = header.stamp.sec * 10**9 + header.stamp.nanosec
                yield DepthFrame(depth_m, source, stamp_ns, _calibrated(info), header.frame_id)
                count += 1


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Imported here: it is slow to load, and a robot that reads no bags need not have it.
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    try:
        with (
            _lower_case_suffix(path) as readable,
            AnyReader([readable], default_typestore=get_typestore(Stores.ROS2_JAZZY)) as reader,
        ):
            yield reader
    except InputError:
        raise
    except Exception as error:  # each storage format has its own family of errors
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(
            f"{path}: truncated, damaged or not a bag ({cause}); reindex or copy it again"
        ) from error


@contextmanager
def _lower_case_suffix(path: Path) -> Iterator[Path]:
    """rosbags tells the formats apart by their exact suffix."""
    if path.is_dir() or path.suffix.islower():
        yield path
        return
    with TemporaryDirectory() as folder:
        link = Path(folder, path.name.lower())
        link.symlink_to(path.resolve())
        yield link


def _messages(reader: Any, *topics: str | None) -> Iterator[Any]:
    if connections := [each for each in reader.connections if each.topic in topics]:
        for connection, _, data in reader.messages(connections):
            yield reader.deserialize(data, connection.msgtype)


def _choose_topic(reader: Any, path: Path, wanted: str | None) -> str:
    found = sorted(name for name in reader.topics if _holds_depth(reader, name))
    if not found:
        raise InputError(f"{path}: no topic holds 16UC1, 32FC1 or compressedDepth images")
    if wanted is None and len(found) == 1:
        return str(found[0])
    for name in found:
        if wanted is not None and name.lstrip("/") == wanted.lstrip("/"):
            return str(name)
    cause = f"has no depth on {wanted}" if wanted else "has several depth topics"
    raise InputError(f"{path}: {cause}; choose with --topic from {', '.join(found)}")


def _holds_depth(reader: Any, topic: str) -> bool:
    kind = reader.topics[topic].msgtype
    first = next(_messages(reader, topic), None) if kind in (_IMAGE, _COMPRESSED) else None
    if first is None:
        return False
    return (
        first.encoding in DEPTH_ENCODINGS if kind == _IMAGE else "compressedDepth" in first.format
    )


def _camera_info_topic(reader: Any, depth_topic: str) -> str | None:
    """The one in the image's namespace, so that the colour camera's is never taken for it."""
    namespace = depth_topic.removesuffix("/compressedDepth").rpartition("/")[0]
    for sibling in (namespace, namespace.removesuffix("/image") + "/info"):
        topic = reader.topics.get(name := f"{sibling}/camera_info")
        if topic is not None and topic.msgtype == _CAMERA_INFO:
            return name
    return None


def _calibrated(info: Any) -> Intrinsics | None:
    """An uncalibrated camera publishes a matrix of zeros."""
    try:
        return None if info is None else intrinsics_of(info)
    except InputError:
        return None

"""Which of a bag's topics hold depth, and which camera_info belongs to one."""

import re
from typing import Any

from rovi_core.errors import ChoiceError, InputError, MissingExtraError
from rovi_core.readers.bags import realsense
from rovi_core.readers.bags.bag import Bag
from rovi_core.readers.folders import named_as_other_data
from rovi_core.readers.messages import DEPTH_ENCODINGS, frame_id_of, raw_depth_of_compressed

IMAGE, COMPRESSED = "sensor_msgs/Image", "sensor_msgs/CompressedImage"
CLOUD, CAMERA_INFO = "sensor_msgs/PointCloud2", "sensor_msgs/CameraInfo"
_TRANSPORT = re.compile(r"/compressed(Depth)?$")


def choose_topic(bag: Bag, wanted: str | None) -> str:
    names = sorted(n for n, t in bag.topics.items() if t.kind in (IMAGE, COMPRESSED, CLOUD))
    objections = {name: _objection(bag, name) for name in names}
    usable = [name for name in names if not objections[name]]
    if wanted is not None:
        for name in (name for name in names if name.lstrip("/") == wanted.lstrip("/")):
            if objections[name]:
                raise InputError(f"{bag.path}: {name} {objections[name]}")
            return name
    likely = _likeliest(bag, usable)
    if wanted is None and len(likely) == 1:
        return likely[0]
    if likely:
        cause = f"has no depth on {wanted}" if wanted else "has several depth topics"
        raise ChoiceError(f"{bag.path}: {cause}", likely)
    objections |= dict.fromkeys(usable, "is not named as depth; if it is, choose it with --topic")
    causes = [f"{name} {why}" for name, why in objections.items()]
    causes.sort(key=lambda cause: "depth" not in cause.split()[0].lower())
    state = "truncated or damaged, and " * bool(bag.cut_off)
    raise InputError(
        f"{bag.path}: {state}no topic holds 16UC1, 32FC1 or compressedDepth images, or an "
        f"organized cloud{': ' * bool(causes)}{'; '.join(causes[:3])}"
    )


def calibration_topic(bag: Bag, depth_topic: str) -> str | None:
    """Never the colour camera's: it is beside the image, or alone in the image's frame."""
    for name in realsense.calibration_topics(depth_topic):
        if name in bag.topics and bag.topics[name].count:
            return name
    infos = [n for n, topic in bag.topics.items() if topic.kind == CAMERA_INFO and topic.count]
    frame = frame_id_of(first_message(bag, depth_topic))
    alike = [n for n in infos if frame and frame_id_of(first_message(bag, n)) == frame]
    namespace = _TRANSPORT.sub("", depth_topic).rpartition("/")[0]
    beside = [name for name in infos if name.rpartition("/")[0] == namespace]
    beside.sort(key=lambda name: ("depth" not in name.rpartition("/")[2], name))
    for candidates in (
        [name for name in beside if name in alike],
        [name for name in alike if "depth" in name.lower()],
        [name for name in beside if name.endswith("camera_info")],
        alike if len(alike) == 1 else [],
    ):
        if candidates:
            return candidates[0]
    return None


def first_message(bag: Bag, name: str) -> Any:
    topic, source = bag.topics[name], f"{bag.path}: {name}"
    if topic.ros1 and topic.kind == IMAGE:
        return realsense.decode_ros1_image(bag, name, topic.first or b"", source)[0]
    return bag.decode(name, topic.first or b"", source)


def _objection(bag: Bag, name: str) -> str:
    """Why the topic cannot be depth; empty if it can."""
    topic = bag.topics[name]
    if not topic.count:
        return "has no messages"
    try:
        first = first_message(bag, name)
        if topic.kind == COMPRESSED:
            raw_depth_of_compressed(first, "")
    except MissingExtraError:
        raise
    except InputError as error:
        return str(error).removeprefix(f"{bag.path}: {name}").removeprefix(": ")
    if topic.kind == CLOUD:
        return "is not organized in rows" * (min(first.height, first.width) <= 1)
    if topic.kind == IMAGE and first.encoding not in DEPTH_ENCODINGS:
        return f"is {first.encoding}"
    return ""


def _likeliest(bag: Bag, usable: list[str]) -> list[str]:
    """Not infrared; a cloud only if there is no image; and of one stream's transports, one."""
    named = [name for name in usable if not named_as_other_data(name)]
    streams: dict[str, str] = {}
    for name in [name for name in named if bag.topics[name].kind != CLOUD] or named:
        stream = _TRANSPORT.sub("", name)
        if stream not in streams or bag.topics[name].count > bag.topics[streams[stream]].count:
            streams[stream] = name
    return list(streams.values())

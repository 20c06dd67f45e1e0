"""What the three kinds of bag file have in common."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

Data = bytes | memoryview
Messages = Iterator[tuple[str, Data]]
"""Still serialized, each with its topic."""


class Storage(Enum):
    MCAP = "MCAP"
    ROS1 = "ROS 1"
    DB3 = "db3"


MAGIC = {
    Storage.MCAP: b"\x89MCAP0\r\n",
    Storage.ROS1: b"#ROSBAG V2.0\n",
    Storage.DB3: b"SQLite format 3\0",
}


class DamageError(Exception):
    """The file cannot be read past here."""


@dataclass
class Topic:
    name: str
    kind: str
    """Without `msg`, as in `sensor_msgs/Image`."""
    ros1: bool
    count: int = 0
    first: bytes | None = None

"""What the three kinds of bag file have in common."""

import os
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import IO

from rovi_core.bags.compression import expanded, over_the_limit
from rovi_core.limits import MAX_MESSAGE_BYTES

Data = bytes | memoryview
Messages = Iterator[tuple[int, Data]]
"""Each with the number of its channel."""
_DISK_BLOCK_BYTES = 4096  # a power loss leaves whole blocks of zeros; fewer may be data


class DamageError(Exception):
    """The file cannot be read past here."""


DAMAGE = (DamageError, struct.error, KeyError)
"""What walking broken records raises."""


@dataclass
class Topic:
    name: str
    kind: str
    """Without `msg`, as in `sensor_msgs/Image`."""
    ros1: bool
    count: int = 0
    first: bytes | None = None


class Container(ABC):
    """One file. Its messages are still serialized."""

    def __init__(self, source: object) -> None:
        self.source = source
        self.channels: dict[int, Topic] = {}
        self.cut_off = False

    @abstractmethod
    def survey(self, file: IO[bytes]) -> None:
        """Fill in `channels` and `cut_off`."""

    @abstractmethod
    def messages(self, file: IO[bytes], channels: Collection[int]) -> Messages:
        """In the order of recording. Raises one of `DAMAGE` where it can go no further."""

    def add_channel(self, number: int, name: Data, kind: Data, ros1: bool) -> None:
        name_text, kind_text = (str(each, errors="replace") for each in (name, kind))
        self.channels.setdefault(number, Topic(name_text, kind_text.replace("/msg/", "/"), ros1))


@dataclass
class Block:
    """A chunk, or one message outside any."""

    read: Callable[[], Messages]
    counts: dict[int, int] | None = None
    """From the index that follows a chunk, if that is whole."""


class ChunkedContainer(Container):
    """MCAP and ROS 1. The small index after each chunk says whether it is worth reading."""

    @abstractmethod
    def blocks(self, file: IO[bytes]) -> Iterator[Block]:
        """From the start of the file, with no use of the summary at its end."""

    def survey(self, file: IO[bytes]) -> None:
        try:
            try:
                self._count_all(file, skipping=True)
            except KeyError:  # a channel was declared in a chunk that was skipped
                self._count_all(file, skipping=False)
        except DAMAGE:
            self.cut_off = True

    def messages(self, file: IO[bytes], channels: Collection[int]) -> Messages:
        for block in self.blocks(file):
            if block.counts is None or any(channel in channels for channel in block.counts):
                yield from (message for message in block.read() if message[0] in channels)

    def chunk_content(self, file: IO[bytes], start: int, stored: int, method: str) -> memoryview:
        """As much of it as reached the disk."""
        if stored > MAX_MESSAGE_BYTES:
            raise over_the_limit(self.source, MAX_MESSAGE_BYTES)
        file.seek(start)
        data = file.read(max(stored, 0))
        if method not in ("", "none"):
            data = expanded(data, method, MAX_MESSAGE_BYTES, self.source)
        return memoryview(data)

    def _count_all(self, file: IO[bytes], skipping: bool) -> None:
        self.channels.clear()
        for block in self.blocks(file):
            self._count(block, skipping)

    def _count(self, block: Block, skipping: bool) -> None:
        seen = {number for number, topic in self.channels.items() if topic.count}
        if skipping and block.counts and block.counts.keys() <= seen:
            for number, count in block.counts.items():
                self.channels[number].count += count
            return
        for number, data in block.read():
            topic = self.channels[number]
            topic.count += 1
            if topic.first is None:
                topic.first = bytes(data)


def written_size(file: IO[bytes]) -> int:
    """Without the blocks of zeros that a file system leaves for data that a power loss took."""
    size = end = os.fstat(file.fileno()).st_size
    while end:
        start = file.seek(max(end - _DISK_BLOCK_BYTES, 0))
        if (end := start + len(file.read(end - start).rstrip(b"\0"))) > start:
            break
    return end if size - end >= _DISK_BLOCK_BYTES else size


def counted(data: Data, at: int) -> tuple[Data, int]:
    """The bytes that follow their own 32-bit length, and where they end."""
    (length,) = struct.unpack_from("<I", data, at)
    if (end := at + 4 + length) > len(data):
        raise DamageError
    return data[at + 4 : end], end

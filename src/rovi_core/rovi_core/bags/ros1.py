"""The records of a ROS 1 bag, format 2.0."""

import struct
from collections.abc import Iterator
from functools import partial
from typing import IO

from rovi_core.bags.container import (
    DAMAGE,
    Block,
    ChunkedContainer,
    DamageError,
    Data,
    Messages,
    counted,
    written_size,
)

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _INDEX, _CHUNK, _CONNECTION = b"\x02", b"\x04", b"\x05", b"\x07"
_LONGEST_HEADER = 4096

Fields = dict[bytes, bytes]


class Ros1Bag(ChunkedContainer):
    def blocks(self, file: IO[bytes]) -> Iterator[Block]:
        size = written_size(file)
        header, start, length = _record_at(file, len(MAGIC))
        at, summary_at = start + length, _number(header[b"index_pos"])  # 0 until it is closed
        while at != summary_at:
            header, start, length = _record_at(file, at)
            at = start + length
            if header[b"op"] == _CHUNK:
                # The recorder writes a chunk's length last, so an open one runs to the end.
                at = min(at, size) if length else size
                method = header[b"compression"].decode(errors="replace")
                read = partial(self._chunk, file, start, at, method, _number(header[b"size"]))
                yield Block(read, _index_at(file, at))

    def _chunk(self, file: IO[bytes], start: int, end: int, method: str, size: int) -> Messages:
        content, at = self.chunk_content(file, start, end - start, method), 0
        while at < len(content):
            packed, at = counted(content, at)
            data, at = counted(content, at)
            header = _fields(packed)
            if header[b"op"] == _MESSAGE:
                yield _number(header[b"conn"]), data
            elif header[b"op"] == _CONNECTION:
                kind = _fields(data)[b"type"]
                self.add_channel(_number(header[b"conn"]), header[b"topic"], kind, ros1=True)
        if len(content) != size:
            raise DamageError


def _record_at(file: IO[bytes], at: int) -> tuple[Fields, int, int]:
    """Its header, and the start and length of its data."""
    file.seek(at)
    head = file.read(_LONGEST_HEADER)
    packed, end = counted(head, 0)
    return _fields(packed), at + end + 4, struct.unpack_from("<I", head, end)[0]


def _index_at(file: IO[bytes], at: int) -> dict[int, int] | None:
    counts = {}
    try:
        while (record := _record_at(file, at))[0][b"op"] == _INDEX:
            header, start, length = record
            counts[_number(header[b"conn"])] = _number(header[b"count"][:4])
            at = start + length
    except DAMAGE:
        return None
    return counts or None


def _fields(packed: Data) -> Fields:
    fields, at = {}, 0
    while at < len(packed):
        field, at = counted(packed, at)
        name, _, value = bytes(field).partition(b"=")
        fields[name] = value
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")

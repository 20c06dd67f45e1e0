"""The records of an MCAP file, as mcap.dev/spec lays them out."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO

from rovi_core.bags.container import (
    Block,
    ChunkedContainer,
    DamageError,
    Data,
    Messages,
    counted,
    written_size,
)

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX, _DATA_END = 2, 3, 4, 5, 6, 7, 15
_RECORD = struct.Struct("<BQ")
_CHUNK_HEAD = struct.Struct("<16xQI")  # times, size when expanded, CRC
_MESSAGE_HEAD = struct.Struct("<H20x")  # channel, sequence, times
_INDEX_HEAD, _INDEX_ENTRY_BYTES = struct.Struct("<HI"), 16
_LONGEST_CHUNK_HEAD = 128  # its fixed fields, and the name of its compression


class Mcap(ChunkedContainer):
    def __init__(self, source: object) -> None:
        super().__init__(source)
        self._schemas: dict[int, bytes] = {}

    def blocks(self, file: IO[bytes]) -> Iterator[Block]:
        size, at = written_size(file), len(MAGIC)
        while True:
            opcode, length = _record_at(file, at)
            if opcode in (_DATA_END, _FOOTER):
                return
            start, end = at + _RECORD.size, min(at + _RECORD.size + length, size)
            if opcode == _CHUNK:
                yield Block(partial(self._chunk, file, start, end), _index_at(file, end, size))
            elif opcode == 0 or end < start + length:
                raise DamageError
            elif opcode in (_SCHEMA, _CHANNEL, _MESSAGE):
                yield Block(partial(self._records, self.chunk_content(file, at, end - at, "")))
            at = end

    def _chunk(self, file: IO[bytes], start: int, end: int) -> Messages:
        file.seek(start)
        head = file.read(_LONGEST_CHUNK_HEAD)
        size, crc = _CHUNK_HEAD.unpack_from(head)
        method, at = counted(head, _CHUNK_HEAD.size)
        (stored,) = struct.unpack_from("<Q", head, at)
        start, name = start + at + 8, str(method, errors="replace")
        content = self.chunk_content(file, start, min(stored, end - start), name)
        if crc and len(content) == size and zlib.crc32(content) != crc:
            raise DamageError
        yield from self._records(content)
        if len(content) != size:
            raise DamageError

    def _records(self, content: memoryview) -> Messages:
        at = 0
        while at < len(content):
            opcode, length = _RECORD.unpack_from(content, at)
            body = content[at + _RECORD.size :][:length]
            if opcode == 0 or len(body) < length:
                raise DamageError
            if opcode == _MESSAGE:
                yield _MESSAGE_HEAD.unpack_from(body)[0], body[_MESSAGE_HEAD.size :]
            elif opcode == _SCHEMA:
                self._schemas[struct.unpack_from("<H", body)[0]] = bytes(counted(body, 2)[0])
            elif opcode == _CHANNEL:
                self._add_channel(body)
            at += _RECORD.size + length

    def _add_channel(self, body: Data) -> None:
        number, schema = struct.unpack_from("<HH", body)
        name, at = counted(body, 4)
        kind = self._schemas[schema] if schema else b""
        self.add_channel(number, name, kind, ros1=counted(body, at)[0] == b"ros1")


def _record_at(file: IO[bytes], at: int) -> tuple[int, int]:
    file.seek(at)
    opcode, length = _RECORD.unpack(file.read(_RECORD.size))
    return opcode, length


def _index_at(file: IO[bytes], at: int, size: int) -> dict[int, int] | None:
    counts: dict[int, int] = {}
    while at + _RECORD.size + _INDEX_HEAD.size <= size:
        opcode, length = _record_at(file, at)
        if opcode != _MESSAGE_INDEX:
            return counts if opcode and counts else None
        channel, entries = _INDEX_HEAD.unpack(file.read(_INDEX_HEAD.size))
        if entries:
            counts[channel] = entries // _INDEX_ENTRY_BYTES
        at += _RECORD.size + length
    return None

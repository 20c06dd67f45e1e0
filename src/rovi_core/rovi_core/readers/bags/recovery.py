"""A bag file that has no index, as after a power loss, read from its start as far as it goes.

The records are those of mcap.dev/spec and of ROS 1's bag format 2.0.
"""

import os
import sqlite3
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import IO

from rovi_core.limits import MAX_MESSAGE_BYTES
from rovi_core.readers.bags.compression import expanded, over_the_limit
from rovi_core.readers.bags.records import MAGIC, DamageError, Data, Storage, Topic

_Records = Iterator[tuple[Topic, Data]]
_DISK_BLOCK_BYTES = 4096  # a power loss leaves whole blocks of zeros; fewer may be data
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15
_MCAP_RECORD = struct.Struct("<BQ")  # opcode, length
_MCAP_CHUNK = struct.Struct("<16xQI")  # times, size when expanded, CRC
_MCAP_MESSAGE = struct.Struct("<H20x")  # channel, sequence, times
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


def recovered_messages(path: Path, storage: Storage) -> _Records:
    """Each whole message in the file's order, and then DamageError if the file is cut off."""
    try:
        if storage is Storage.DB3:
            yield from _db3_messages(path)
            return
        with path.open("rb") as file:
            size = _written_size(file)
            file.seek(len(MAGIC[storage]))
            yield from (_mcap_messages if storage is Storage.MCAP else _ros1_messages)(file, size)
    except (struct.error, KeyError, sqlite3.Error, UnicodeDecodeError) as error:
        raise DamageError from error


def _mcap_messages(file: IO[bytes], size: int) -> _Records:
    kinds, topics = {0: ""}, dict[int, Topic]()
    for opcode, body in _mcap_records(file, size):
        if opcode == _MESSAGE:
            yield topics[_MCAP_MESSAGE.unpack_from(body)[0]], body[_MCAP_MESSAGE.size :]
        elif opcode == _SCHEMA:
            kinds[_number(body[:2])] = _text(_counted(body, 2)[0]).replace("/msg/", "/")
        elif opcode == _CHANNEL:
            name, at = _counted(body, 4)
            is_ros1 = _counted(body, at)[0] == b"ros1"
            topics[_number(body[:2])] = Topic(_text(name), kinds[_number(body[2:4])], is_ros1)


def _mcap_records(file: IO[bytes], size: int) -> Iterator[tuple[int, Data]]:
    while True:
        opcode, length = _MCAP_RECORD.unpack(file.read(_MCAP_RECORD.size))
        if opcode in (_DATA_END, _FOOTER):
            return
        body = _read(file, length, size)
        if opcode == _CHUNK:
            yield from _mcap_chunk_records(body, file.name)
        if opcode == 0 or len(body) < length:
            raise DamageError
        yield opcode, body


def _mcap_chunk_records(chunk: Data, source: object) -> Iterator[tuple[int, Data]]:
    size, crc = _MCAP_CHUNK.unpack_from(chunk)
    method, at = _counted(chunk, _MCAP_CHUNK.size)
    stored = chunk[at + 8 :][: _number(chunk[at : at + 8])]
    content, at = memoryview(expanded(stored, _text(method), source)), 0
    if crc and len(content) == size and zlib.crc32(content) != crc:
        raise DamageError
    while at < size:
        opcode, length = _MCAP_RECORD.unpack_from(content, at)
        body = content[at + _MCAP_RECORD.size :][:length]
        if opcode == 0 or len(body) < length:
            raise DamageError
        yield opcode, body
        at += _MCAP_RECORD.size + length


def _ros1_messages(file: IO[bytes], size: int) -> _Records:
    topics: dict[bytes, Topic] = {}
    index_at = 0  # as the header has it until the bag is closed
    while file.tell() != index_at:
        header = _fields(_read(file, struct.unpack("<I", file.read(4))[0], size))
        (length,) = struct.unpack("<I", file.read(4))
        index_at = index_at or _number(header.get(b"index_pos", b""))
        if header[b"op"] != _ROS1_CHUNK:
            file.seek(length, os.SEEK_CUR)
            continue
        # The recorder writes a chunk's length last, so an open one runs to the end.
        stored = _read(file, length or size, size)
        content, at = memoryview(expanded(stored, _text(header[b"compression"]), file.name)), 0
        while at < len(content):
            packed, at = _counted(content, at)
            data, at = _counted(content, at)
            if (fields := _fields(packed))[b"op"] == _ROS1_MESSAGE:
                yield topics[fields[b"conn"]], data
            elif fields[b"op"] == _ROS1_CONNECTION:
                kind = _text(_fields(data)[b"type"])
                topics[fields[b"conn"]] = Topic(_text(fields[b"topic"]), kind, ros1=True)
        if len(content) != _number(header[b"size"]):
            raise DamageError


def _db3_messages(path: Path) -> _Records:
    """A write-ahead log that a killed recorder left holds its last messages."""
    mode = "mode=ro" if Path(f"{path.resolve()}-wal").is_file() else "immutable=1"
    uri = f"{path.resolve().as_uri()}?{mode}"
    with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as base:
        base.execute("pragma writable_schema = on")  # or SQLite refuses a file that is cut short
        tables = set(base.execute("select name from sqlite_master where type = 'table'"))
        if not {("topics",), ("messages",)} <= tables:  # a view could run for ever
            raise DamageError
        topics = {
            number: Topic(str(name), str(kind).replace("/msg/", "/"), ros1=False)
            for number, name, kind in base.execute("select id, name, type from topics")
        }
        # One row at a time: a cursor reads ahead, and would lose the row before the damage.
        query = "select id, topic_id, data from messages where id > ? order by id limit 1"
        last = -1
        while row := base.execute(query, (last,)).fetchone():
            if not (isinstance(row[0], int) and row[0] > last and isinstance(row[2], bytes)):
                raise DamageError
            last = row[0]
            yield topics[row[1]], row[2]
    with path.open("rb") as file:
        page_bytes, pages = struct.unpack(">16xH10xI", file.read(32))
    if path.stat().st_size < pages * page_bytes:
        raise DamageError


def _written_size(file: IO[bytes]) -> int:
    """Without the blocks of zeros that a file system leaves for data that a power loss took."""
    size = end = os.fstat(file.fileno()).st_size
    while end:
        start = file.seek(max(end - _DISK_BLOCK_BYTES, 0))
        if (end := start + len(file.read(end - start).rstrip(b"\0"))) > start:
            break
    return end if size - end >= _DISK_BLOCK_BYTES else size


def _read(file: IO[bytes], length: int, size: int) -> memoryview:
    """As much of `length` bytes as reached the disk."""
    if (length := min(length, size - file.tell())) > MAX_MESSAGE_BYTES:
        raise over_the_limit(file.name, MAX_MESSAGE_BYTES)
    return memoryview(file.read(max(length, 0)))


def _counted(data: Data, at: int) -> tuple[Data, int]:
    """The bytes that follow their own 32-bit length, and where they end."""
    if (end := at + 4 + struct.unpack_from("<I", data, at)[0]) > len(data):
        raise DamageError
    return data[at + 4 : end], end


def _fields(packed: Data) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(packed):
        field, at = _counted(packed, at)
        name, _, value = bytes(field).partition(b"=")
        fields[name] = value
    return fields


def _number(data: Data) -> int:
    return int.from_bytes(data, "little")


def _text(data: Data) -> str:
    return str(data, errors="replace")

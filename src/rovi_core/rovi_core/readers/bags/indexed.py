"""A whole bag file, read through its index by rosbags."""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from functools import cache, partial
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

from rovi_core.errors import InputError, import_extra
from rovi_core.readers.bags.compression import expanded
from rovi_core.readers.bags.records import DamageError, Messages, Storage, Topic


def indexed_topics(path: Path, storage: Storage) -> list[Topic]:
    """Raises DamageError if there is no index that can be relied on."""
    with _reader(path, storage) as reader:
        total = sum(each.msgcount for each in reader.connections)
        if not total or not _index_is_complete(reader, storage, total):
            raise DamageError
        topics = []
        for each in reader.connections:
            first = bytes(next(reader.messages([each]))[2]) if each.msgcount else None
            kind = each.msgtype.replace("/msg/", "/")
            topics.append(Topic(each.topic, kind, storage is Storage.ROS1, each.msgcount, first))
        return topics


def indexed_messages(path: Path, storage: Storage, names: Collection[str]) -> Messages:
    """In the order of the times at which they were recorded."""
    with _reader(path, storage) as reader:
        wanted = [each for each in reader.connections if each.topic in names]
        yield from ((each.topic, data) for each, _, data in reader.messages(wanted))


def _index_is_complete(reader: Any, storage: Storage, total: int) -> bool:
    """rosbags passes over what an index lacks, without a word."""
    if storage is Storage.DB3:
        return not Path(f"{reader.path}-wal").exists()
    if storage is Storage.MCAP:
        # It also holds all chunks of the same time in memory, as under a clock that stood still.
        is_timed = len({each.message_start_time for each in reader.chunks}) > len(reader.chunks) / 2
        return is_timed and sum(sum(each.channel_count.values()) for each in reader.chunks) == total
    return True


@contextmanager
def _reader(path: Path, storage: Storage) -> Iterator[Any]:
    try:
        if storage is Storage.MCAP:
            reader = _mcap_module().McapReader(path)
        elif storage is Storage.DB3:
            reader = import_extra("rosbags.rosbag2.storage_sqlite3", "a bag").Sqlite3Reader(path)
        else:
            reader = import_extra("rosbags.rosbag1", "a bag").Reader(path)
        reader.open()
        with closing(reader):
            if storage is Storage.ROS1:
                _limit_ros1_chunks(reader)
            yield reader
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except Exception as error:  # on damage, rosbags raises errors of many kinds
        raise DamageError from error


@cache
def _mcap_module() -> Any:
    """rosbags expands a chunk with no limit. This copy of its module has one, and a program's own
    use of rosbags is left as it is."""
    spec = import_extra("rosbags.rosbag2.storage_mcap", "a bag").__spec__
    spec.loader.exec_module(module := module_from_spec(spec))
    for method in ("lz4", "zstd"):
        module.DECOMPRESSORS[method] = lambda data, _, m=method: expanded(data, m, "a chunk")
    return module


def _limit_ros1_chunks(reader: Any) -> None:
    known = import_extra("rosbags.rosbag1.reader", "a bag").decompressors
    limited = {known[m]: partial(expanded, method=m, source="a chunk") for m in ("lz4", "bz2")}
    for position, chunk in reader.chunks.items():
        if chunk.decompressor in limited:
            reader.chunks[position] = chunk._replace(decompressor=limited[chunk.decompressor])

"""A whole bag file, read through its index by rosbags."""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from functools import cache, partial
from importlib.util import module_from_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

from rovi_core.errors import InputError, import_extra
from rovi_core.readers.bags.compression import expanded
from rovi_core.readers.bags.records import DamageError, Messages, Storage, Topic

_STEP_BACK = (
    "select 1 from messages a join messages b on b.id = a.id + 1 "
    "where b.timestamp < a.timestamp - ? limit 1"
)
_JITTER_NS = 10**8  # a recorder's threads write a little out of order


def indexed_topics(path: Path, storage: Storage) -> list[Topic]:
    """Raises DamageError if there is no index that can be relied on."""
    with _reader(path, storage) as reader:
        if not (_index_is_complete(reader, storage) and _clock_ran_forwards(reader, storage)):
            raise DamageError
        topics = []
        for each in reader.connections:
            first = bytes(next(reader.messages([each]))[2]) if each.msgcount else None
            kind = each.msgtype.replace("/msg/", "/")
            topics.append(Topic(each.topic, kind, storage is Storage.ROS1, each.msgcount, first))
        return topics


def indexed_messages(path: Path, storage: Storage, names: Collection[str]) -> Messages:
    with _reader(path, storage) as reader:
        wanted = [each for each in reader.connections if each.topic in names]
        yield from ((each.topic, data) for each, _, data in reader.messages(wanted))


def _index_is_complete(reader: Any, storage: Storage) -> bool:
    """rosbags passes over what an index lacks, without a word."""
    total = sum(each.msgcount for each in reader.connections)
    if storage is Storage.MCAP:
        in_chunks = sum(sum(each.channel_count.values()) for each in reader.chunks)
        has_kinds = all(each.msgtype != "__schemaless__" for each in reader.connections)
        return has_kinds and in_chunks == total > 0
    return total > 0 and not Path(f"{reader.path}-wal").exists()


def _clock_ran_forwards(reader: Any, storage: Storage) -> bool:
    """rosbags sorts by time, which would shuffle the runs before and after a simulator's restart,
    and holds all chunks of the same time in memory."""
    if storage is Storage.DB3:
        return reader.dbconn.execute(_STEP_BACK, (_JITTER_NS,)).fetchone() is None
    if storage is Storage.MCAP:
        starts = [each.message_start_time for each in reader.chunks if each.channel_count]
    else:
        starts = [each.start_time for each in reader.chunk_infos]
    return all(earlier < later for earlier, later in pairwise(starts))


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

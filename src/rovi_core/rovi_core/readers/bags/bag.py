"""A bag of one file or several, whole or cut off, as topics and decoded messages."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Any

from rovi_core.config.documents import read_document
from rovi_core.errors import InputError, import_extra
from rovi_core.limits import ANY_SIZE, MAX_BAG_EXPANSION, MAX_FILE_BYTES, require_file
from rovi_core.readers.bags.compression import ZSTD_MAGIC, expanded, expanded_pieces, over_the_limit
from rovi_core.readers.bags.indexed import indexed_messages, indexed_topics
from rovi_core.readers.bags.records import MAGIC, DamageError, Data, Messages, Storage, Topic
from rovi_core.readers.bags.recovery import recovered_messages
from rovi_core.readers.folders import numbered_files

_MAGIC_BYTES = 16
_NAME = re.compile(r"(.*?)(_\d+)?(\.(?:mcap|db3|bag))(\.active|\.zstd?)?", re.IGNORECASE)


def is_bag(path: Path | str) -> bool:
    path = Path(path)
    return bool(_NAME.fullmatch(path.name))


def bag_files(folder: Path | str) -> list[Path]:
    """The files of the bag that `folder` is, in order; none if it holds no bag."""
    folder = Path(folder)
    files = {file.name: file for file in numbered_files(folder) if is_bag(file)}
    if listed := [files[name] for name in _listed_names(folder) if name in files]:
        return listed
    # Compressing a file, or playing a compressed one, leaves both for a while.
    found = [f for name, f in files.items() if not (".zst" in f.suffix and f.stem in files)]
    if len({_NAME.sub(r"\1\3", file.name) for file in found}) > 1:
        names = ", ".join(file.name for file in found[:8])
        raise InputError(f"{folder}: holds no single bag; name one of {names}")
    return found


def _listed_names(folder: Path) -> list[str]:
    """All that is taken from metadata.yaml. The rest is in the files, and is right there."""
    with suppress(InputError, KeyError, TypeError):
        information = read_document(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        return [re.split(r"[/\\]", name)[-1] for name in information["relative_file_paths"]]
    return []


@dataclass(frozen=True)
class _File:
    path: Path
    storage: Storage
    is_indexed: bool
    topics: list[Topic]


class Bag:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[str, Topic] = {}
        self.kind = ""
        self._files: list[_File] = []
        self._unpacked: tuple[Path, IO[bytes]] | None = None
        files = bag_files(path) if path.is_dir() else [path]
        self.missing = [name for name in _listed_names(path) if not (path / name).exists()]
        self.cut_off: list[Path] = []
        for file in files:
            # A recorder that dies while it splits leaves a last file with nothing in it.
            if len(files) > 1 and file.stat().st_size < _MAGIC_BYTES:
                self.cut_off.append(file)
            else:
                self._survey(file)
        self.kind += f" in {len(files)} files" * (len(files) > 1)

    def messages(self, names: Collection[str]) -> Messages:
        """Those of the topics `names`. A file that is cut off gives what it has."""
        for file in self._files:
            if not (count := sum(topic.count for topic in file.topics if topic.name in names)):
                continue
            try:
                with self._uncompressed(file.path) as plain:
                    if file.is_indexed:
                        yield from indexed_messages(plain, file.storage, names)
                    else:
                        found = recovered_messages(plain, file.storage)
                        wanted = ((each.name, data) for each, data in found if each.name in names)
                        yield from islice(wanted, count)
            except DamageError:
                raise InputError(f"{file.path}: damaged part of the way; copy it again") from None

    def decode(self, name: str, data: Data, source: object) -> Any:
        topic = self.topics[name]
        store, kind = _typestore(topic.ros1, self.path), topic.kind.replace("/", "/msg/")
        if not topic.ros1 and data[:4] == ZSTD_MAGIC:  # compressed by message
            data = expanded(data, "zstd", source)
        try:
            return (store.deserialize_ros1 if topic.ros1 else store.deserialize_cdr)(data, kind)
        except Exception as error:  # which kind depends on the version of rosbags
            raise InputError(f"{source}: the message is damaged ({error})") from None

    def _survey(self, path: Path) -> None:
        require_file(path, ANY_SIZE)
        with self._uncompressed(path) as plain, plain.open("rb") as stream:
            storage = _storage_of(stream.read(_MAGIC_BYTES), path)
            try:
                file = _File(path, storage, True, indexed_topics(plain, storage))
            except DamageError:
                file = _File(path, storage, False, self._recovered_topics(path, plain, storage))
        self._files.append(file)
        self.kind = storage.value
        for each in file.topics:
            topic = self.topics.setdefault(each.name, replace(each, count=0))
            topic.count += each.count
            topic.first, each.first = topic.first or each.first, None

    def _recovered_topics(self, path: Path, plain: Path, storage: Storage) -> list[Topic]:
        topics: dict[str, Topic] = {}
        try:
            for topic, data in recovered_messages(plain, storage):
                if topic.name not in topics:
                    topics[topic.name] = replace(topic, first=bytes(data))
                topics[topic.name].count += 1
        except DamageError:
            self.cut_off.append(path)
        return list(topics.values())

    @contextmanager
    def _uncompressed(self, path: Path) -> Iterator[Path]:
        """A file that is compressed whole is unpacked to disk, and only the latest is kept."""
        try:
            with path.open("rb") as file:
                is_packed = file.read(4) == ZSTD_MAGIC
            if is_packed and (self._unpacked is None or self._unpacked[0] != path):
                self._unpacked = path, _unpack(path)
            kept = self._unpacked  # so that it lasts while it is read
            yield Path(kept[1].name) if kept and is_packed else path
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; check the disk and $TMPDIR") from None


def _storage_of(start: bytes, path: Path) -> Storage:
    for storage, magic in MAGIC.items():
        if start.startswith(magic):
            return storage
    raise InputError(f"{path}: truncated, damaged or not a bag; copy it again")


def _unpack(path: Path) -> IO[bytes]:
    limit = max(MAX_FILE_BYTES, MAX_BAG_EXPANSION * path.stat().st_size)
    plain = NamedTemporaryFile(prefix="rovi-bag-")  # noqa: SIM115 - it goes with its last user
    with path.open("rb") as packed:
        for piece in expanded_pieces(packed, "zstd", path):
            if not plain.tell() and len(piece) >= _MAGIC_BYTES:
                _storage_of(piece, path)
            if plain.tell() + len(piece) > limit:
                plain.close()
                raise over_the_limit(path, limit)
            plain.write(piece)
    plain.flush()
    return plain


def _typestore(ros1: bool, source: object) -> Any:
    return _cached_typestore(import_extra("rosbags.typesys", source), ros1)


@cache
def _cached_typestore(typesys: Any, ros1: bool) -> Any:
    return typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_JAZZY)

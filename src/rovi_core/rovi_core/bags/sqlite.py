"""The two tables that every version of a `.db3` bag has."""

import os
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from rovi_core.bags.compression import over_the_limit
from rovi_core.bags.container import DAMAGE, Container, DamageError, Messages
from rovi_core.limits import MAX_MESSAGE_BYTES

MAGIC = b"SQLite format 3\0"
_NEXT_ROWS = "select id, topic_id, length(data) from messages where id > ? order by id limit ?"
_BATCH_ROWS = 1000


class SqliteBag(Container):
    def survey(self, file: IO[bytes]) -> None:
        try:
            with _connected(file) as base:
                self._require_tables(base)
                query = "select id, cast(name as blob), cast(type as blob) from topics"
                for number, name, kind in base.execute(query).fetchall():
                    self.add_channel(number, name or b"", kind or b"", ros1=False)
                self._count(base)
        except DAMAGE:
            self.cut_off = True
        self.cut_off |= _is_short(file)

    def messages(self, file: IO[bytes], channels: Collection[int]) -> Messages:
        with _connected(file) as base:
            for row, channel, size in _rows(base):
                if channel in channels:
                    yield channel, self._data(base, row, size)

    def _count(self, base: sqlite3.Connection) -> None:
        for row, channel, size in _rows(base):
            if (topic := self.channels.get(channel)) is not None:
                if topic.first is None:
                    topic.first = self._data(base, row, size)
                topic.count += 1

    def _data(self, base: sqlite3.Connection, row: int, size: int | None) -> bytes:
        if (size or 0) > MAX_MESSAGE_BYTES:
            raise over_the_limit(self.source, MAX_MESSAGE_BYTES)
        found = base.execute("select data from messages where id = ?", (row,)).fetchone()
        if not found or not isinstance(found[0], bytes):
            raise DamageError
        return found[0]

    @staticmethod
    def _require_tables(base: sqlite3.Connection) -> None:
        """A view of the same name could run for ever."""
        query = "select name from sqlite_master where type = 'table'"
        if not {("topics",), ("messages",)} <= set(base.execute(query)):
            raise DamageError


def _rows(base: sqlite3.Connection) -> Iterator[tuple[int, int, int | None]]:
    """In batches, and near damage one by one, so that no row before it is lost."""
    last, batch = -(2**63), _BATCH_ROWS
    while True:
        try:
            rows = base.execute(_NEXT_ROWS, (last, batch)).fetchall()
        except sqlite3.DatabaseError:
            if batch == 1:
                raise
            batch = 1
            continue
        if not rows:
            return
        for row in rows:
            if not isinstance(row[0], int) or row[0] <= last:
                raise DamageError
            last = row[0]
            yield row


@contextmanager
def _connected(file: IO[bytes]) -> Iterator[sqlite3.Connection]:
    """Read-only. A write-ahead log that a killed recorder left holds its last messages."""
    path = Path(file.name).resolve()
    logged = path.with_name(f"{path.name}-wal").is_file()
    uri = f"{path.as_uri()}?{'mode=ro' if logged else 'immutable=1'}"
    try:
        with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as base:
            # Without it, SQLite refuses a file that is shorter than its header says.
            base.execute("pragma writable_schema = on")
            yield base
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise DamageError from error


def _is_short(file: IO[bytes]) -> bool:
    file.seek(0)
    header = file.read(32)
    page_bytes, pages = (int.from_bytes(part, "big") for part in (header[16:18], header[28:32]))
    return os.fstat(file.fileno()).st_size < page_bytes * pages

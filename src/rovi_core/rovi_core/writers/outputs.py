"""The one rule for a verb's results.

A verb replaces only what an earlier run of it wrote, never an input, and leaves the old results or
the new ones, whole. `ResultFiles` is for files that the user names, `result_folder` for a folder.
"""

import json
import os
import shutil
import signal
import struct
import subprocess
import sys
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rovi_core.errors import InputError
from rovi_core.signals import catch_signals
from rovi_core.writers import moving_in
from rovi_core.writers.storage import locked, replacing, write_atomically, writing

Recogniser = Callable[[Path], bool]
"""Tells from its content whether a file is an earlier result."""

_PNG_END_BYTES = 12


class ResultFiles:
    """Files that the user names. Make this before the work starts, so that it refuses at once.

    Each file gets a note with the verb and a checksum, by which a later run knows it. JSON has no
    place for a note, so `recognise` must know such a result by its keys.
    """

    def __init__(
        self,
        verb: str,
        paths: Iterable[Path | None],
        inputs: Iterable[Path | None] = (),
        recognise: Recogniser = lambda _: False,
    ) -> None:
        self._verb, self._inputs, self._recognise = verb, _identities(inputs), recognise
        named = [path for path in paths if path]
        for index, path in enumerate(named):
            if os.path.realpath(path) in map(os.path.realpath, named[:index]):
                raise InputError(f"{path}: is named for two results; give each its own name")
            self._require_replaceable(path)

    def write(self, contents: Mapping[Path, str | bytes]) -> None:
        """None replaces the old one until all are written."""
        with _interrupts_deferred(), ExitStack() as stack:
            for path, content in contents.items():
                self._require_replaceable(path)
                data = content.encode() if isinstance(content, str) else content
                stack.enter_context(replacing(path)).write_bytes(self._noted(data, path))

    def _require_replaceable(self, path: Path) -> None:
        _require_replaceable(path, self._verb, self._inputs, self._is_earlier)

    def _is_earlier(self, path: Path) -> bool:
        if note_bytes := len(self._noted(b"", path)):
            data = path.read_bytes()
            end = len(data) - _PNG_END_BYTES * (path.suffix.lower() == ".png")
            if data == self._noted(data[: end - note_bytes] + data[end:], path):
                return True
        return self._recognise(path)

    def _noted(self, data: bytes, path: Path) -> bytes:
        note = f"Written by rovi {self._verb} ({zlib.crc32(data):08x})".encode()
        if path.suffix.lower() == ".json":
            return data
        if path.suffix.lower() != ".png":  # a comment in YAML, and past the end of a picture
            return data + b"# " + note + b"\n"
        body = b"tEXtComment\0" + note
        chunk = struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
        return data[:-_PNG_END_BYTES] + chunk + data[-_PNG_END_BYTES:]


@contextmanager
def result_folder(
    verb: str,
    folder: Path,
    patterns: Iterable[str],
    inputs: Iterable[Path | None] = (),
    recognise: Recogniser = lambda _: False,
    *,
    is_store: bool = False,
) -> Iterator[Path]:
    """Yield an empty folder, whose files go to `folder` if all goes well.

    `patterns` are globs of what this run supersedes, such as `mask/*.png`. Earlier results that
    match are removed, unless they are among the `inputs`; any other match is refused at once.
    A hidden file lists the results with their checksums. `recognise` is asked of files it lacks.
    In a node's own store, every file counts as an earlier result, and none is listed.
    """
    protected, globs, record = _identities(inputs), list(patterns), _record_of(verb, folder)

    def superseded() -> set[str]:
        matches = {path for glob in globs for path in folder.glob(glob)}
        found = sorted(path for path in matches if _identity(path) not in protected)
        for path in found:
            _require_replaceable(path, verb, protected, is_earlier)
        return {str(path.relative_to(folder)) for path in found}

    with writing(folder), _work_folder(verb, folder) as (work, lock):
        listed = _read_record(record)
        is_earlier: Recogniser = partial(_is_listed, folder, listed, recognise)
        if is_store:
            is_earlier, globs = Path.is_file, [*globs, record.name]
        superseded()
        yield (staged := work / moving_in.STAGED)
        old = superseded()
        files = sorted(path for path in staged.rglob("*") if path.is_file())
        new = {str(path.relative_to(staged)): _checksum(path) for path in files}
        for each in new.keys() - old:
            _require_replaceable(folder / each, verb, protected, is_earlier)
        kept = {each: listed[each] for each in listed.keys() - old if (folder / each).exists()}
        if not is_store:
            (staged / record.name).write_text(json.dumps({"version": 1, "files": kept | new}))
        with _interrupts_deferred():
            write_atomically(work / moving_in.PLAN, json.dumps(sorted(old - new.keys())))
            _move_in_detached(work, lock)


def require_result_folder(
    verb: str,
    folder: Path,
    patterns: Iterable[str],
    inputs: Iterable[Path | None] = (),
    recognise: Recogniser = lambda _: False,
) -> None:
    """Refuse before the work, for a verb that learns only from it which of these it will write."""
    record, protected = _record_of(verb, folder), _identities(inputs)
    with writing(folder), _work_folder(verb, folder):
        is_earlier = partial(_is_listed, folder, _read_record(record), recognise)
        for path in sorted(path for glob in patterns for path in folder.glob(glob)):
            _require_replaceable(path, verb, protected, is_earlier)


def require_replaceable(path: Path, writer: str, recognise: Recogniser) -> None:
    """For a file whose own format says who wrote it."""
    _require_replaceable(path, writer, set(), recognise)


def _record_of(verb: str, folder: Path) -> Path:
    return folder / f".rovi-{verb.replace(' ', '-')}.json"


def _is_listed(folder: Path, listed: dict[str, Any], recognise: Recogniser, path: Path) -> bool:
    known = listed.get(str(path.relative_to(folder)))
    return recognise(path) if known is None else bool(known == _checksum(path))


@contextmanager
def _work_folder(verb: str, folder: Path) -> Iterator[tuple[Path, int]]:
    """With its lock. What a killed run left is moved in if it is whole, and else removed."""
    work = folder / f".unfinished-{verb.replace(' ', '-')}"
    made = [each for each in work.parents if not each.exists()]
    try:
        with locked(work / moving_in.LOCK, wait=False) as lock:
            if (work / moving_in.PLAN).exists():
                moving_in.move_in(work)
            try:
                shutil.rmtree(work / moving_in.STAGED, ignore_errors=True)
                (work / moving_in.STAGED).mkdir()
                yield work, lock
            finally:
                with _interrupts_deferred():
                    if not (work / moving_in.PLAN).exists():
                        shutil.rmtree(work, ignore_errors=True)
    except BlockingIOError:
        raise InputError(f"{folder}: another run is writing there; let it end") from None
    finally:
        with suppress(OSError):
            for each in made:
                each.rmdir()


def _move_in_detached(work: Path, lock: int) -> None:
    """In a session of its own, which finishes even if the verb is killed."""
    with suppress(OSError):
        command = [sys.executable, "-IS", moving_in.__file__, str(work)]
        subprocess.run(command, capture_output=True, start_new_session=True, pass_fds=[lock])
    if (work / moving_in.PLAN).exists():
        moving_in.move_in(work)  # raises the cause


def _require_replaceable(
    path: Path, verb: str, inputs: set[tuple[int, int]], is_earlier: Recogniser
) -> None:
    with writing(path):
        if not path.exists():
            nearest = next(each for each in path.absolute().parents if each.exists())
            if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
                raise InputError(f"{path}: cannot write in {nearest}; name another place")
        elif _identity(path) in inputs:
            raise InputError(f"{path}: is an input, and would be overwritten; give another name")
        elif not path.is_file():
            raise InputError(f"{path}: is not a plain file; give another name")
        elif path.stat().st_size and not is_earlier(path):  # `mktemp` makes empty ones
            raise InputError(
                f"{path}: would be lost, and is not as rovi {verb} wrote it; "
                "write elsewhere, or delete it first"
            )


def _read_record(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}


def _checksum(path: Path) -> str:
    total = 0
    with path.open("rb") as stream:
        while block := stream.read(2**20):
            total = zlib.crc32(block, total)
        return f"{stream.tell()}:{total:08x}"


def _identities(paths: Iterable[Path | None]) -> set[tuple[int, int]]:
    return {found for path in paths if path and (found := _identity(path))}


def _identity(path: Path) -> tuple[int, int] | None:
    """The same through any link, and in any spelling of the path."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if on_main_thread else ()
    handlers = {each: usual for each in numbers if (usual := signal.getsignal(each)) is not None}
    caught = catch_signals(*handlers)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for came in caught[:1]:
            signal.raise_signal(came)

"""Where calibrations live, and writes that leave the old file or the new one, never a part."""

import errno
import fcntl
import json
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rovi_core.errors import InputError

SCOPE_VARIABLE = "ROVI_STORAGE_SCOPE"
"""Set by the launcher, so that each mode and each robot has a folder of its own."""


def calibration_root(scope: str = "") -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser().absolute() / "rovi" / scope


def calibration_folder(job: str) -> Path:
    """`$ROS_HOME/rovi/$ROVI_STORAGE_SCOPE/<job>`, which need not exist yet."""
    return calibration_root(os.environ.get(SCOPE_VARIABLE, "")) / job


def timestamp() -> str:
    """Now, as a stored calibration gives its date."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


def ensure_log_folder() -> None:
    """ROS does not start unless it can write its log, so a read-only home logs to `$TMPDIR`."""
    folder = Path(os.environ.get("ROS_LOG_DIR") or calibration_root().parent / "log").expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        os.environ["ROS_LOG_DIR"] = other = tempfile.mkdtemp(prefix="rovi-log-")
        logging.getLogger("rovi").warning(f"{folder}: {error.strerror}; logging to {other}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if all goes well.

    Its name is always the same, so the next write takes over what a killed one left.
    """
    with writing(path):
        target = Path(os.path.realpath(path))  # a link stays a link
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write, as it is not a plain file; give another name")
        temporary = target.with_name(f".{target.stem}.unfinished{Path(path).suffix}")
        with locked(temporary):
            try:
                os.truncate(temporary, 0)
                yield temporary
                with temporary.open("rb") as written:
                    os.fsync(written.fileno())
                temporary.replace(target)
            except BaseException:
                with suppress(OSError):
                    temporary.unlink()
                raise


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors into one line that names `path`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot write ({cause}); check the folder and disk") from error


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[int]:
    """Make the file if need be, and hold it alone. Raises BlockingIOError unless it may `wait`."""
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except OSError as error:
                if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                    raise  # those are from network disks that have no locks
            # The last holder may have renamed or removed it meanwhile.
            if path.exists() and os.path.samestat(os.fstat(descriptor), path.stat()):
                yield descriptor
                return
        finally:
            os.close(descriptor)


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def write_document(path: Path, document: Any) -> None:
    write_atomically(path, format_document(path, document))


def format_document(path: Path, document: Any) -> str:
    """JSON for a `.json` file, and YAML for any other."""
    if Path(path).suffix.lower() == ".json":
        return to_json(document, indent=2) + "\n"
    return yaml.safe_dump(to_plain(document), sort_keys=False, default_flow_style=None)


def to_json(document: Any, indent: int | None = None) -> str:
    return json.dumps(to_plain(document), indent=indent, allow_nan=False)


def to_plain(value: Any) -> Any:
    """Arrays become lists, paths text, and numbers that are not finite None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value

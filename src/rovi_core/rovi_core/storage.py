"""Where calibrations live, and writes that leave the old file or the new one, never a part."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if all goes well."""
    temporary = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot write ({cause}); check the folder and disk") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def write_document(path: Path, document: Any) -> None:
    """Write a `.json` file as JSON and any other as YAML."""
    if path.suffix.lower() == ".json":
        text = to_json(document, indent=2) + "\n"
    else:
        text = yaml.safe_dump(to_plain(document), sort_keys=False, default_flow_style=None)
    write_atomically(path, text)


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

"""Text, YAML and JSON as people save them: any Unicode encoding, any line ending."""

import codecs
import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name
from rovi_core.limits import MAX_DOCUMENT_BYTES, require_file

COMMENT_MARK = re.compile(r"#(?!N/?[AV]\b|[A-Z][A-Z/0]*[!?]|#*[,;])")
"""In a table. A spreadsheet's `#N/A`, `#DIV/0!` or `####` is a bad cell, and starts no comment."""
_MAX_ALIASES = 100  # aliases of aliases can make a few lines expand to gigabytes


def decode_text(data: bytes, source: object) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, marked or not, to text with plain line feeds."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}: line {line} is not UTF-8 or UTF-16; save it as UTF-8"
        ) from None
    text = text.removeprefix(codecs.BOM_UTF8.decode())
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    require_file(path, MAX_DOCUMENT_BYTES)
    return decode_text(path.read_bytes(), path)


def read_document(path: Path) -> Any:
    """Parse a `.json` file as JSON and any other as YAML. Keys are text, as they were typed."""
    return parse_document(read_text(path), path)


def parse_document(text: str, path: Path) -> Any:
    try:
        if path.suffix.lower() == ".json":
            return json.loads(text, object_pairs_hook=_without_repeats)
        return yaml.load(text, _Loader)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno} is not valid JSON: {error.msg}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}: line {line} is not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None


def parse_value(text: str, where: object) -> Any:
    """A value typed on a command line, as YAML. Nothing at all is empty text."""
    try:
        return yaml.load(text, _Loader) if text.strip() else ""
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(f"{where}: {text!r} is not valid YAML; check its quotes") from None


def as_mapping(
    value: Any, where: object, required: Iterable[str] = (), optional: Iterable[str] | None = None
) -> dict[str, Any]:
    """Check for a mapping with the required keys, and, when `optional` is given, no others."""
    if not isinstance(value, dict):
        raise InputError(f"{where}: expected keys and values, not {_shorten(value)}")
    needed = list(required)
    missing = [key for key in needed if key not in value]
    known = [*needed, *(optional or ())]
    for key in (key for key in value if key not in known):
        if optional is not None:
            raise InputError(f"{where}: {unknown_name('key', key, known)}")
        if missing and (message := unknown_name("key", key, missing)).endswith("?"):
            raise InputError(f"{where}: {message}")
    if missing:
        raise InputError(f"{where}: the key '{missing[0]}' is missing; add it")
    return value


def as_number(value: Any, where: object) -> float:
    """A finite number, quoted or not."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{where}: expected a number such as 0.5, not {_shorten(value)}")
    return number


def as_array(value: Any, where: object, shape: tuple[int, ...]) -> Array:
    """Finite numbers in the given shape, written nested or flat. -1 stands for any length."""
    try:
        array = np.array(value, dtype=float)
        shaped = array.reshape(shape)
        if array.shape in (shaped.shape, (array.size,)) and np.isfinite(shaped).all():
            return shaped
    except (TypeError, ValueError, OverflowError):
        pass
    size = "x".join("N" if length < 0 else str(length) for length in shape)
    raise InputError(f"{where}: expected {size} finite numbers, not {_shorten(value)}")


def require_version(document: dict[str, Any], where: object, supported: int = 1) -> None:
    if (version := document.get("version")) not in (supported, str(supported)):
        raise InputError(f"{where}: has version {version}; this rovi reads version {supported}")


def _shorten(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key '{key}' stands twice; remove one")
        mapping[key] = value
    return mapping


class _Loader(yaml.SafeLoader):
    """The safe loader, without YAML 1.1's surprises: `1e-3` is a number, `0123` is not octal."""

    _aliases = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._aliases += self.check_event(yaml.AliasEvent)
        if self._aliases > _MAX_ALIASES:
            raise ValueError(f"has over {_MAX_ALIASES} aliases; write the values out")
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        _without_repeats((str(key.value), None) for key, _ in node.value)
        self.flatten_mapping(node)
        return {str(key.value): self.construct_object(value, deep) for key, value in node.value}

    def construct_integer(self, node: Any) -> int | str:
        # A serial number keeps its leading zeros; `as_number` still reads it as decimal.
        plain = re.fullmatch(r"[-+]?(0|[1-9][0-9_]*)", node.value)
        return int(node.value.replace("_", "")) if plain else str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: str(node.value))
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+.0123456789"),
)

"""Text, YAML and JSON as people save them: any Unicode encoding, any line ending."""

import codecs
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

# Released from here.
from rovi_core.config.values import as_array as as_array
from rovi_core.config.values import as_mapping as as_mapping
from rovi_core.config.values import as_number as as_number
from rovi_core.config.values import require_version as require_version
from rovi_core.errors import InputError
from rovi_core.limits import (
    MAX_DOCUMENT_BYTES,
    MAX_DOCUMENT_DEPTH,
    MAX_DOCUMENT_VALUES,
    require_file,
)

COMMENT_MARK = re.compile(r"#(?!N/?[AV]\b|[A-Z][A-Z/0]*[!?]|#*[,;])")
"""In a table. A spreadsheet's `#N/A`, `#DIV/0!` or `####` is a bad cell, and starts no comment."""
_REST_OF_A_PATH = re.compile(r" +#[^\s#/][^\s/]*(/\S.*|\.[A-Za-z]\w{1,4})$", re.MULTILINE)
_TOO_DEEP = f"is nested over {MAX_DOCUMENT_DEPTH} deep"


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
    return decode_text(Path(path).read_bytes(), path)


def read_document(path: Path) -> Any:
    """Parse a `.json` file as JSON and any other as YAML. Keys are text, as they were typed."""
    return parse_document(read_text(path), path)


def parse_document(text: str, path: Path) -> Any:
    try:
        if Path(path).suffix.lower() == ".json":
            return _shallow(json.loads(text, object_pairs_hook=_without_repeats))
        return yaml.load(text, _Loader)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno} is not valid JSON: {error.msg}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}: line {line} is not valid YAML: {error.problem}") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None


def parse_value(text: str, where: object) -> Any:
    """A value typed on a command line: a number, a switch, YAML's list or keys, or else text.

    Text stays as it was typed. A command line has no comments, so `run #2/lut.yaml` is whole.
    """
    text = text.strip()
    structured = text.startswith(("[", "{", '"', "'")) or re.match(r"(\w+:|-)\s", text)
    try:
        if structured:
            return yaml.load(text, _ValueLoader)
        plain = re.fullmatch(r"[-+.\w~]+", text) and re.search(r"[\w~]", text)
        return yaml.load(text, _Loader) if plain else text
    except yaml.YAMLError:
        raise InputError(f"{where}: {text!r} is not valid YAML; check its quotes") from None
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def _shallow(document: Any) -> Any:
    level = [document]
    for _ in range(MAX_DOCUMENT_DEPTH):
        holders = (each for each in level if isinstance(each, dict | list))
        level = [
            item for each in holders for item in (each.values() if isinstance(each, dict) else each)
        ]
    if level:
        raise ValueError(_TOO_DEEP)
    return document


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key '{key}' stands twice; remove one")
        mapping[key] = value
    return mapping


class _Loader(yaml.SafeLoader):
    """The safe loader, without YAML 1.1's surprises: `-.2` is a number, `0123` is not octal."""

    cut_text = _REST_OF_A_PATH
    """What follows a text that a comment has cut short."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._text, self._values, self._depth, self._deepest = text, 0, 0, 0
        self._extents: dict[int, tuple[int, int]] = {}  # each node's values and levels

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            node = super().compose_node(parent, index)
            if id(node) not in self._extents:
                raise ValueError("has an alias inside what it stands for; write the values out")
            self._count(*self._extents[id(node)])
            return node
        values, deepest, self._deepest = self._values, self._deepest, 0
        self._count(1, 1)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if isinstance(node, yaml.ScalarNode):
            self._count(len(node.value) // 128, 1)
            self._require_whole(node)
        self._extents[id(node)] = self._values - values, self._deepest - self._depth
        self._deepest = max(self._deepest, deepest)
        return node

    def _count(self, values: int, levels: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, self._depth + levels)
        if self._deepest > MAX_DOCUMENT_DEPTH:
            raise ValueError(_TOO_DEEP)
        if self._values > MAX_DOCUMENT_VALUES:
            raise ValueError(f"holds over {MAX_DOCUMENT_VALUES} values, with its aliases expanded")

    def _require_whole(self, node: Any) -> None:
        is_plain_text = node.style is None and node.tag.endswith(":str")
        if is_plain_text and (rest := self.cut_text.match(self._text, node.end_mark.index)):
            raise ValueError(
                f"line {node.end_mark.line + 1}: '{node.value}{rest[0]}' would be cut at its '#'; "
                "put it in quotes"
            )

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        _without_repeats((str(key.value), None) for key, _ in node.value)
        self.flatten_mapping(node)
        return {str(key.value): self.construct_object(value, deep) for key, value in node.value}

    def construct_integer(self, node: Any) -> int | str:
        # A serial number keeps its leading zeros; `as_number` still reads it as decimal.
        plain = re.fullmatch(r"[-+]?(0|[1-9][0-9_]*)", node.value)
        return int(node.value.replace("_", "")) if plain else str(node.value)

    def construct_real(self, node: Any) -> float | str:
        # YAML 1.1 counts `1:30.5` in sixties.
        return str(node.value) if ":" in node.value else self.construct_yaml_float(node)


_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_real)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: str(node.value))
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?((\d+\.?\d*|\.\d+)[eE][-+]?\d+|\.\d+)$"),
    list("-+.0123456789"),
)


class _ValueLoader(_Loader):
    cut_text = re.compile(r" +#.*")

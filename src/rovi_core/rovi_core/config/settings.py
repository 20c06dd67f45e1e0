"""Settings that are declared once, with bounds and a description, for library, node and docs."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import PurePath
from typing import Any, TypeVar

from rovi_core.config.values import as_bool, as_integer, as_number
from rovi_core.errors import InputError, unknown_name

Value = TypeVar("Value")
AnySettings = TypeVar("AnySettings", bound="Settings")
_PLAIN: dict[tuple[type, type], Callable[[Any, object], Any]] = {
    (str, bool): as_bool,
    (str, int): as_integer,
    (float, int): as_integer,
    (str, float): as_number,
}
"""From one type to another where the meaning is plain, as in "true" or 3.0."""


@dataclass(frozen=True)
class Rule:
    default: Any
    description: str
    low: float | None
    high: float | None
    choices: Sequence[str]
    live: bool

    @property
    def allowed(self) -> str:
        if self.low is None:
            return ", ".join(self.choices)
        return f"{self.low:g} or more" if self.high is None else f"{self.low:g} to {self.high:g}"

    def checked(self, name: str, value: Any) -> Any:
        """The value as the default's type: an integer will do for a float, a list for a tuple."""
        kind = type(self.default)
        if kind is tuple and isinstance(value, Sequence) and not isinstance(value, str):
            like = self.default[0] if self.default else ""
            return tuple(self._scalar(name, item, type(like)) for item in value)
        return self._scalar(name, value, kind)

    def _scalar(self, name: str, value: Any, kind: Any) -> Any:
        value = value.item() if hasattr(value, "item") else value
        if type(value) is int and kind in (float, str):
            value = str(value) if kind is str else as_number(value, name)
        elif isinstance(value, PurePath) and kind is str:
            value = str(value)
        elif (type(value), kind) in _PLAIN:
            with suppress(InputError):
                value = _PLAIN[type(value), kind](value, name)
        if type(value) is not kind or (kind is float and not math.isfinite(value)):
            wanted = {tuple: "list", str: "text", float: "finite number"}.get(kind, kind.__name__)
            raise InputError(f"{name}: {value!r} is not of type {wanted}")
        if not self._allows(value):
            raise InputError(f"{name}: {value!r} is not allowed; use {self.allowed}")
        return value

    def _allows(self, value: Any) -> bool:
        if self.low is None:
            return not self.choices or value in self.choices
        return bool(self.low <= value and (self.high is None or value <= self.high))


def setting(
    default: Value,
    description: str,
    low: float | None = None,
    high: float | None = None,
    *,
    choices: Sequence[str] = (),
    live: bool = True,
) -> Value:
    """A field of a `Settings` class. One that is not `live` is fixed when its node starts."""
    rule = Rule(default, description, low, high, choices, live)
    return field(default=default, metadata={"rule": rule})


@dataclass(frozen=True)
class Settings:
    """Base of frozen dataclasses whose fields come from `setting`. No instance is invalid."""

    def __post_init__(self) -> None:
        for name, rule in self.rules().items():
            object.__setattr__(self, name, rule.checked(name, getattr(self, name)))

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        return {each.name: each.metadata["rule"] for each in fields(cls)}

    @classmethod
    def from_mapping(cls: type[AnySettings], values: Mapping[str, Any]) -> AnySettings:
        for name in values.keys() - cls.rules().keys():
            raise InputError(unknown_name("parameter", name, cls.rules()))
        return cls(**values)

    @classmethod
    def markdown_table(cls) -> str:
        """The table that the docs must contain."""
        rows = ["| Parameter | Default | Allowed | Meaning |", "|---|---|---|---|"]
        for name, rule in cls.rules().items():
            default = list(rule.default) if isinstance(rule.default, tuple) else rule.default
            shown = str(default).lower() if isinstance(default, bool) else str(default) or '""'
            meaning = rule.description + ("" if rule.live else " Read at start-up.")
            rows.append(f"| `{name}` | `{shown}` | {rule.allowed} | {meaning} |")
        return "\n".join(rows)

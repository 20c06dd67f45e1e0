"""ROS interfaces by name, and messages to and from plain data."""

import importlib
from typing import Any

from rosidl_parser.definition import AbstractNestedType, AbstractString, BasicType, NamespacedType

from rovi_core.config.documents import as_mapping
from rovi_core.errors import InputError

_SCALARS = {"boolean": bool, "float": float, "double": float}


def interface_named(name: str) -> Any:
    """The class of `std_msgs/msg/String` or `std_srvs/srv/Trigger`."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    try:
        return getattr(importlib.import_module(module), kind)
    except (ImportError, AttributeError, TypeError, ValueError):
        raise InputError(
            f"the interface {name} is not installed here; names are like std_msgs/msg/String"
        ) from None


def to_data(value: Any) -> Any:
    """A message as dictionaries, lists and scalars."""
    if hasattr(value, "SLOT_TYPES"):
        return {name: to_data(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, bytes):
        return value[0]
    if isinstance(value, list):
        return [to_data(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def to_message(kind: Any, data: Any, where: str) -> Any:
    """Fields that `data` leaves out keep their defaults."""
    slots = dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))
    if data and not slots:
        raise InputError(f"{where}: has no fields; leave it out")
    fields = {
        name: _to_field(slots[name], value, f"{where}.{name}")
        for name, value in as_mapping(data, where, optional=slots).items()
    }
    try:
        return kind(**fields, check_fields=True)
    except (AssertionError, OverflowError) as error:
        raise InputError(f"{where}: {error}") from None


def _to_field(slot: Any, value: Any, where: str) -> Any:
    if isinstance(slot, NamespacedType):
        return to_message(interface_named("/".join(slot.namespaced_name())), value, where)
    if isinstance(slot, AbstractNestedType):
        if not isinstance(value, list):
            raise InputError(f"{where}: expected a list, not {value!r}")
        return [_to_field(slot.value_type, item, where) for item in value]
    kind = str if isinstance(slot, AbstractString) else _SCALARS.get(slot.typename, int)
    if isinstance(slot, BasicType) and slot.typename == "octet" and value in range(256):
        return bytes([int(value)])
    if type(value) is kind or (type(value) is int and kind in (float, str)):
        return kind(value)
    raise InputError(f"{where}: expected a value of type {kind.__name__}, not {value!r}")

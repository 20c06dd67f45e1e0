"""The strict reader of typed values. It takes what is plain, such as "true" or "0.5" in quotes.

It names an unknown key, a wrong type or an implausible unit. `where` says, in those errors, which
file and key the value is from.
"""

import difflib
import math
import re
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name

_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True)
_SWITCHES |= dict.fromkeys(("false", "no", "off", "0"), False)
_LARGEST_ANGLE_RAD = 2 * math.pi + 0.1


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


def refuse_misspelt(
    names: Iterable[str], where: object, known: Iterable[str], kind: str = "key"
) -> None:
    """Where users may add names of their own: refuse one that is nearly one of the `known`."""
    given, right = list(names), list(known)
    absent = {_letters(name): name for name in reversed(right) if name not in given}
    for name in (name for name in given if name not in right):
        for meant in difflib.get_close_matches(_letters(name), absent, 1, cutoff=0.8):
            raise InputError(f"{where}: unknown {kind} '{name}'; did you mean '{absent[meant]}'?")


def as_list(value: Any, where: object) -> list[Any]:
    """Nothing at all is an empty list."""
    if value is None or isinstance(value, list | tuple):
        return list(value or ())
    raise InputError(f"{where}: expected a list, not {_shorten(value)}")


def as_text(value: Any, where: object, choices: Iterable[str] = ()) -> str:
    """A name or a path. A whole number will do, as a serial is one."""
    if type(value) is int:
        value = str(value)
    if not isinstance(value, str) or "\0" in value:
        mend = "; put it in quotes" * isinstance(value, bool | float)
        raise InputError(f"{where}: expected text, not {_shorten(value)}{mend}")
    if (known := list(choices)) and value not in known:
        raise InputError(f"{where}: {unknown_name('value', value, known)}")
    return value


def as_bool(value: Any, where: object) -> bool:
    if isinstance(value, int | str) and (word := str(value).strip().lower()) in _SWITCHES:
        return _SWITCHES[word]
    raise InputError(f"{where}: expected true or false, not {_shorten(value)}")


def as_number(value: Any, where: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number, quoted or not."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{where}: expected a number such as 0.5, not {_shorten(value)}")
    if not low <= number <= high:
        allowed = f"{low:g} or more" if high == math.inf else f"{low:g} to {high:g}"
        raise InputError(f"{where}: {number:g} is not allowed; use {allowed}")
    return number


def as_integer(value: Any, where: object, low: float = -math.inf, high: float = math.inf) -> int:
    if not (number := as_number(value, where, low, high)).is_integer():
        raise InputError(f"{where}: expected a whole number, not {_shorten(value)}")
    return value if isinstance(value, int) else int(number)


def as_array(value: Any, where: object, shape: tuple[int, ...]) -> Array:
    """Finite numbers in the given shape, written nested or flat. -1 stands for any length."""
    try:
        array = np.array(value, dtype=float)
        shaped = array.reshape(shape)
        items = () if isinstance(value, np.ndarray) else np.array(value, dtype=object).flat
        numeric = np.isfinite(shaped).all() and not any(isinstance(each, bool) for each in items)
        if numeric and array.shape in (shaped.shape, (array.size,)):
            return shaped
    except (TypeError, ValueError, OverflowError):
        pass
    size = "x".join("N" if length < 0 else str(length) for length in shape)
    raise InputError(f"{where}: expected {size} finite numbers, not {_shorten(value)}")


def require_metres(lengths: float | Array, where: object, largest_m: float) -> None:
    """Refuse a length or a coordinate so large that it was typed in another unit."""
    if (found := float(np.abs(lengths).max(initial=0))) > largest_m:
        raise InputError(
            f"{where}: {found:g} m is over {largest_m:g} m; "
            "give metres, not millimetres or centimetres"
        )


def require_radians(
    angles: float | Array, where: object, largest_rad: float = _LARGEST_ANGLE_RAD
) -> None:
    if (found := float(np.abs(angles).max(initial=0))) > largest_rad:
        raise InputError(
            f"{where}: {found:g} is over {largest_rad:.3g} rad; give radians, not degrees "
            f"({found:g}° is {math.radians(found):.4g})"
        )


def require_version(document: dict[str, Any], where: object, supported: int = 1) -> None:
    if (version := document.get("version")) not in (supported, str(supported)):
        raise InputError(f"{where}: has version {version}; this rovi reads version {supported}")


def _letters(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def _shorten(value: Any) -> str:
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxlist, brief.maxstring = 3, 16, 60
    text = brief.repr(value)
    return text if len(text) <= 60 else text[:57] + "..."

"""The two ways in which a job ends without a result."""

import difflib
from collections.abc import Iterable


class RoviError(Exception):
    """A failure whose one-line message is meant for the user."""


class InputError(RoviError, ValueError):
    """Bad input. The message names the file or value, the cause and the mend."""


class NoAnswerError(RoviError):
    """The input was sound, and the job found no answer that it can trust."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Words for a misspelt name, with the nearest right one or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    mend = f"did you mean '{nearest[0]}'?" if nearest else f"use one of {', '.join(names)}"
    return f"unknown {kind} '{name}'; {mend}"

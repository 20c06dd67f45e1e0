"""Hear a request to stop, whatever the process is doing at that moment."""

import signal


def catch_signals(*numbers: int) -> list[int]:
    """A list, empty at first, that gains each of these signals as it comes.

    A `threading.Event` would deadlock: a handler runs between any two steps of the main thread,
    which may hold the event's lock just then, in `wait` or in the handler of an earlier signal.
    """
    caught: list[int] = []
    for number in numbers:
        signal.signal(number, lambda came, _: caught.append(came))
    return caught

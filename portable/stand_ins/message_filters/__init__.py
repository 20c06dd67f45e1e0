"""A stand-in for the part of Jazzy's message_filters that rovi calls."""

import threading
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any


class SimpleFilter:
    """Passes messages on to its callbacks."""

    def __init__(self) -> None:
        self._callbacks: list[tuple[Callable[..., None], tuple[Any, ...]]] = []

    def registerCallback(self, callback: Callable[..., None], *extra: Any) -> None:
        self._callbacks.append((callback, extra))

    def signalMessage(self, *messages: Any) -> None:
        for callback, extra in self._callbacks:
            callback(*messages, *extra)


class ApproximateTimeSynchronizer(SimpleFilter):
    """Signals one message from each filter, once their stamps span less than `slop` seconds."""

    def __init__(self, fs: Sequence[SimpleFilter], queue_size: int, slop: float) -> None:
        super().__init__()
        self._queue_size, self._window_ns = queue_size, int(slop * 1e9)
        self._queues: list[dict[int, Any]] = [{} for _ in fs]
        self._lock = threading.Lock()
        for source, queue in zip(fs, self._queues, strict=True):
            source.registerCallback(self._add, queue)

    def _add(self, message: Any, arrivals: dict[int, Any]) -> None:
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        with self._lock:
            arrivals[stamp] = message
            if len(arrivals) > self._queue_size:
                del arrivals[min(arrivals)]
            near = [
                sorted(
                    (
                        s
                        for s in queue
                        if abs(s - stamp) < (1 if queue is arrivals else self._window_ns)
                    ),
                    key=lambda s: abs(s - stamp),
                )
                for queue in self._queues
            ]
            match = next((m for m in product(*near) if max(m) - min(m) < self._window_ns), None)
            if match is not None:
                self.signalMessage(*(q.pop(s) for q, s in zip(self._queues, match, strict=True)))

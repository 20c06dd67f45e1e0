"""Pictures as JPEG: drawn once for all pages, off the event loop, and within a byte budget."""

import asyncio
import time
from collections.abc import Hashable
from typing import NamedTuple

from rovi_web.drawing.images import to_jpeg
from rovi_web.view import Picture

_BYTES_PER_S = 600_000
"""For all pages together. With their views, the server stays under 1 MB/s."""


class Encoded(NamedTuple):
    jpeg: bytes = b""
    width: int = 0
    """Before it was scaled down."""
    problem: str = ""


def identity_of(picture: Picture) -> Hashable:
    return picture.caption, picture.key, picture.problem, picture.plan_id


class PictureEncoder:
    def __init__(self) -> None:
        self._latest: dict[int, tuple[Hashable, Encoded]] = {}
        self._drawing, self._budget_spent_until_s = asyncio.Lock(), 0.0

    async def encode(self, index: int, picture: Picture) -> Encoded:
        async with self._drawing:
            identity = identity_of(picture)
            if index not in self._latest or self._latest[index][0] != identity:
                self._latest[index] = identity, await asyncio.to_thread(_encode, picture)
            return self._latest[index][1]

    def spend(self, size: int) -> float:
        """Book bytes that were sent. Gives the time before which their page gets no more."""
        start_s = max(self._budget_spent_until_s, time.monotonic())
        self._budget_spent_until_s = start_s + size / _BYTES_PER_S
        return self._budget_spent_until_s


def _encode(picture: Picture) -> Encoded:
    if picture.draw is None:
        return Encoded(problem=picture.problem)
    try:
        pixels = picture.draw()
        return Encoded(to_jpeg(pixels), pixels.shape[1])
    except Exception as error:  # It draws other nodes' messages, which may hold anything.
        return Encoded(problem=f"Cannot draw it: {str(error)[:200]}")

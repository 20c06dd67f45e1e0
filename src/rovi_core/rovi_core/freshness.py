"""The one rule for live input: a stream is only as fresh as its last frame that was news.

A frame is no news if it has next to no depth, if it repeats the one before, stamp and all, or if
it repeats a noisy picture under a new stamp. No sensor draws the same noise twice, but a
noiseless simulator that stands still does send the same picture. Ages are in wall time, since a
clock that has stopped must not keep its data fresh.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth import is_rough, to_metres, zigzags
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.readers.messages import raw_depth_of, stamp_ns_of

STILL_IMAGES = "A noisy picture may come again under a new stamp, as when one image is replayed."
"""The description of a node's parameter `still_images`."""

_SAMPLED_COLUMNS = 160


class Freshness:
    """Of one stream. Give it each message, and use only those that it accepts."""

    def __init__(
        self,
        name: str,
        *,
        blind_fraction: float = 0.01,
        still_images: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """With `still_images`, a noisy picture may come again under a new stamp, as in a replay."""
        self.name, self.blind_fraction, self.still_images = name, blind_fraction, still_images
        self._clock, self._accepted_s = clock, -math.inf
        self.fault = ""
        """Why the last message was not accepted."""
        self.blind = False
        """Whether the last frame was damaged, or had next to no depth."""
        self._stamp_ns: int | None = None
        self._values: object = None
        self._pixels: Array | None = None
        self._previous: Array | None = None  # the last picture that differed
        self._noisy: bool | None = None

    def accept_stamp(self, stamp_ns: int, values: object = None) -> bool:
        """For values that may well stand still, as joint states do. Some drivers stamp nothing."""
        repeated = stamp_ns != 0 and (stamp_ns, values) == (self._stamp_ns, self._values)
        self._stamp_ns, self._values = stamp_ns, values
        return self._judged("its stamp stands still; restart the driver" if repeated else "")

    def accept_depth(self, image: Any) -> bool:
        """For a `sensor_msgs/Image` of depth."""
        try:
            raw = raw_depth_of(image, "its frames are refused")
        except InputError as error:
            self.blind = True
            return self._judged(str(error))
        return self.accept_pixels(raw, stamp_ns_of(image))

    def accept_color(self, image: Any) -> bool:
        """For a `sensor_msgs/Image` of 8-bit channels. Whoever decodes it finds any damage."""
        rows = max(1, min(image.height, len(image.data)))
        data = np.frombuffer(image.data, np.uint8, len(image.data) // rows * rows)
        return self.accept_pixels(data.reshape(rows, -1), stamp_ns_of(image))

    def accept_pixels(self, raw: Array, stamp_ns: int) -> bool:
        """For a picture as an array: uint8 is brightness, other integers mm, and floats metres."""
        same_stamp, self._stamp_ns = stamp_ns == self._stamp_ns, stamp_ns
        same = self._pixels is not None and _same(raw, self._pixels)
        if not same:
            self._previous, self._pixels, self._noisy = self._pixels, raw.copy(), None
        share = 1.0 if raw.dtype == np.uint8 else np.isfinite(_sampled(raw)).mean()
        self.blind = bool(share < self.blind_fraction)
        if self.blind:
            return self._judged(f"only {share:.0%} of the view has depth")
        if same and same_stamp:
            return self._judged("it repeats one frame, stamp and all; restart the driver")
        if same and not self.still_images and self._is_noisy(raw):
            return self._judged("its picture is frozen under new stamps; restart the driver")
        return self._judged("")

    @property
    def age_s(self) -> float:
        """Since the last message that was accepted; infinite if there was none."""
        return self._clock() - self._accepted_s

    def problem(self, max_age_s: float) -> str:
        """Why the stream cannot be relied on; empty if it can."""
        if (age_s := self.age_s) <= max_age_s:
            return ""
        if self.fault:
            return f"nothing usable on {self.name}: {self.fault}"
        return f"nothing on {self.name}" + (f" for {age_s:.1f} s" if age_s < math.inf else "")

    def require(self, max_age_s: float) -> None:
        if problem := self.problem(max_age_s):
            raise NoAnswerError(problem)

    def _judged(self, fault: str) -> bool:
        self.fault = fault
        if not fault:
            self._accepted_s = self._clock()
        return not fault

    def _is_noisy(self, raw: Array) -> bool:
        if self._noisy is None:
            depth_m = _sampled(raw)
            # A texture is rough too, so this tells only of depth.
            self._noisy = raw.dtype != np.uint8 and is_rough(depth_m)
            if self._previous is not None and self._previous.shape == raw.shape:
                # A camera that is too quiet for that still flickers, where motion is smooth.
                self._noisy |= zigzags(depth_m - _sampled(self._previous), 0.0001)
        return self._noisy


def _same(pixels: Array, others: Array) -> bool:
    """Bit for bit, so that NaN equals NaN."""
    return pixels.shape == others.shape and pixels.tobytes() == others.tobytes()


def _sampled(raw: Array) -> Array:
    step = max(1, raw.shape[1] // _SAMPLED_COLUMNS)
    return to_metres(raw[::step, ::step])

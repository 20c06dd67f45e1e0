"""What moved in one camera's frames, told apart from shadows and from changes of light."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth import temporal_median

MIN_FRAMES = 3  # the fewest whose median can be the background
_CHANGE_LEVELS = 16  # above sensor noise and what the change of light leaves
_SHADOW_RATIOS = (0.55, 1.5)  # indoor shadows seldom take half the grey level, or give it back
_DARK_LEVEL = 70  # black plastic in room light is below it
_LIGHT_SAMPLES_ACROSS = 64  # the gain is smooth, so a thumbnail fixes it


@dataclass(frozen=True, eq=False)
class Difference:
    image: Array
    """The frame, brought to the light of the background."""
    background: Array
    moved: Array
    """The arm, and whoever else moved."""
    shadow: Array

    @property
    def blind(self) -> Array:
        """Where a dark arm could be without changing anything."""
        return (_largest_channel(self.image) < _DARK_LEVEL) & ~self.moved


def difference(frames: Sequence[Array]) -> list[Difference]:
    """The background is the home frame made clean: its median with the other frames.

    That takes out the arm at home, and anyone who stood in view then, so they leave no ghost.
    """
    relit = _in_one_light(frames)
    background = temporal_median(relit)
    return [Difference(image, background, *_classify(image, background)) for image in relit]


def _in_one_light(frames: Sequence[Array]) -> list[Array]:
    """Each frame times a smooth gain for each channel, fitted to the pixels that did not change."""
    height, width = frames[0].shape[:2]
    size = _LIGHT_SAMPLES_ACROSS, max(_LIGHT_SAMPLES_ACROSS * height // width, 2)
    small = np.array([cv2.resize(frame, size, interpolation=cv2.INTER_AREA) for frame in frames])
    logs = np.log(small.reshape(len(frames), -1, 3) + 1.0)
    usual = np.median(logs, axis=0)
    usual = np.median(logs - np.median(logs - usual, axis=1, keepdims=True), axis=0)
    u, v = (a.ravel() for a in np.meshgrid(*(np.linspace(-1, 1, count) for count in size)))
    basis = np.column_stack([np.ones_like(u), u, v, u * u, u * v, v * v])
    relit = []
    for frame, wanted in zip(frames, usual - logs, strict=True):
        gain = np.median(wanted, axis=0)
        for tolerance in (0.05, 0.03, 0.02, 0.02):
            weights = 1 / (1 + ((wanted - gain) ** 2).mean(1, keepdims=True) / tolerance**2)
            gain = basis @ np.linalg.lstsq(weights * basis, weights * wanted, rcond=None)[0]
        field = cv2.resize(np.float32(np.exp(gain)).reshape(*size[::-1], 3), (width, height))
        relit.append(cv2.multiply(frame, field, dtype=cv2.CV_8U))
    return relit


def _classify(image: Array, background: Array) -> tuple[Array, Array]:
    """A shadow dims the three channels alike, and not by much. Anything else has moved."""
    seen, usual = (np.float32(cv2.blur(each, (3, 3))) for each in (image, background))
    total = np.ones((1, 3), np.float32)
    ratio = cv2.transform(seen, total) / (cv2.transform(usual, total) + 1e-3)
    dimmed = cv2.multiply(usual, cv2.merge([np.clip(ratio, *_SHADOW_RATIOS)] * 3))
    changed = _largest_channel(cv2.absdiff(seen, usual)) > _CHANGE_LEVELS
    moved = changed & (_largest_channel(cv2.absdiff(seen, dimmed)) > _CHANGE_LEVELS * 0.75)
    return moved, changed & ~moved


def _largest_channel(image: Array) -> Array:
    blue, green, red = cv2.split(image)
    return np.asarray(cv2.max(cv2.max(blue, green), red))

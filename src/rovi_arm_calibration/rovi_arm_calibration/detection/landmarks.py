"""Base, shoulder, elbow, tip and tape in one camera's frames. What is in doubt is left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from rovi_arm_calibration.detection.differencing import Difference
from rovi_core.arm.landmarks import ColorRange
from rovi_core.arrays import Array

_MIN_WIDTH_PX = 3.0  # thinner patches are colour fringes
_MIN_ELONGATION = 1.6  # a rounder patch has no direction
_MIN_FILL = 0.6  # of its bounding rectangle; a hand fills less
_MAX_BARS = 3  # the segment, and a sleeve or two of its colour
_MAX_PIVOT_TRIALS = 40  # bars; every pair of them is tried
# In widths of the coloured segment:
_WIDTH_RANGE = (0.6, 1.7)
# The bar's line passes through the pivot, but starts short of it.
_PIVOT_MISS, _PIVOT_GAP = 0.5, 3.0
# Such a blob is a person, or a change of light.
_THICKER_THAN_AN_ARM, _LONGER_THAN_AN_ARM = 5.0, 25.0
_EIGHT_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class Landmarks:
    pixels: dict[str, Array]
    """Column and row of each landmark that was found."""
    arm: Array | None = None
    """What moved and hangs on the coloured segment; None if someone or something touches it."""


@dataclass(frozen=True, eq=False)
class _Bar:
    ends: Array
    width: float

    @property
    def normal(self) -> Array:
        along = self.ends[1] - self.ends[0]
        return np.array([-along[1], along[0]]) / np.linalg.norm(along)

    def misfit(self, pivots: Array) -> Array:
        """Below 1 where the bar points at the pivot and starts near it."""
        miss = np.abs((pivots - self.ends[0]) @ self.normal) / _PIVOT_MISS
        gap = np.linalg.norm(pivots[..., None, :] - self.ends, axis=-1).min(-1) / _PIVOT_GAP
        return np.asarray(np.maximum(miss, gap) / self.width)


def find_landmarks(
    frames: Sequence[Difference], colors: dict[str, ColorRange]
) -> tuple[Array | None, list[Landmarks]]:
    """The base, as the pixel that the segment turns about, and each frame's other landmarks."""
    bars = [_bars(frame, colors["segment"]) if "segment" in colors else [] for frame in frames]
    pivot = _pivot(bars)
    chosen = [None if pivot is None else _pointing_at(pivot, found) for found in bars]
    width = float(np.median([bar.width for bar in chosen if bar] or [0]))
    sightings = []
    for frame, bar in zip(frames, chosen, strict=True):
        pixels, arm = {}, None
        if bar is not None and _WIDTH_RANGE[0] < bar.width / width < _WIDTH_RANGE[1]:
            ends = zip(("shoulder", "elbow"), bar.ends, strict=True)
            pixels = {name: end for name, end in ends if _inside(end, frame.moved, width)}
            arm, tip = _follow_arm(frame, bar, width)
            pixels |= {} if tip is None else {"tip": tip}
        if "tape" in colors and (tape := _only_patch(frame, colors["tape"])) is not None:
            pixels["tape"] = tape
        sightings.append(Landmarks(pixels, arm))
    return pivot, sightings


def _patches(frame: Difference, color: ColorRange) -> list[Array]:
    """The pixels of each patch of this colour that moved, largest first."""
    hsv = cv2.cvtColor(frame.image, cv2.COLOR_BGR2HSV)
    low, high = color.hsv_min.tolist(), color.hsv_max.tolist()
    hues = [(low[0], high[0])] if low[0] <= high[0] else [(low[0], 180.0), (0.0, high[0])]
    colored = sum(cv2.inRange(hsv, (a, *low[1:]), (b, *high[1:])) for a, b in hues)
    mask = cv2.morphologyEx(colored * frame.moved, cv2.MORPH_OPEN, _EIGHT_NEIGHBOURS)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    patches = []
    for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA])[:10]:
        x, y, width, height, _ = stats[label]
        patches.append(
            np.argwhere(labels[y : y + height, x : x + width] == label)[:, ::-1] + (x, y)
        )
    return patches


def _only_patch(frame: Difference, color: ColorRange) -> Array | None:
    patches = _patches(frame, color)
    alone = len(patches) == 1 or (patches and len(patches[0]) > 3 * len(patches[1]))
    return patches[0].mean(0) if alone else None


def _bars(frame: Difference, color: ColorRange) -> list[_Bar]:
    """Patches shaped like a bar at any angle. A hand or a box of the same colour is not."""
    bars = []
    for pixels in _patches(frame, color):
        centre = pixels.mean(0)
        axes = np.linalg.eigh(np.cov(pixels.T))[1]
        across, along = ((pixels - centre) @ axes).T
        width, length = np.ptp(across) + 1, np.ptp(along) + 1
        bar_like = length > _MIN_ELONGATION * width and len(pixels) > _MIN_FILL * length * width
        if bar_like and width >= _MIN_WIDTH_PX:
            ends = centre + np.outer((along.min(), along.max()), axes[:, 1])
            bars.append(_Bar(ends, len(pixels) / length))
    return bars[:_MAX_BARS]


def _pivot(bars: list[list[_Bar]]) -> Array | None:
    """Where the bars of most frames meet. A sleeve of the same colour points elsewhere."""
    some = [bar for found in bars for bar in found]
    pairs = combinations(some[:: 1 + len(some) // _MAX_PIVOT_TRIALS], 2)
    trials = np.array([point for pair in pairs if (point := _crossing(pair)) is not None])
    if not len(trials):
        return None
    misfits = np.array(
        [np.min([bar.misfit(trials) for bar in found], 0) for found in bars if found]
    )
    best = trials[np.minimum(misfits, 1).sum(0).argmin()]
    meeting = [bar for found in bars if (bar := _pointing_at(best, found))]
    return _crossing(meeting) if len(meeting) >= 3 else None


def _crossing(bars: Sequence[_Bar]) -> Array | None:
    normals, distances = [bar.normal for bar in bars], [bar.normal @ bar.ends[0] for bar in bars]
    point, _, _, spread = np.linalg.lstsq(normals, distances, rcond=None)
    return point if spread[-1] > 0.1 else None


def _pointing_at(pivot: Array, bars: list[_Bar]) -> _Bar | None:
    """The largest bar that does, with its nearer end first."""
    for bar in bars:
        if bar.misfit(pivot) < 1:
            return _Bar(bar.ends[np.linalg.norm(bar.ends - pivot, axis=1).argsort()], bar.width)
    return None


def _follow_arm(frame: Difference, bar: _Bar, width: float) -> tuple[Array | None, Array | None]:
    """Walk from the elbow through what moved, and across dark gaps. The walk ends at the tip."""
    moved = cv2.morphologyEx(frame.moved.astype(np.uint8), cv2.MORPH_OPEN, _EIGHT_NEIGHBOURS)
    blind = frame.blind
    passable = frame.moved | (blind & (cv2.dilate(moved, _square(1.5 * width)) > 0))
    labels = cv2.connectedComponents(passable.astype(np.uint8))[1]
    middle = labels[tuple(bar.ends.mean(0).astype(int)[::-1])]
    blob = (labels == middle).astype(np.uint8)
    x, y, across, down = cv2.boundingRect(blob)
    window = np.s_[y : y + down, x : x + across]
    if not middle or cv2.erode(blob, _square(_THICKER_THAN_AN_ARM * width / 1.4)).any():
        return None, None

    reached, room = np.zeros((down, across), np.uint8), blob[window].copy()
    shoulder, elbow = (tuple(end.tolist()) for end in bar.ends.astype(int) - np.array([x, y]))
    cv2.line(reached, shoulder, elbow, 1)
    steps, cross = (
        np.zeros(reached.shape, np.int32),
        cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)),
    )
    for step in range(int(_LONGER_THAN_AN_ARM * width)):
        reached = cv2.dilate(reached, _EIGHT_NEIGHBOURS if step % 2 else cross) & room
        steps += room - reached
        if cv2.countNonZero(reached) == cv2.countNonZero(room):
            break
    else:
        return None, None
    steps *= moved[window]
    tip = np.argwhere(steps >= steps.max() - 0.2 * width).mean(0)[::-1] + np.array([x, y])
    near_tip = cv2.getRectSubPix(np.uint8(blind), _square(width).shape, tuple(tip.tolist()))
    outward = np.linalg.norm(tip - bar.ends[0]) > 3 * width and steps.max() > 3 * width
    seen = outward and _inside(tip, blind, width) and near_tip.mean() < 0.1
    return (blob > 0) & frame.moved, tip if seen else None


def _square(side: float) -> Array:
    return np.ones((int(side) | 1,) * 2, np.uint8)


def _inside(pixel: Array, image: Array, margin: float) -> bool:
    return bool((pixel > margin).all() and (pixel < np.array(image.shape[1::-1]) - margin).all())

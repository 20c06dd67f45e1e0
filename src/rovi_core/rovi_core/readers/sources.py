"""From the numbers that a file stores to a `DepthFrame`: the unit, the camera, and any doubts."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, rectify_depth
from rovi_core.depth import require_plausible, scaled_depth, to_metres, unit_of
from rovi_core.depth.frames import DepthFrame
from rovi_core.depth.invented import invented_depth, without_invented_depth
from rovi_core.depth.kinds import DepthKind, fills_the_view, other_kind
from rovi_core.errors import InputError

_OUT_OF_RANGE = 'which is taken for "out of range" and not for a surface'
_OFF_CENTRE = 0.1
"""Of the image's size. A real lens is within 0.05, and another resolution's is beyond."""
_FAR_M = 8.0
"""Cameras that store millimetres seldom reach so far, let alone in half of their pixels."""
_ROUGH = 0.05
"""The median step between neighbours, over the depth. Noisy stereo at 5 m stays under 0.02."""
_SPARSE_PX = 7  # odd, so that it keeps step with no pattern of blocks


@dataclass
class StoredFrame:
    raw: Array
    source: str
    unit_m: float | None = None
    """If the file records it."""
    unit_origin: str = ""
    camera: Intrinsics | None = None
    camera_origin: str = ""
    stamp_ns: int | None = None
    frame_id: str = ""


Decoder = Callable[[], StoredFrame]
"""Does the slow part of reading one frame, on any thread."""


class DepthSource(ABC):
    """A bag, or image files. `unit_m` and `intrinsics` are the user's, if any."""

    kind: str
    """What the input is taken for, in words."""
    unit_origin = ""
    """Where `unit_m` came from."""
    check_scale = True
    """Whether a unit that gives an absurd scene is an error."""
    depth_kind: DepthKind | None = None
    """If the user has said what the values are."""
    require_z = False
    """Whether values that are surely not z are an error, and not a warning."""

    def __init__(self, path: Path, unit_m: float | None, intrinsics: Intrinsics | None) -> None:
        self.path, self.unit_m, self.intrinsics = path, unit_m, intrinsics
        self.warnings: list[str] = []
        self._units_m: dict[bool, float] = {}  # of floats, and of integers
        self._kind_is_judged = False

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def decoders(self) -> Iterator[Decoder]: ...

    def __iter__(self) -> Iterator[DepthFrame]:
        return (self.finish(decode()) for decode in self.decoders())

    def finish(self, stored: StoredFrame) -> DepthFrame:
        camera, kind = self.intrinsics or stored.camera, self.depth_kind or DepthKind()
        lens = camera and camera.scaled_to(stored.raw, stored.source)
        if not (self.depth_kind or self._kind_is_judged):
            self._doubt_kind(stored, lens)
        unit_m = self.unit_for(stored) if kind.has_unit else 1.0
        values = kind.values_of(stored.raw, unit_m)
        if kind.has_unit and (far_m := invented_depth(values)):
            values[values == far_m] = np.nan
            self._invented(far_m)
        depth_m = kind.z_of(values, lens, stored.source)
        frame = DepthFrame(depth_m, stored.source, stored.stamp_ns, None, stored.frame_id)
        if not camera:
            return frame
        frame = frame.seen_through(camera)
        self._doubt_camera(camera, *depth_m.shape)
        return frame

    def unit_for(self, stored: StoredFrame) -> float:
        """Judged once: later on, a hand over the lens is no reason to doubt the unit."""
        if stored.unit_m is not None:
            if self.unit_m is not None and not np.isclose(self.unit_m, stored.unit_m, rtol=0.01):
                self.warn(f"{self.path}: records its depth unit, so {stored.unit_m:g} m is used")
            return stored.unit_m
        floats = stored.raw.dtype.kind == "f"
        if floats in self._units_m:
            return self._units_m[floats]
        unit_m = unit_of(stored.raw, self.unit_m)
        if ((depth_m := without_invented_depth(scaled_depth(stored.raw, unit_m))) > 0).any():
            if self.check_scale:
                require_plausible(depth_m, stored.source)
            self._doubt_depth(depth_m, stored.source, assumed_mm=self.unit_m is None and not floats)
            self._units_m[floats] = unit_m
        return unit_m

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            logging.getLogger("rovi").warning(text)

    def _doubt_kind(self, stored: StoredFrame, lens: Intrinsics | None) -> None:
        """Once, by the first frame that shows enough. Those before it cost a sparse sample."""
        sample = to_metres(stored.raw[::_SPARSE_PX, ::_SPARSE_PX])
        sample[sample == np.fmax.reduce(sample, axis=None)] = np.nan  # it may be a far clip
        if not fills_the_view(sample):
            return
        if not fills_the_view(values := without_invented_depth(to_metres(stored.raw))):
            return
        self._kind_is_judged = True
        if found := other_kind(rectify_depth(values, lens) if lens else values, lens):
            if found.is_sure and self.require_z:
                raise InputError(f"{stored.source}: {found.in_words()}")
            self.warn(f"{stored.source}: {found.in_words()}")

    def _invented(self, far_m: float) -> None:
        if not any(_OUT_OF_RANGE in text for text in self.warnings):
            self.warn(f"{self.path}: many pixels read exactly {far_m:g} m, {_OUT_OF_RANGE}")

    def _doubt_depth(self, depth_m: Array, source: str, assumed_mm: bool) -> None:
        if assumed_mm and (distance := np.nanmedian(depth_m)) > _FAR_M:
            self.warn(
                f"{source}: in millimetres, the scene is {distance:.0f} m away; if it is nearer, "
                "give --depth-unit, such as 0.0002 for TUM's data or 0.0001 for a D405"
            )
        with np.errstate(over="ignore"):
            steps = np.abs(np.diff(depth_m)) / depth_m[:, 1:]
        if (steps := steps[np.isfinite(steps)]).size and (step := np.median(steps)) > _ROUGH:
            self.warn(
                f"{source}: neighbouring pixels differ by {step:.0%}, as in infrared or with "
                "swapped bytes; check that it is depth"
            )

    def _doubt_camera(self, camera: Intrinsics, height: int, width: int) -> None:
        if camera.width not in (0, width):
            self.warn(
                f"{self.path}: the intrinsics are for {camera.width}x{camera.height}, and are "
                f"scaled to {width}x{height}; that is wrong for a cropped image"
            )
        off_centre = max(abs(camera.cx / width - 0.5), abs(camera.cy / height - 0.5))
        if not camera.width and off_centre > _OFF_CENTRE:
            self.warn(
                f"{self.path}: the intrinsics put the centre of a {width}x{height} image at "
                f"({camera.cx:g}, {camera.cy:g}); are they for another resolution?"
            )

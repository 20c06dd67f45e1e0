"""A recording's frames, each with its results."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, groupby, islice
from pathlib import Path

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import InputError
from rovi_core.progress import with_progress
from rovi_core.readers.recordings import Recording
from rovi_floor._core import Detector, Lut, Parameters
from rovi_floor.frames import pinhole_of
from rovi_floor.replay.calibration import Calibrator
from rovi_floor.replay.node import NodeReplay
from rovi_floor.replay.poses import Poses, poses_of
from rovi_floor.replay.result import FrameResult

PLANE_FRAMES = 30
ASSUMED_VIEW_DEG = 75.0
_LOWEST_MOUNT_M = 0.02


class Replay:
    """Iterate it once. With a mount, from TF or given, the frames go through the node's core."""

    def __init__(
        self,
        recording: Recording,
        floor: Recording | Lut | None,
        values: Mapping[str, object],
        T_base_optical: Array | None,
        warn: Callable[[str], None],
    ) -> None:
        self.floors: list[str] = []
        """Where each floor came from, in words."""
        self.intrinsics_assumed = False
        self.detector: Detector | None = None
        self.lut: Lut | None = None
        """These two are the last that were at work."""
        self._recording, self._floor, self._values = recording, floor, values
        self._mount, self._warn = T_base_optical, warn
        self._parameters = Parameters(**values)
        self._calibrator = Calibrator(self._parameters, warn)
        self._camera: Intrinsics | None = None

    def __iter__(self) -> Iterator[FrameResult]:
        frames, poses = with_progress(self._recording, "frames"), None
        for _, run in groupby(frames, key=lambda frame: frame.depth_m.shape):
            first = list(islice(run, PLANE_FRAMES))
            same_size = chain(first, run)  # noqa: B031 - it goes on where `first` ends
            if not self._camera:
                poses = poses_of(
                    self._recording, first[0], self._parameters, self._mount, self._warn
                )
            camera = self._choose_camera(first)
            if poses:
                yield from self._through_node(same_size, first, camera, poses)
            else:
                yield from self._through_detector(same_size, first, camera)

    def _through_detector(
        self, frames: Iterator[DepthFrame], first: list[DepthFrame], camera: Intrinsics
    ) -> Iterator[FrameResult]:
        self.lut = lut = self._lut_for(first, camera)
        self.detector = detector = Detector(lut, pinhole_of(camera), self._parameters)
        for frame in frames:
            detector.detect(self._calibrator.reduce(frame))
            yield FrameResult(frame, camera, lut.cell_size_px, detector)

    def _through_node(
        self,
        frames: Iterator[DepthFrame],
        first: list[DepthFrame],
        camera: Intrinsics,
        poses: Poses,
    ) -> Iterator[FrameResult]:
        mount, frame_id = poses.lookup(poses.base_frame, first[0].frame_id), first[0].frame_id
        gives_floor = (
            poses.base_is_on_floor and mount is not None and mount[2, 3] >= _LOWEST_MOUNT_M
        )
        lut = None if gives_floor and self._floor is None else self._lut_for(first, camera)
        with tempfile.TemporaryDirectory(prefix="rovi-floor-") as scratch:
            node = NodeReplay(poses, self._values, lut, frame_id, Path(scratch), self._warn)
            for frame in frames:
                result = node.process(frame, camera)
                self.detector = result.detector or self.detector
                yield result
        self.lut = self.detector.lut if self.detector else lut
        if not lut:
            self.floors.append("; then ".join(["from the mount", *node.notes[1:]]))

    def _lut_for(self, first: list[DepthFrame], camera: Intrinsics) -> Lut:
        """With the thresholds that the parameters ask for."""
        if isinstance(self._floor, Lut):
            lut, origin = self._floor, "the given LUT"
        elif self._floor is not None:
            lut, origin = self._calibrator.learn(self._floor, camera)
        else:
            lut, origin = self._calibrator.fit(first, self._recording, camera)
        self.floors.append(origin)
        trial = Detector(lut, pinhole_of(camera), self._parameters)
        lut, grid = trial.lut, self._calibrator.reduce(first[0])
        try:
            trial.detect(grid)
        except InputError as error:
            mend = "calibrate at this resolution and cell_size_px"
            raise InputError(f"{first[0].source}: {error}; {mend}") from None
        return lut

    def _choose_camera(self, first: list[DepthFrame]) -> Intrinsics:
        height, width = first[0].depth_m.shape
        camera = next((frame.intrinsics for frame in first if frame.intrinsics), None)
        if self._camera:
            change = f"{first[0].source}: the resolution changes to {width}x{height}"
            if camera and pinhole_of(camera) == pinhole_of(self._camera):
                raise InputError(f"{change} and the intrinsics do not; run each size on its own")
            self._warn(f"{change}; recalibrating")
        if not camera:
            self._warn(
                f"no intrinsics: assuming a view {ASSUMED_VIEW_DEG:g}° wide, so heights and "
                "outlines are rough; give --intrinsics"
            )
            self.intrinsics_assumed = True
        self._camera = camera or Intrinsics.from_field_of_view(width, height, ASSUMED_VIEW_DEG)
        return self._camera

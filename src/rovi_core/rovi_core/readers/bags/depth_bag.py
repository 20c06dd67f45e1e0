"""One depth topic of a bag, with the calibration and the unit that belong to it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.readers.bags import realsense
from rovi_core.readers.bags.bag import Bag
from rovi_core.readers.bags.records import Data
from rovi_core.readers.bags.topics import CLOUD, COMPRESSED, IMAGE, calibration_topic, choose_topic
from rovi_core.readers.clouds import OrganizedClouds
from rovi_core.readers.messages import (
    calibration_of,
    frame_id_of,
    points_of,
    raw_depth_of,
    raw_depth_of_compressed,
    rectified_by_name,
    stamp_ns_of,
)
from rovi_core.readers.sources import Decoder, DepthSource, StoredFrame


class DepthBag(DepthSource):
    """`rectified` overrules the topic's name. `intrinsics` stand in for the bag's own."""

    def __init__(
        self,
        path: Path | str,
        unit_m: float | None = None,
        topic: str | None = None,
        intrinsics: Intrinsics | None = None,
        rectified: bool | None = None,
    ) -> None:
        path = Path(path)
        super().__init__(path, unit_m, intrinsics)
        self.bag = bag = Bag(path)
        self.topic: str = choose_topic(bag, topic)
        self.topics = {name: (each.kind, each.count) for name, each in sorted(bag.topics.items())}
        self.kind = "RealSense recording" if realsense.is_realsense(self.topic) else "bag"
        self.kind += f" ({bag.kind})"
        self._rectified = rectified_by_name(self.topic) if rectified is None else rectified
        self._clouds = OrganizedClouds() if bag.topics[self.topic].kind == CLOUD else None
        needs_camera_info = not (self._clouds or intrinsics)
        self._info_topic = calibration_topic(bag, self.topic) if needs_camera_info else None
        units = realsense.unit_topics(self.topic)
        self._unit_topic = next((n for n in units if self._first(n) is not None), None)
        self.is_cut_off = bool(bag.cut_off)
        if bag.missing:
            self.warn(f"{path}: lacks {', '.join(bag.missing[:5])}, which metadata.yaml lists")

    def __len__(self) -> int:
        return self.bag.topics[self.topic].count

    def decoders(self) -> Iterator[Decoder]:
        # The first camera_info may be recorded after the first image.
        latest = {name: self._first(name) for name in (self._info_topic, self._unit_topic)}
        count, last = 0, None
        for name, data in self.bag.messages({self.topic, *filter(None, latest)}):
            if name == self.topic:
                beside = latest[self._info_topic], latest[self._unit_topic]
                yield (last := partial(self._frame, count, data, *beside))
                count += 1
            else:
                latest[name] = bytes(data)
        if self.bag.cut_off and last:
            self._report_end(count, last().stamp_ns or 0)

    def _report_end(self, frames: int, stamp_ns: int) -> None:
        self.warn(
            f"{self.bag.cut_off[0]}: is cut off, as by a power loss; {self.topic} ends after "
            f"{frames} whole frames, at the stamp {stamp_ns / 1e9:.3f} s"
        )

    def _first(self, name: str | None) -> bytes | None:
        return self.bag.topics[name].first if name and name in self.bag.topics else None

    def _frame(self, number: int, data: Data, info: Data | None, unit: Data | None) -> StoredFrame:
        source, topic = f"{self.path}: {self.topic} frame {number}", self.bag.topics[self.topic]
        unit_m, unit_origin = None, "the image message"
        if topic.ros1 and topic.kind == IMAGE:
            message, unit_m = realsense.decode_ros1_image(self.bag, self.topic, data, source)
        else:
            message = self.bag.decode(self.topic, data, source)
        if unit_m is None and self._unit_topic and unit is not None:
            unit_origin = self._unit_topic
            unit_m = realsense.unit_in(self.bag.decode(self._unit_topic, unit, source))
        if self._clouds:
            frame = self._clouds.frame_of(points_of(message, source), source)
        else:
            decode = raw_depth_of_compressed if topic.kind == COMPRESSED else raw_depth_of
            frame = StoredFrame(decode(message, source), source, unit_m, unit_origin)
            if self._info_topic and info is not None:
                decoded = self.bag.decode(self._info_topic, info, source)
                frame.camera, frame.camera_origin = self._camera(decoded)
        frame.stamp_ns, frame.frame_id = stamp_ns_of(message), frame_id_of(message)
        return frame

    def _camera(self, info: Any) -> tuple[Intrinsics | None, str]:
        source = f"{self.path}: {self._info_topic}"
        if not hasattr(info, "distortion_model"):
            calibration = realsense.calibration_in(str(getattr(info, "data", "")), source)
        elif any(getattr(info, name, [0])[0] for name in "kKpP"):
            try:
                calibration = calibration_of(info)
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
        else:  # an uncalibrated camera publishes zeros
            return None, ""
        if self._rectified is None and calibration.is_ambiguous:
            self.warn(
                f"{source}: its P differs from its K, and the name {self.topic} does not say "
                "whether it is rectified; taking it as rectified, unless --intrinsics raw"
            )
        camera = calibration.depth_camera(self._rectified)
        return camera, f"{'K' if camera is calibration.raw else 'P'} of {self._info_topic}"

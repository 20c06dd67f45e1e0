"""Recorded frames through the floor node's own core, which follows TF and calibrates as it goes."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from rovi_core.camera import Intrinsics
from rovi_core.depth.frames import DepthFrame
from rovi_core.transforms import quaternion_of
from rovi_floor._core import Lut, Parameters, Supervisor
from rovi_floor.frames import frame_of
from rovi_floor.replay.poses import Poses
from rovi_floor.replay.result import FrameResult

_UNSTAMPED_PERIOD_NS = 10**8
_OK = 0


class NodeReplay:
    """`scratch` is an empty folder for the node's files. With no `lut` it starts from the mount."""

    def __init__(
        self,
        poses: Poses,
        values: Mapping[str, object],
        lut: Lut | None,
        frame_id: str,
        scratch: Path,
        warn: Callable[[str], None],
    ) -> None:
        self._poses, self._warn, self._frame_id = (
            poses,
            warn,
            frame_id.lstrip("/") or "camera_optical",
        )
        self._frames, self._warned = 0, set[str]()
        self.notes: list[str] = []
        """What the node has said of its calibrations."""
        path = scratch / "floor_lut.yaml"
        if lut:
            lut.save(os.fsencode(path), self._frame_id)
        overrides = {
            "lut_path": str(path),
            "skip_calibration": bool(lut),
            "base_frame": poses.base_frame,
        }
        overrides["still_images"] = True  # every frame of a file gets its line
        self._core = Supervisor(
            Parameters(**{**values, **overrides}), self._lookup, lambda: None, self._log
        )

    def process(self, frame: DepthFrame, camera: Intrinsics) -> FrameResult:
        self._frames += 1
        stamp_ns = frame.stamp_ns or self._frames * _UNSTAMPED_PERIOD_NS
        stamp_s, core = 1e-9 * stamp_ns, self._core
        self._poses.advance(stamp_ns)
        k = camera.matrix.ravel().tolist()
        core.on_camera_info(camera.width, camera.height, k, [0.0] * 12, (0, 0), (0, 0, 0, 0))
        detector = core.on_frame(
            frame_of(frame.depth_m), self._frame_id, stamp_ns, stamp_s, stamp_s
        )
        T_base_camera, footprints = core.next_footprints(stamp_s) or (None, ())
        lens = core.grid_lens()
        cell_size_px = round(camera.fx / lens[0]) if lens else 1
        T_odom_base = self._poses.robot(stamp_ns)
        return FrameResult(
            frame,
            camera,
            cell_size_px,
            detector,
            stamp_s,
            T_base_camera,
            footprints,
            T_odom_base,
            self._poses.base_frame,
        )

    def _lookup(self, target: str, source: str, stamp_ns: int) -> tuple | None:
        T = self._poses.lookup(target, source, stamp_ns)
        return None if T is None else (T[:3, 3].tolist(), quaternion_of(T).tolist())

    def _log(self, level: int, text: str) -> None:
        kind = re.sub(r"\d", "", text)
        if level == _OK:
            self.notes.append(text)
        elif kind not in self._warned:
            self._warned.add(kind)
            self._warn(f"frame {self._frames - 1}: {text}")

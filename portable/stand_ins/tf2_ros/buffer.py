"""A tree of frames with a short history of each one's pose in its parent."""

import threading
from bisect import bisect_left
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.logging import get_logger
from rclpy.time import Time
from scipy.spatial.transform import Rotation

_HISTORY_NS = 10 * 10**9


class TransformException(Exception):
    """A transform is not to be had."""


@dataclass(frozen=True)
class _Sample:
    stamp_ns: int
    parent: str
    xyz: tuple[float, ...]
    xyzw: tuple[float, ...]
    static: bool


_stamp = attrgetter("stamp_ns")


class Buffer:
    """Stores transforms and looks up chains of them, interpolated at a stamp."""

    def __init__(self) -> None:
        self._history: dict[str, list[_Sample]] = {}
        self._static_poses: dict[tuple[str, str], list[float]] = {}
        self._lock = threading.Lock()

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        self._insert(transform, authority, static=False)

    def set_transform_static(self, transform: TransformStamped, authority: str) -> None:
        self._insert(transform, authority, static=True)

    def clear(self) -> None:
        """Forget all but the static transforms."""
        with self._lock:
            for samples in self._history.values():
                samples[:] = [sample for sample in samples if sample.static]

    def can_transform(self, target_frame: str, source_frame: str, time: Time) -> bool:
        try:
            self.lookup_transform(target_frame, source_frame, time)
        except TransformException:
            return False
        return True

    def lookup_transform(
        self, target_frame: str, source_frame: str, time: Time
    ) -> TransformStamped:
        """Return T_target_source at `time`; time zero means the latest that the chain shares."""
        with self._lock:
            return self._lookup(target_frame, source_frame, time.nanoseconds)

    def _insert(self, message: TransformStamped, authority: str, static: bool) -> None:
        child, parent = message.child_frame_id.lstrip("/"), message.header.frame_id.lstrip("/")
        t, q = message.transform.translation, message.transform.rotation
        stamp_ns = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        sample = _Sample(stamp_ns, parent, (t.x, t.y, t.z), (q.x, q.y, q.z, q.w), static)
        named = child and parent and child != parent
        unit = abs(sum(value * value for value in sample.xyzw) - 1) < 0.01
        if not (named and unit and np.isfinite(sample.xyz).all()):
            get_logger("tf2_buffer").error(
                f'Ignoring the malformed transform "{parent}" -> "{child}" from {authority}'
            )
            return
        with self._lock:
            self._history.setdefault(parent, [])
            samples = self._history.setdefault(child, [])
            if static or (samples and samples[-1].static):
                samples.clear()
                self._static_poses.clear()
            samples.insert(bisect_left(samples, stamp_ns + 1, key=_stamp), sample)
            del samples[: bisect_left(samples, samples[-1].stamp_ns - _HISTORY_NS, key=_stamp)]

    def _lookup(self, target: str, source: str, stamp_ns: int) -> TransformStamped:
        if (pose := self._static_poses.get((target, source))) is None:
            stamp_ns, pose = self._compose(target, source, stamp_ns)
        result = TransformStamped(child_frame_id=source)
        result.header.frame_id = target
        result.header.stamp.sec, result.header.stamp.nanosec = divmod(stamp_ns, 10**9)
        t, q = result.transform.translation, result.transform.rotation
        t.x, t.y, t.z, q.x, q.y, q.z, q.w = pose
        return result

    def _compose(self, target: str, source: str, stamp_ns: int) -> tuple[int, list[float]]:
        """The time that was used, and the translation and quaternion then."""
        up, down = self._ancestry(source), self._ancestry(target)
        if up[-1] != down[-1]:
            raise TransformException(
                f"Could not find a connection between '{target}' and '{source}' "
                "because they are not part of the same tree."
            )
        up, down = [f for f in up if f not in down], [f for f in down if f not in up]
        newest = (self._history[frame][-1] for frame in up + down)
        moving = [sample.stamp_ns for sample in newest if not sample.static]
        stamp_ns = stamp_ns or min(moving, default=0)
        T = np.linalg.inv(self._chain(down, stamp_ns)) @ self._chain(up, stamp_ns)
        pose = [*T[:3, 3].tolist(), *Rotation.from_matrix(T[:3, :3]).as_quat().tolist()]
        if not moving:
            self._static_poses[target, source] = pose
        return stamp_ns, pose

    def _ancestry(self, frame: str) -> list[str]:
        if not frame or frame.startswith("/"):
            raise TransformException(f'"{frame}" is empty or starts with a slash')
        if frame not in self._history:
            raise TransformException(f'"{frame}" passed to lookupTransform does not exist.')
        frames = [frame]
        while samples := self._history[frames[-1]]:
            if samples[-1].parent in frames:
                raise TransformException("The tf tree is invalid because it contains a loop.")
            frames.append(samples[-1].parent)
        return frames

    def _chain(self, frames: list[str], stamp_ns: int) -> np.ndarray:
        """The first frame's pose in the last one's parent."""
        T = np.eye(4)
        for frame in frames:
            T = self._pose(frame, stamp_ns) @ T
        return T

    def _pose(self, frame: str, stamp_ns: int) -> np.ndarray:
        samples = self._history[frame]
        first, last = samples[0].stamp_ns, samples[-1].stamp_ns
        if not samples[0].static and not first <= stamp_ns <= last:
            raise TransformException(
                f"Lookup would require extrapolation into the "
                f"{'past' if stamp_ns < first else 'future'}. Requested time {stamp_ns / 1e9:.6f} "
                f"but [{frame}] has data from {first / 1e9:.6f} to {last / 1e9:.6f}"
            )
        index = 0 if samples[0].static else bisect_left(samples, stamp_ns, key=_stamp)
        after = samples[index]
        rotation, xyz = Rotation.from_quat(after.xyzw), np.array(after.xyz)
        if index and after.stamp_ns != stamp_ns:
            before = samples[index - 1]
            back = (after.stamp_ns - stamp_ns) / (after.stamp_ns - before.stamp_ns)
            turn = (rotation.inv() * Rotation.from_quat(before.xyzw)).as_rotvec()
            rotation = rotation * Rotation.from_rotvec(back * turn)
            xyz = xyz + back * (before.xyz - xyz)
        T = np.eye(4)
        T[:3, :3], T[:3, 3] = rotation.as_matrix(), xyz
        return T

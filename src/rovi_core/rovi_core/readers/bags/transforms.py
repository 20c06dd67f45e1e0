"""A bag's TF, read as its frames go by, so that memory does not grow with its length."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.readers.bags.bag import Bag
from rovi_core.readers.messages import stamp_ns_of
from rovi_core.transforms import from_xyz_quaternion, invert, rigid

_KINDS = ("tf2_msgs/TFMessage", "tf/tfMessage")
_WINDOW_NS = 2 * 10**9
"""How far transforms are read ahead of a frame, and kept behind it."""
_LONGEST_GAP_NS = 10**9
"""No pose is made up between two that are farther apart."""
_OVERHANG_NS = 5 * 10**7
"""The first and the last pose hold for this long, since recording starts and stops unevenly."""
_MOST_SAMPLES = 10_000

_Sample = tuple[int, tuple[float, ...]]
"""A stamp, and x, y, z with a quaternion."""


class BagTransforms:
    """Call `advance` with each frame's stamp, in the bag's order, and then `lookup`."""

    def __init__(self, bag: Bag, depth_topic: str) -> None:
        self._bag = bag
        static, moving = (_topic_for(bag, name, depth_topic) for name in ("tf_static", "tf"))
        self.is_empty = not (static or moving)
        self._parents: dict[str, str] = {}
        self._static: dict[str, Array] = {}
        self._samples: dict[str, deque[_Sample]] = {}
        for child, parent, (_, pose) in self._transforms_on(static):
            self._parents[child] = parent
            self._static[child] = from_xyz_quaternion(pose[:3], pose[3:])
        self._unread = self._transforms_on(moving)
        self._now_ns, self._read_until_ns = 0, -1

    @property
    def frames(self) -> set[str]:
        return {*self._parents, *self._parents.values()}

    def advance(self, stamp_ns: int) -> None:
        self._now_ns = stamp_ns
        while self._read_until_ns < stamp_ns + _WINDOW_NS and (read := next(self._unread, None)):
            child, parent, sample = read
            samples = self._samples.setdefault(child, deque(maxlen=_MOST_SAMPLES))
            if self._parents.get(child) != parent:
                samples.clear()
            self._parents[child] = parent
            if not samples or sample[0] > samples[-1][0]:
                samples.append(sample)
            # Some publishers date theirs ahead, so it takes all that are still heard to end this.
            heard = [s[-1][0] for s in self._samples.values() if s[-1][0] > sample[0] - _WINDOW_NS]
            self._read_until_ns = min(heard, default=sample[0])
            while len(samples) > 1 and samples[1][0] < stamp_ns - _WINDOW_NS:
                samples.popleft()

    def lookup(self, target: str, source: str, stamp_ns: int = 0) -> Array | None:
        """`T_target_source` at a stamp, or for 0 as near to the last frame's as there is one."""
        up_from_source, up_from_target = self._ancestry(source), self._ancestry(target)
        shared = next((frame for frame in up_from_source if frame in up_from_target), None)
        if shared is None:
            return None
        T_shared = []
        for chain in (up_from_target, up_from_source):
            T = np.eye(4)
            for child in chain[: chain.index(shared)]:
                if (T_parent_child := self._pose_of(child, stamp_ns)) is None:
                    return None
                T = T_parent_child @ T
            T_shared.append(T)
        return np.asarray(invert(T_shared[0]) @ T_shared[1])

    def _ancestry(self, frame: str) -> list[str]:
        chain = [frame.lstrip("/")]
        while (parent := self._parents.get(chain[-1])) and parent not in chain:
            chain.append(parent)
        return chain

    def _pose_of(self, child: str, stamp_ns: int) -> Array | None:
        if not (samples := self._samples.get(child)):
            return self._static.get(child)
        at_ns = stamp_ns or self._now_ns
        index = bisect_left(samples, at_ns, key=lambda sample: sample[0])
        (early_ns, early), (late_ns, late) = (
            samples[max(index - 1, 0)],
            samples[min(index, len(samples) - 1)],
        )
        if 0 < late_ns - early_ns <= _LONGEST_GAP_NS:
            return _between(early, late, (at_ns - early_ns) / (late_ns - early_ns))
        off_ns, pose = min((abs(at_ns - early_ns), early), (abs(late_ns - at_ns), late))
        return (
            None if stamp_ns and off_ns > _OVERHANG_NS else from_xyz_quaternion(pose[:3], pose[3:])
        )

    def _transforms_on(self, topic: str | None) -> Iterator[tuple[str, str, _Sample]]:
        """As tf2 does, it passes over what is no transform."""
        for name, data in self._bag.messages({topic}) if topic else ():
            try:
                message = self._bag.decode(name, data, name)
            except InputError:
                continue
            for each in message.transforms:
                if pose := _numbers_of(each.transform):
                    frames = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
                    yield *frames, (stamp_ns_of(each) or 0, pose)


def _topic_for(bag: Bag, name: str, depth_topic: str) -> str | None:
    """Of several robots' topics, that in the depth's own namespace."""
    found = [
        topic.name
        for topic in bag.topics.values()
        if topic.kind in _KINDS and topic.count and topic.name.rpartition("/")[2] == name
    ]
    beside = [
        each for each in found if depth_topic.lstrip("/").startswith(each.lstrip("/")[: -len(name)])
    ]
    return max(beside, key=len) if beside else found[0] if len(found) == 1 else None


def _numbers_of(transform: Any) -> tuple[float, ...] | None:
    t, q = transform.translation, transform.rotation
    is_sound = abs(t.x) + abs(t.y) + abs(t.z) < 1e8 and 0.5 < q.x**2 + q.y**2 + q.z**2 + q.w**2 < 2
    return (t.x, t.y, t.z, q.x, q.y, q.z, q.w) if is_sound else None


def _between(early: tuple[float, ...], late: tuple[float, ...], share: float) -> Array:
    first, second = Rotation.from_quat(early[3:]), Rotation.from_quat(late[3:])
    turn = first * Rotation.from_rotvec(share * (first.inv() * second).as_rotvec())
    return rigid(turn.as_matrix(), np.add(early[:3], share * np.subtract(late[:3], early[:3])))

"""Where the camera is on the robot, and where the robot is."""

from collections.abc import Callable
from dataclasses import dataclass

from rovi_core.arrays import Array
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import InputError
from rovi_core.readers.bags import DepthBag
from rovi_core.readers.bags.transforms import BagTransforms
from rovi_core.readers.recordings import Recording
from rovi_floor._core import Parameters

_OTHER_BASE = "base_link"


@dataclass
class Poses:
    """A bag's TF, with the user's mount in place of what it says of the camera."""

    base_frame: str
    odom_frame: str
    transforms: BagTransforms | None
    T_base_optical: Array | None
    base_is_on_floor: bool = True

    def advance(self, stamp_ns: int) -> None:
        if self.transforms:
            self.transforms.advance(stamp_ns)

    def lookup(self, target: str, source: str, stamp_ns: int = 0) -> Array | None:
        if self.T_base_optical is not None and target == self.base_frame:
            return self.T_base_optical
        return self.transforms.lookup(target, source, stamp_ns) if self.transforms else None

    def robot(self, stamp_ns: int) -> Array | None:
        """`T_odom_base`."""
        return self.lookup(self.odom_frame, self.base_frame, stamp_ns) if self.odom_frame else None


def poses_of(
    recording: Recording,
    first: DepthFrame,
    parameters: Parameters,
    T_base_optical: Array | None,
    warn: Callable[[str], None],
) -> Poses | None:
    """None if nothing says where the camera is."""
    source, base, odom = recording.source, parameters["base_frame"], parameters["odom_frame"]
    transforms = BagTransforms(source.bag, source.topic) if isinstance(source, DepthBag) else None
    if not transforms or transforms.is_empty:
        return None if T_base_optical is None else Poses(base, odom, None, T_base_optical)

    transforms.advance(first.stamp_ns or 0)
    known = transforms.frames
    poses = Poses(base, odom, transforms, T_base_optical)
    if base not in known and base != Parameters()["base_frame"]:
        raise InputError(f"{recording.path}: its TF has no base_frame {base}, but {_some(known)}")
    if base not in known and _OTHER_BASE in known:
        poses.base_frame, poses.base_is_on_floor = _OTHER_BASE, T_base_optical is not None
    if poses.lookup(poses.base_frame, first.frame_id) is None:
        warn(
            f"{recording.path}: its TF does not lead from {base} to the camera's "
            f"'{first.frame_id}', so there is no map; it has {_some(known)}; give --mount, or "
            "--param base_frame=NAME"
        )
        return None
    if odom and poses.robot(0) is None:
        warn(
            f"{recording.path}: its TF does not lead from {odom} to {poses.base_frame}, so there "
            "is no map; record /tf, or give --param odom_frame=NAME"
        )
    return poses


def _some(frames: set[str]) -> str:
    return ", ".join(sorted(frames)[:8]) + ", ..." * (len(frames) > 8) or "no frames"

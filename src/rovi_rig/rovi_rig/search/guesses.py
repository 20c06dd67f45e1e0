"""Starting poses as hints. They may choose among answers that the scene cannot tell apart."""

import math
from collections.abc import Mapping

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import invert, pose_difference
from rovi_rig.search.cluster import Cluster
from rovi_rig.surfaces.scan import Scan

# A starting pose is a hint if it is off by no more than this. Two then differ by under 45°, which
# is less than half of the quarter turn that a square room or box allows.
_MAX_SHIFT_M, _MAX_TURN_RAD = 0.35, math.radians(22)


def plausible_guesses(scans: Mapping[str, Scan], starts: Mapping[str, Array]) -> dict[str, Array]:
    """The starting poses that put a plane near the floor, and are no copy of another camera's."""

    def has_floor(name: str) -> bool:
        up, height = starts[name][2, :3], starts[name][2, 3]
        return any(
            region.plane.normal @ up > math.cos(1.2 * _MAX_TURN_RAD)
            and abs(region.plane.offset - height) < 1.2 * _MAX_SHIFT_M
            for region in scans[name].planes
        )

    def copied(name: str) -> bool:
        return sum(np.allclose(starts[name][:2, 3], each[:2, 3]) for each in starts.values()) > 1

    return {name: pose for name, pose in starts.items() if has_floor(name) and not copied(name)}


def guessed_pose(guesses: Mapping[str, Array], target: Cluster, source: Cluster) -> Array | None:
    """`T_target_source` by the starting poses, if each cluster has one."""
    for ours in target.poses:
        for theirs in source.poses:
            if ours in guesses and theirs in guesses:
                T_ours_theirs = invert(guesses[ours]) @ guesses[theirs]
                return np.asarray(target.poses[ours] @ T_ours_theirs @ invert(source.poses[theirs]))
    return None


def near_guesses(
    guesses: Mapping[str, Array], target: Cluster, source: Cluster, T_target_source: Array
) -> bool:
    """Whether the pose agrees with the starting poses of all the cameras that have one."""
    for ours in target.poses.keys() & guesses:
        for theirs in source.poses.keys() & guesses:
            guessed = invert(guesses[ours]) @ guesses[theirs]
            found = invert(target.poses[ours]) @ T_target_source @ source.poses[theirs]
            shift, turn = pose_difference(guessed, found)
            lever = float(np.linalg.norm(guessed[:3, 3]))
            if turn > 2 * _MAX_TURN_RAD or shift > 2 * _MAX_SHIFT_M + _MAX_TURN_RAD * lever:
                return False
    return True

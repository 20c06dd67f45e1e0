"""Starting poses as hints. They may choose among answers that the scene cannot tell apart."""

import math
from collections.abc import Mapping

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import invert, pose_difference, transform_points
from rovi_rig.search.cluster import Cluster
from rovi_rig.surfaces.scan import Scan

# A starting pose is a hint if it is off by no more than this. Two then differ by under 45°, which
# is less than half of the quarter turn that a square room or box allows.
_MAX_SHIFT_M, _MAX_TURN_RAD = 0.35, math.radians(22)
_TIGHT_SLACK = 0.45  # of those. About one random pose in a thousand has a floor so close
_LOOSE_SLACK = 1.2  # with room for the error of the plane itself
_MUCH_NEARER = 3  # a rough pose and its inverse may both look at about the same place


def plausible_guesses(scans: Mapping[str, Scan], starts: Mapping[str, Array]) -> dict[str, Array]:
    """The starting poses that put a plane near the floor, and are no copy of another camera's."""

    def copied(name: str) -> bool:
        return sum(np.allclose(starts[name][:2, 3], each[:2, 3]) for each in starts.values()) > 1

    return {n: pose for n, pose in starts.items() if _has_floor(scans[n], pose) and not copied(n)}


def inverted_guesses(
    scans: Mapping[str, Scan], starts: Mapping[str, Array], inverses: Mapping[str, Array]
) -> list[str]:
    """The cameras whose poses lead from the world to them, if that holds of the first or of most.

    A search would mend the others, but it builds the world on the first.
    """
    names = [
        name
        for name, pose in starts.items()
        if _has_floor(scans[name], inverses[name], _TIGHT_SLACK)
        and not _has_floor(scans[name], pose, _TIGHT_SLACK)
    ]
    if 2 * len(names) > max(len(starts), 2):
        return names
    first = next(iter(starts), "")
    if first not in names or _has_floor(scans[first], starts[first]):
        return []
    # A camera that sees no floor may have some other plane there by chance.
    others = [name for name in starts if name != first]
    if not others:
        return names

    def distance(T_world_first: Array, poses: Mapping[str, Array]) -> float:
        seen = _middle_of_view(scans[first], T_world_first)
        return min(math.dist(seen, _middle_of_view(scans[n], poses[n])) for n in others)

    inverted = min(distance(inverses[first], poses) for poses in (starts, inverses))
    return names if _MUCH_NEARER * inverted < distance(starts[first], starts) else []


def _middle_of_view(scan: Scan, T_world_optical: Array) -> Array:
    return transform_points(T_world_optical, np.median(scan.coarse.points, axis=0))


def _has_floor(scan: Scan, T_world_optical: Array, slack: float = _LOOSE_SLACK) -> bool:
    up, height = T_world_optical[2, :3], T_world_optical[2, 3]
    return any(
        region.plane.normal @ up > math.cos(slack * _MAX_TURN_RAD)
        and abs(region.plane.offset - height) < slack * _MAX_SHIFT_M
        for region in scan.planes
    )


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

"""The search as a whole: where each camera is in the world, or why that is not known."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.planes import Plane
from rovi_core.transforms import invert, normalized, rigid
from rovi_rig.levelling import levelled_on
from rovi_rig.search.cluster import UPRIGHT, Cluster, SharedPlane
from rovi_rig.search.guesses import plausible_guesses
from rovi_rig.search.merging import Merger
from rovi_rig.search.symmetry import possible_symmetry
from rovi_rig.surfaces.scan import Scan
from rovi_rig.surfaces.sensor import SAME_FACE_COSINE

# A table top and the floor, as a warped camera sees them.
_PARALLEL_COSINE = math.cos(math.radians(8))
_MIN_MEAN_UP_LENGTH = 0.92  # of the starting poses' unit ups, when each is some 23° off
_LOOKS_DOWN_COSINE = 0.98  # within 11° of straight down, the optical axis gives no heading
_MIN_FLOOR_SHARE = 0.5  # of the most seen level plane. With less, the table top is the floor
_MIN_GUESSED_FLOOR_SHARE = 0.15  # less will do where a starting pose gives the height
_UP_PREFERENCE, _ROLL_PENALTY = 1.5, 6  # the floor still wins for cameras that hang upside down


@dataclass(frozen=True, eq=False)
class Search:
    reference: str
    poses: dict[str, Array]
    """`T_world_optical` of the reference, and of each camera that has just one answer."""
    answers: dict[str, list[Array]]
    """For each other camera, the poses that fit."""
    companions: dict[str, list[str]]
    """For each other camera, those that it was matched to."""
    hinted: bool = False
    """Whether starting poses chose any pose. Such a match may have slid along a shared face."""


def search(
    scans: Mapping[str, Scan], starts: Mapping[str, Array], progress: Callable[[str], None]
) -> Search:
    """The first camera with a starting pose keeps its x, y and yaw; with none, the first camera."""
    reference = next(iter(starts or scans))
    merger = Merger(scans, guesses := plausible_guesses(scans, starts))
    merger.run(progress)
    main, twins = merger.cluster_of(reference), {}
    if (
        len(main.poses) > 1
        and not merger.guessed(main)
        and (turn := possible_symmetry(main)) is not None
    ):
        T_reference_main = invert(main.poses[reference])
        twins = {
            n: [T_reference_main @ t @ p for t in (np.eye(4), turn)] for n, p in main.poses.items()
        }
        merger = Merger(scans, guesses, symmetric=True)
        merger.run(progress)
        main = merger.cluster_of(reference)

    T_world_reference = _reference_pose(main, reference, starts)
    T_world_main = T_world_reference @ invert(main.poses[reference])
    answers, companions = {}, {}
    for cluster in merger.clusters:
        for name, pose in cluster.poses.items() if cluster is not main else ():
            answers[name] = [T_world_reference @ each for each in twins.get(name, [])] or [
                T_world_main @ each @ pose for each in merger.answers(main, cluster)
            ]
            companions[name] = [other for other in cluster.poses if other != name]
    poses = {name: T_world_main @ pose for name, pose in main.poses.items()}
    return Search(reference, poses, answers, companions, merger.hinted)


def _reference_pose(cluster: Cluster, reference: str, starts: Mapping[str, Array]) -> Array:
    floor = _guessed_floor(cluster, starts) or _likeliest_floor(cluster)
    if floor is None:
        return starts.get(reference, np.eye(4))
    plane = floor.plane.transformed(invert(cluster.poses[reference]))
    if reference in starts:
        return levelled_on(plane, starts[reference])
    return _above_the_origin(plane)


def _guessed_floor(cluster: Cluster, starts: Mapping[str, Array]) -> SharedPlane | None:
    """The plane that is nearest to where the starting poses have the floor."""
    rows = [(starts[n] @ invert(pose))[2] for n, pose in cluster.poses.items() if n in starts]
    if not rows or np.linalg.norm(up := np.mean(rows, axis=0)[:3]) < _MIN_MEAN_UP_LENGTH:
        return None
    up = normalized(up)
    level = [each for each in cluster.planes if each.plane.normal @ up > SAME_FACE_COSINE]

    def miss(each: SharedPlane) -> float:
        cameras = cluster.poses.keys() & starts
        errors = [each.plane.height_of(cluster.poses[n][:3, 3]) - starts[n][2, 3] for n in cameras]
        return abs(float(np.median(errors)))

    return min(_well_seen(level, _MIN_GUESSED_FLOOR_SHARE), key=miss, default=None)


def _likeliest_floor(cluster: Cluster) -> SharedPlane | None:
    """The lowest well-seen plane across the direction that most looks like up."""

    def score(each: SharedPlane) -> float:
        normals = np.array([each.plane.normal @ pose[:3, :3] for pose in cluster.poses.values()])
        # However a camera is mounted, its rows or its columns are commonly level.
        roll = np.abs(normals[:, :2]).min(axis=1).mean()
        preference = _UP_PREFERENCE * (normals @ UPRIGHT).mean() - _ROLL_PENALTY * roll
        return math.sqrt(each.share) * math.exp(preference)

    if not cluster.planes:
        return None
    best = max(cluster.planes, key=score)
    level = [p for p in cluster.planes if p.plane.normal @ best.plane.normal > _PARALLEL_COSINE]
    return min(_well_seen(level, _MIN_FLOOR_SHARE), key=lambda p: p.centre @ best.plane.normal)


def _well_seen(planes: list[SharedPlane], min_share: float) -> list[SharedPlane]:
    return [each for each in planes if each.share >= min_share * max(p.share for p in planes)]


def _above_the_origin(floor: Plane) -> Array:
    """Looking along x. For a camera that looks straight down, the top of its image does."""
    ahead = np.array([0.0, 0, 1]) if abs(floor.normal[2]) < _LOOKS_DOWN_COSINE else UPRIGHT
    left = normalized(np.cross(floor.normal, ahead))
    return rigid([np.cross(left, floor.normal), left, floor.normal], (0, 0, floor.offset))

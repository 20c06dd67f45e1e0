"""A quick check that the cameras of a refined rig still agree, and which one moved if not.

It compares the cameras with one another and not with an old picture, so furniture may move.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import InputError
from rovi_core.transforms import invert
from rovi_rig.search.candidates import assess, polished
from rovi_rig.search.cluster import MIN_OBJECT_AREA, UPRIGHT, Cluster
from rovi_rig.search.decision import MAX_CONFLICT_SHARE
from rovi_rig.surfaces.scan import Scan, scan_all
from rovi_rig.surfaces.sensor import SAME_FACE_COSINE

_GAP_PERCENTILE = 85  # most surfaces only slide within themselves when a camera turns
_MAX_BLAME_TOLERANCES = 3  # one wild pair must not outweigh a camera's other pairs
_CULPRIT_BLAME_RATIO = 1.3  # cameras whose blame is closer than this are all suspects


@dataclass(frozen=True)
class Agreement:
    moved: list[tuple[str, ...]]
    """An entry for each camera that has moved: its name, or the names of those that it may be."""
    unchecked: list[str]
    """The cameras that share too little with any other."""
    gaps_m: dict[tuple[str, str], float]
    """How far each pair's surfaces have moved apart. Infinite if they no longer match at all."""


def check_agreement(views: Mapping[str, CameraCapture], tolerance_m: float = 0.02) -> Agreement:
    """Whether the surfaces in `views` still meet within `tolerance_m`, and which camera moved.

    Each view has its `T_world_optical`, in a world with z up and the floor at 0, and depth in
    metres. Divide each depth by its `Verdict.depth_scale` first.
    """
    poses = {n: v.T_world_optical for n, v in views.items() if v.T_world_optical is not None}
    for name in views.keys() - poses:
        raise InputError(f"camera {name}: has no pose to check")
    scans = scan_all(views)
    clusters = {
        name: Cluster.of(name, scan, UPRIGHT) for name, scan in scans.items() if scan.planes
    }
    gaps = {}
    for first, second in combinations(clusters, 2):
        relative = invert(poses[first]) @ poses[second]
        if (gap := _gap_m(clusters[first], clusters[second], relative)) is not None:
            gaps[first, second] = gap

    moved: list[tuple[str, ...]] = []
    left = {pair: min(gap / tolerance_m, _MAX_BLAME_TOLERANCES) for pair, gap in gaps.items()}
    while suspects := sorted({name for pair, gap in left.items() if gap > 1 for name in pair}):
        blame = {n: np.mean([gap for pair, gap in left.items() if n in pair]) for n in suspects}
        worst = [n for n in suspects if blame[n] * _CULPRIT_BLAME_RATIO > max(blame.values())]
        off_floor = [n for n in worst if _floor_gap_m(scans[n], poses[n]) > tolerance_m]
        moved.append(tuple(off_floor if len(off_floor) == 1 else worst))
        left = {pair: gap for pair, gap in left.items() if not set(pair) & set(moved[-1])}
    return Agreement(moved, [name for name in views if not any(name in p for p in gaps)], gaps)


def _gap_m(target: Cluster, source: Cluster, T_target_source: Array) -> float | None:
    """How far a quick ICP moves the source's surfaces. None if the two share too little."""
    poses = np.vstack([T_target_source[None], polished(target, source, T_target_source[None])])
    now, best = assess(target, source, poses)
    if best.support < MIN_OBJECT_AREA:
        return np.inf if now.conflict > MIN_OBJECT_AREA + now.overlap else None
    if best.conflict_share > 2 * MAX_CONFLICT_SHARE:
        return np.inf
    before, after = (best.matched.transformed(pose) for pose in poses)
    gaps = np.einsum("ij,ij->i", after.points - before.points, after.normals)
    return float(np.percentile(np.abs(gaps), _GAP_PERCENTILE))


def _floor_gap_m(scan: Scan, T_world_optical: Array) -> float:
    """How far from height 0 the camera sees its floor; 0 if it sees none."""
    up, height = T_world_optical[2, :3], T_world_optical[2, 3]
    level = [
        each
        for each in scan.planes
        if each.background and each.plane.normal @ up > SAME_FACE_COSINE
    ]
    tilts = (np.linalg.norm(each.plane.normal - up) * scan.range_m / 2 for each in level)
    return min(
        (abs(p.centre @ up + height) + t for p, t in zip(level, tilts, strict=True)), default=0
    )

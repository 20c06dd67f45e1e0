"""Candidate poses of one cluster in another: polished by a quick ICP, and weighed."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from rovi_core.arrays import Array
from rovi_core.registration import Correspondences, cauchy_weights, icp
from rovi_core.transforms import invert, pose_difference, transform_points
from rovi_rig.search.cluster import Cluster
from rovi_rig.surfaces.free_space import compare
from rovi_rig.surfaces.scan import evidence
from rovi_rig.surfaces.sensor import MAX_DISAGREEMENT, MAX_WARP, ROUGHLY_SAME_FACE_COSINE
from rovi_rig.surfaces.surfels import Surfels

# Lengths are shares of the scene's range, and areas of its square.
_REACHES = (0.09, 0.07, 0.05, 0.04, 0.03, 0.03, 0.025, 0.025)
# A long reach can pull a good start on to a parallel face. One that ends in conflict gets these.
_SHORT_REACHES = (0.04, 0.03, 0.025, 0.025)
_KERNEL_SHARE = 0.35  # of the reach: a gap this wide counts half
_DAMPING_MATCHES = 0.5  # a motion that fewer resist stays where the correlation put it
# About one cell and one yaw step of the correlation.
_SAME_START_LIMITS = 0.05, math.radians(5)
# What slides or turns a little along a face is no second answer. The fine registration settles it.
_SAME_ANSWER_LIMITS = 0.1, math.radians(15)
_NORMAL_ERROR_RAD = 0.15
_MAX_GAP_IN_OBJECT, _MAX_GAP_SPACINGS = 0.07, 2.5  # between its samples
# A facet is 6 cm square at a range of 2 m, and has the three points that fix a plane.
_MIN_FACET_AREA, _MIN_FACET_SURFELS, _MAX_FACETS = 0.001, 3, 12
_BACKGROUND_WEIGHT = 0.02  # a room's walls then count for less than one box
_BACKGROUND_CONFLICT_WEIGHT = 0.3  # a wall in the wrong place is large, and so is a bent one
CLEAN_CONFLICT_SHARE = 0.1  # half of what rules a pose out


@dataclass(frozen=True, eq=False)
class Candidate:
    T_target_source: Array
    matched: Surfels
    """The source's surfels that the target sees too."""
    object_area: float
    background_area: float
    conflict: float
    """The area, of both clusters, that stands in the other's empty space."""
    overlap: float
    """The area, of both clusters, where the other sees a surface at about the same depth."""
    hidden: float
    """The area of objects, of both clusters, that is just behind what the other sees."""

    @property
    def support(self) -> float:
        return self.object_area + _BACKGROUND_WEIGHT * self.background_area

    @property
    def score(self) -> float:
        return self.support - self.conflict

    @property
    def conflict_share(self) -> float:
        """One facet is forgiven, for flying pixels."""
        return max(self.conflict - _MIN_FACET_AREA, 0) / (self.overlap + 1e-9)

    @property
    def is_clean(self) -> bool:
        return self.conflict_share < CLEAN_CONFLICT_SHARE

    @property
    def explained(self) -> float:
        """Cameras that face each other share no surface, but the one's objects hide the other's."""
        return self.overlap + self.hidden

    def facets(self, range_m: float) -> Array:
        """The normal of each distinct plane among the matches. Any three fit by construction."""
        surfels, weights = self.matched, evidence(self.matched, range_m)
        offsets = np.einsum("ij,ij->i", surfels.points, surfels.normals)
        gaps = np.abs(surfels.normals @ surfels.points.T - offsets[:, None])
        apart, objects = cdist(surfels.points, surfels.points), ~surfels.background
        # The tops of two boxes are two coincidences, even if they are equally high.
        spacing = math.sqrt(np.median(surfels.areas[objects].tolist() or 0))
        linked = (
            apart < max(_MAX_GAP_IN_OBJECT * range_m, _MAX_GAP_SPACINGS * spacing)
        ) & np.outer(objects, objects)
        pieces = connected_components(linked)[1]
        # Generous, since a face that is counted twice would pass for proof.
        # An object's normals are noisy, so the gap allowed grows with the distance.
        on_piece = (pieces[:, None] == pieces) & (
            gaps < MAX_DISAGREEMENT * range_m + _NORMAL_ERROR_RAD * apart
        )
        together = np.where(objects[:, None], on_piece, gaps < MAX_DISAGREEMENT * range_m)
        together &= surfels.normals @ surfels.normals.T > ROUGHLY_SAME_FACE_COSINE
        normals = []
        for _ in range(_MAX_FACETS if len(surfels) else 0):
            seed = (together @ weights).argmax()
            members = together[seed] & (weights > 0)
            if weights[members].sum() < _MIN_FACET_AREA:
                break
            if members.sum() >= _MIN_FACET_SURFELS:
                normals.append(surfels.normals[seed])
            weights = weights * ~members
        return np.reshape(normals, (-1, 3))


def weigh(target: Cluster, source: Cluster, poses: Array) -> list[Candidate]:
    """The distinct candidates that the stacked `T_target_source` lead to, best first."""
    distinct: dict[int, Array] = {}
    for start, pose in enumerate(polished(target, source, poses)):
        if not any(_within(_SAME_START_LIMITS, source, pose, other) for other in distinct.values()):
            distinct[start] = pose
    candidates = assess(target, source, np.array(list(distinct.values()))) if distinct else []
    doubted = [n for n, each in zip(distinct, candidates, strict=True) if not each.is_clean]
    if doubted:
        again = assess(target, source, polished(target, source, poses[doubted], _SHORT_REACHES))
        candidates += [each for each in again if each.is_clean]
    kept: list[Candidate] = []
    for each in sorted(candidates, key=lambda candidate: -candidate.score):
        pose = each.T_target_source
        if not any(
            _within(_SAME_ANSWER_LIMITS, source, pose, other.T_target_source) for other in kept
        ):
            kept.append(each)
    return kept


def assess(target: Cluster, source: Cluster, poses: Array) -> list[Candidate]:
    """Each of the stacked `T_target_source`, as it is."""
    range_m = target.range_m
    points, normals = source.samples.points, source.samples.normals
    matches = target.surface.match_at(poses, points, normals, _REACHES[-1] * range_m)
    tolerance = MAX_WARP * np.maximum(source.samples.ranges, range_m) + source.samples.sigmas
    found = matches.found & (np.abs(matches.gaps) < tolerance)
    background = source.samples.background | target.surfels.background[matches.nearest]
    conflicts = _conflicts(target, source, poses) + _conflicts(source, target, np.linalg.inv(poses))
    areas = evidence(source.samples, range_m)
    return [
        Candidate(
            pose,
            replace(source.samples, background=back)[on],
            areas[on & ~back].sum(),
            areas[on & back].sum(),
            *against,
        )
        for pose, on, back, against in zip(poses, found, background, conflicts, strict=True)
    ]


def _within(limits: tuple[float, float], source: Cluster, first: Array, second: Array) -> bool:
    """`limits` are the shift of what the source sees, as a share of its range, and the turn."""
    middle = source.samples.points.mean(axis=0)
    shift = np.linalg.norm(transform_points(first, middle) - transform_points(second, middle))
    turn = pose_difference(first, second)[1]
    return bool(shift < limits[0] * source.range_m and turn < limits[1])


def polished(
    target: Cluster, source: Cluster, poses: Array, reaches: tuple[float, ...] = _REACHES
) -> Array:
    """Point-to-plane ICP in all six degrees of freedom, on all the poses at once."""
    if not len(poses):
        return poses
    samples, range_m = source.samples, target.range_m
    nearness = (range_m / np.maximum(samples.ranges, range_m)) ** 2

    def weights(matches: Correspondences, reach_m: float) -> Array:
        return np.asarray(nearness * cauchy_weights(matches.gaps, _KERNEL_SHARE * reach_m))

    reaches_m = [reach * range_m for reach in reaches]
    damping = _DAMPING_MATCHES * np.repeat([1, 0.1 * range_m**2], 3)
    return icp(target.surface, samples.points, poses, reaches_m, weights, damping, samples.normals)


def _conflicts(seers: Cluster, seen: Cluster, T_seers_seen: Array) -> Array:
    """By pose, the areas that stand in empty space, that are seen, and that are just hidden."""
    surfels = seen.samples
    votes = np.zeros((len(T_seers_seen), len(surfels)))
    behind = np.zeros(votes.shape, bool)
    for name, scan in seers.scans.items():
        there, through, hidden = compare(scan, surfels, invert(seers.poses[name]) @ T_seers_seen)
        votes += through - 1.01 * there  # a tie goes to the camera that sees it
        behind |= hidden
    areas = evidence(surfels, seen.range_m)
    against = (votes > 0) @ (areas * np.where(surfels.background, _BACKGROUND_CONFLICT_WEIGHT, 1))
    overlap = (votes < 0) @ (areas * np.where(surfels.background, _BACKGROUND_WEIGHT, 1))
    return np.column_stack(
        [against, overlap, (behind & (votes == 0)) @ (areas * ~surfels.background)]
    )

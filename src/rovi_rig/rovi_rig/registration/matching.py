"""Match two cameras' surfels, and sum the matches up as one edge of the pose graph."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from rovi_core.arrays import Array
from rovi_core.registration import cauchy_weights, point_to_plane_jacobian
from rovi_core.transforms import normalized
from rovi_rig.registration.band import Band, upright
from rovi_rig.registration.corners import ROW_SPACING_M, as_two_faces
from rovi_rig.registration.graph import SIZE, Edge
from rovi_rig.registration.observability import keep_resisted
from rovi_rig.surfaces.outlines import SURFELS_IN_A_STRETCH
from rovi_rig.surfaces.scan import Scan
from rovi_rig.surfaces.sensor import CHANCE_SIGMAS, SAME_FACE_COSINE, WARP_PATCH
from rovi_rig.surfaces.surfels import MEDIAN_SIGMAS, NOISE_ALLOWANCE, Surfels

_MIN_MATCHES = 10  # more than the seven unknowns
_OUTLINE_COSINE = math.cos(math.radians(45))  # an outline's two sides at a corner are further apart
_STRETCHES_IN_AN_OUTLINE = 3  # along a small box's side. They share its error of depth
_NOISE_FLOOR_M4 = (0.001 * 0.05) ** 2  # no patch 5 cm wide is trusted to under 1 mm
_GICP_FLATNESS = 1e-3  # the usual value for generalized ICP
_KERNEL_SHARE = 0.28  # of the reach: a gap this wide counts half
_MAX_AREA_RATIO = 3  # times the median: a surface seen 70° from square
_MIN_MISFIT = 0.0003  # of the range
_MISFIT_REACH = 0.04  # of the range: twice what real cameras disagree by
_MIN_PATCH_MATCHES = 5  # the mean of fewer is mostly noise
# Of a gap. Much of what looks like noise in a real image does not average out.
_MIN_WARP_SHARE = 0.4
_EQUAL_VOTE_SIGMA = 0.001  # of the range. Patches that are sharper than this have an equal vote
_COMMON_MISFIT_SHARE = 0.5  # the part that is common to all patches, and looks like a motion
# Of the range. Over this, the common part also looks like a turn or a scale.
_COMMON_MISFIT_SPAN = 0.33


@dataclass(frozen=True, eq=False)
class Matches:
    """Surfels side by side, in the target's frame."""

    source: Surfels
    target: Surfels
    reach_m: float

    @property
    def normals(self) -> Array:
        return normalized(self.source.normals + self.target.normals)

    @property
    def gaps(self) -> Array:
        """Signed distances between the two surfaces."""
        return np.asarray(
            np.einsum("ij,ij->i", self.source.points - self.target.points, self.normals)
        )

    def __add__(self, other: "Matches") -> "Matches":
        return Matches(self.source + other.source, self.target + other.target, self.reach_m)


def match(source: Surfels, target: Band, reach_m: float) -> Matches:
    """Each source surfel with its nearest in the target, if it is in reach and faces that way."""
    source = source[target.faced_by(source)]
    matches = target.surface.match(source.points, source.normals, reach_m)
    return Matches(source[matches.found], target.dense[matches.nearest[matches.found]], reach_m)


def match_corners(corners: Surfels, target: Band, reach_m: float) -> Matches:
    """Each of a source's corners with the nearest of the target's that faces the same way."""
    distances = cdist(corners.points, target.corners.points)
    distances[corners.normals @ target.corners.normals.T < SAME_FACE_COSINE] = np.inf
    found = distances.min(axis=1, initial=np.inf) < reach_m + ROW_SPACING_M / 2
    nearest = distances[found].argmin(axis=1) if found.any() else np.zeros(0, int)
    return Matches(as_two_faces(corners[found]), as_two_faces(target.corners[nearest]), reach_m)


def match_outlines(outlines: Surfels, target: Band, reach_m: float) -> Matches:
    """Each of a source's outlines with the nearest of the target's.

    The more the two cameras' views of it differ, the more of their noise in depth enters the gap.
    """
    distances, nearest = target.outline_tree.query(outlines.points, distance_upper_bound=reach_m)
    found = np.isfinite(distances)
    ours, theirs = outlines[found], target.outlines[nearest[found]]
    cosines = np.einsum("ij,ij->i", ours.normals, theirs.normals)

    def with_depth_noise(side: Surfels) -> Surfels:
        sigmas = side.sigmas * np.sqrt(np.abs(1 - cosines) / 2)
        by_depth = SURFELS_IN_A_STRETCH * _STRETCHES_IN_AN_OUTLINE * sigmas**2
        noise = (side.noise / side.areas + by_depth) * ours.areas
        return replace(side, noise=noise, sigmas=sigmas)[cosines > _OUTLINE_COSINE]

    return Matches(with_depth_noise(ours), with_depth_noise(theirs), reach_m)


def edge_of(
    matches: Matches,
    pair: tuple[str, str],
    T_target_source: Array,
    method: str,
    scan: Scan,
    misfit: float,
    partings: Array | None = None,
) -> Edge | None:
    """The matches' cost near `T_target_source`, blind to the motions that they do not resist.

    `partings` are (matches, 3, errors): how errors of calibration would part the matched points.
    """
    source, target = matches.source, matches.target
    if len(source) < _MIN_MATCHES:
        return None
    # A kernel that is narrower than the noise would throw good points away.
    noise = CHANCE_SIGMAS * np.hypot(source.sigmas, target.sigmas)
    cauchy = cauchy_weights(matches.gaps, np.maximum(_KERNEL_SHARE * matches.reach_m, noise))
    # One pixel at a grazing angle covers much surface, and is still only one pixel.
    areas = cauchy * source.areas
    for kind in (source.background, ~source.background):
        areas[kind] = np.minimum(
            areas[kind], _MAX_AREA_RATIO * np.median(areas[kind].tolist() or 0)
        )
    weights = _weights(matches, areas)
    patches, least = _patches(matches, scan.range_m), _MIN_MISFIT * scan.range_m
    ranges = np.maximum(source.ranges, target.ranges) / scan.range_m
    warp = max(misfit, least) * ranges * np.maximum(ranges, 1)
    weights /= 1 + warp**2 * np.bincount(patches, weights)[patches]
    pivot = weights @ source.points / weights.sum()
    arms = source.points - pivot

    axes = _gicp_axes(matches) if method == "gicp" else matches.normals[:, None]
    axes = axes * np.sqrt(weights)[:, None, None]
    growth = np.einsum("ijk,ik->ij", axes, arms)[..., None]
    jacobian = np.dstack([point_to_plane_jacobian(arms[:, None], axes), growth])
    residuals = np.einsum("ijk,ik->ij", axes, source.points - target.points).ravel()
    normals = source.normals, target.normals
    if not (resisted := keep_resisted(jacobian, arms, normals, areas, scan.size)):
        return None
    rows, free = resisted[0].reshape(-1, SIZE), resisted[1]
    shift = max(_COMMON_MISFIT_SHARE * misfit, least)
    systematic = np.array([*[shift] * 3, *[shift / (_COMMON_MISFIT_SPAN * scan.range_m)] * 4])
    pulls = None if partings is None else rows.T @ (axes @ partings).reshape(len(rows), -1)
    return Edge.of(
        pair, T_target_source, pivot, rows.T @ rows, rows.T @ residuals, free, systematic, pulls
    )


def misfit_m(target: Band, source: Band, T_target_source: Array) -> float:
    """How far apart patches of the two cameras' surfaces stay, at the scene's range."""
    range_m = target.scan.range_m
    matches = match(source.sides[2].transformed(T_target_source), target, _MISFIT_REACH * range_m)
    if len(matches.source) < _MIN_MATCHES:
        return 0.0
    patches = _patches(matches, range_m)
    weights = _weights(matches, matches.source.areas)
    totals, enough = np.bincount(patches, weights), np.bincount(patches) >= _MIN_PATCH_MATCHES
    if not enough.any():
        return 0.0
    ranges = np.maximum(matches.source.ranges, matches.target.ranges) / range_m
    gaps, ranges = (
        np.bincount(patches, weights * each) / totals for each in (matches.gaps, ranges)
    )
    # The pose has soaked up a part of the error, and most of it if there are only a few patches.
    spare = max(1 - SIZE / 2 / enough.sum(), 0.25)
    # Each patch is as likely to be over as under this, so the median is not swayed by noise.
    squares = (gaps / MEDIAN_SIGMAS) ** 2 / spare
    excess = (
        np.maximum(squares - NOISE_ALLOWANCE**2 / totals, _MIN_WARP_SHARE**2 * squares) / ranges**2
    )
    order = np.flatnonzero(enough)[np.argsort(excess[enough])]
    votes = np.cumsum(1 / (1 / totals[order] + (_EQUAL_VOTE_SIGMA * range_m) ** 2))
    return math.sqrt(max(excess[order[np.searchsorted(votes, votes[-1] / 2)]], 0))


def _weights(matches: Matches, areas: Array) -> Array:
    """The inverse variance of each match's gap."""
    return np.asarray(areas / (matches.source.noise + matches.target.noise + _NOISE_FLOOR_M4))


def _patches(matches: Matches, range_m: float) -> Array:
    """A number for each match, which those on one face in one cube of space share."""
    normals = matches.target.normals
    cells = np.floor(matches.target.points / (WARP_PATCH * range_m)).astype(np.int64) % 2**16
    keys = cells @ (4, 2**18, 2**34) + np.abs(normals).argmax(axis=1)
    return np.unique(keys, return_inverse=True)[1]


def fitness(target: Band, source: Band, T_target_source: Array, reach_m: float) -> float:
    """Of the upright surface that each camera should see of the other's, the share that is there.

    Cameras that face each other share little surface, and that is no sign of a bad match.
    A surface that the other camera looks straight through is one.
    """
    there = expected = 0.0
    for seer, seen, T in (
        (target, source, T_target_source),
        (source, target, np.linalg.inv(T_target_source)),
    ):
        surfels = seen.sides[2][upright(seen.sides[2])].transformed(T)
        in_sight = surfels[seer.faced_by(surfels) & (seer.depth_beyond(surfels.points) > -reach_m)]
        there += match(in_sight, seer, reach_m).source.areas.sum()
        corners = as_two_faces(seen.corners.transformed(T))
        corners = corners[seer.faced_by(corners) & (seer.depth_beyond(corners.points) > -reach_m)]
        there += corners.areas[seer.surface.tree.query(corners.points)[0] < reach_m].sum()
        expected += in_sight.areas.sum() + corners.areas.sum()
    return there / expected if expected else 0.0


def _gicp_axes(matches: Matches) -> Array:
    """Three rows a match, which whiten its offset by the sum of two disc-shaped covariances."""
    normals = np.stack([matches.source.normals, matches.target.normals], axis=1)
    covariances = 2 * np.eye(3) - (1 - _GICP_FLATNESS) * normals.transpose(0, 2, 1) @ normals
    return np.linalg.inv(np.linalg.cholesky(covariances / (2 * _GICP_FLATNESS)))

"""Match two cameras' surfels, and sum the matches up as one edge of the pose graph."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from rovi_core.arrays import Array
from rovi_core.transforms import invert, normalized
from rovi_rig.registration.band import Band
from rovi_rig.registration.corners import as_two_faces
from rovi_rig.registration.graph import Edge
from rovi_rig.registration.observability import sift
from rovi_rig.surfaces.surfels import Surfels

_MIN_MATCHES = 10
_AGREEING_COSINE = math.cos(math.radians(30))
_NOISE_FLOOR_M4 = (0.001 * 0.05) ** 2  # no patch 5 cm wide is trusted to under 1 mm
_GICP_FLATNESS = 1e-3
_KERNEL_SHARE = 0.28  # of the reach: a gap this wide counts half
_CORNER_SLACK_M = 0.02
_MAX_AREA_RATIO = 3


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


def match(source: Surfels, target: Band, reach_m: float) -> Matches:
    """Each source surfel with its nearest in the target, if it is in reach and faces that way."""
    source = source[target.faced_by(source)]
    distances, nearest = target.tree.query(source.points, distance_upper_bound=reach_m)
    found = np.flatnonzero(np.isfinite(distances))
    theirs = target.sides[1]
    cosines = np.einsum("ij,ij->i", source.normals[found], theirs.normals[nearest[found]])
    found = found[cosines > _AGREEING_COSINE]
    return Matches(source[found], theirs[nearest[found]], reach_m)


def match_with_corners(source: Surfels, corners: Surfels, target: Band, reach_m: float) -> Matches:
    """The matches of `source`, and those of its `corners` with the target's."""
    faces = match(source, target, reach_m)
    if not (len(corners) and len(target.corners)):
        return faces
    distances = cdist(corners.points, target.corners.points)
    distances[corners.normals @ target.corners.normals.T < _AGREEING_COSINE] = np.inf
    found = distances.min(axis=1) < reach_m + _CORNER_SLACK_M
    ours, theirs = corners[found], target.corners[distances.argmin(axis=1)[found]]
    return Matches(faces.source + as_two_faces(ours), faces.target + as_two_faces(theirs), reach_m)


def edge_of(
    matches: Matches, pair: tuple[str, str], T_target_source: Array, method: str
) -> Edge | None:
    """The matches' cost near `T_target_source`, blind to the motions that they do not resist."""
    source, target = matches.source, matches.target
    if len(source) < _MIN_MATCHES:
        return None
    cauchy = 1 / (1 + (matches.gaps / (_KERNEL_SHARE * matches.reach_m)) ** 2)
    # One pixel at a grazing angle covers much surface, and is still only one pixel.
    areas = cauchy * np.minimum(source.areas, _MAX_AREA_RATIO * np.median(source.areas))
    weights = areas / (source.noise + target.noise + _NOISE_FLOOR_M4)
    pivot = weights @ source.points / weights.sum()
    arms = source.points - pivot

    axes = _gicp_axes(matches) if method == "gicp" else matches.normals[:, None]
    axes = axes * np.sqrt(weights)[:, None, None]
    jacobian = np.concatenate([axes, np.cross(arms[:, None], axes)], axis=2)
    residuals = np.einsum("ijk,ik->ij", axes, source.points - target.points).ravel()
    if not (sifted := sift(jacobian, arms, source.normals, target.normals, areas)):
        return None
    rows, free = sifted[0].reshape(-1, 6), sifted[1]
    return Edge.of(pair, T_target_source, pivot, rows.T @ rows, rows.T @ residuals, free)


def fitness(target: Band, source: Band, T_target_source: Array, reach_m: float) -> float:
    """Of the surface that each camera should see of the other's, the share that is there.

    Cameras that face each other share little surface, and that is no sign of a bad match.
    A surface that the other camera looks straight through is one.
    """
    there = expected = 0.0
    for seer, seen, T in (
        (target, source, T_target_source),
        (source, target, invert(T_target_source)),
    ):
        surfels = seen.sides[2].transformed(T)
        in_sight = surfels[seer.faced_by(surfels) & (seer.depth_beyond(surfels.points) > -reach_m)]
        there += match(in_sight, seer, reach_m).source.areas.sum()
        corners = as_two_faces(seen.corners.transformed(T))
        corners = corners[seer.faced_by(corners) & (seer.depth_beyond(corners.points) > -reach_m)]
        there += corners.areas[seer.tree.query(corners.points)[0] < reach_m].sum()
        expected += in_sight.areas.sum() + corners.areas.sum()
    return there / expected if expected else 0.0


def _gicp_axes(matches: Matches) -> Array:
    """Three rows a match, which whiten its offset by the sum of two disc-shaped covariances."""
    normals = np.stack([matches.source.normals, matches.target.normals], axis=1)
    covariances = 2 * np.eye(3) - (1 - _GICP_FLATNESS) * normals.transpose(0, 2, 1) @ normals
    return np.linalg.inv(np.linalg.cholesky(covariances / (2 * _GICP_FLATNESS)))

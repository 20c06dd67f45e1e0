"""Whether all that a cluster sees could be part of a scene that looks alike from two sides.

Two cameras on opposite sides of such a scene see the same, and so match perfectly in the same
place. Their true poses share far less, and lose. So the scene has to refute every half turn.
"""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import invert, transform_points
from rovi_rig.search.candidates import assess, polished
from rovi_rig.search.cluster import MIN_OBJECT_AREA, Cluster
from rovi_rig.surfaces.free_space import compare
from rovi_rig.surfaces.scan import evidence, sampled

# The axes that are tried, in shares of the range: around where the cameras look.
_AXES_AHEAD, _AXES_RADIUS, _AXES_SPACING = 0.75, 0.65, 0.025
_SAMPLES = 200  # few, since each is tried about some 2000 axes
_MAX_ROUGH_CONFLICT = 0.1  # of the objects' area, before an axis has been polished
_POLISHED_TURNS = 6
_MIN_SHARED_BACKGROUND = 0.1  # a turn that keeps less in view is about the scene's edge
_MAX_CONFLICT_SHARE = 0.06  # a turn that contradicts more is refuted


def possible_symmetry(cluster: Cluster) -> Array | None:
    """A half turn, in the cluster's frame, that lays the scene on itself unrefuted."""
    turns = _likeliest(cluster, _half_turns(cluster))
    if not len(turns):
        return None
    background = evidence(cluster.samples, cluster.range_m) @ cluster.samples.background
    for each in assess(cluster, cluster, np.vstack([turns, polished(cluster, cluster, turns)])):
        if (
            each.hidden / 2 + each.object_area > MIN_OBJECT_AREA  # an object has a twin
            and each.background_area > _MIN_SHARED_BACKGROUND * background
            and each.conflict < _MAX_CONFLICT_SHARE * each.explained
        ):
            return each.T_target_source
    return None


def _half_turns(cluster: Cluster) -> Array:
    """About axes that stand on the floor."""
    T_floor_cluster = cluster.planes[0].T_plane_cluster
    ahead = np.array([0, 0, _AXES_AHEAD * cluster.range_m])
    middle = np.mean(
        [transform_points(T_floor_cluster @ p, ahead) for p in cluster.poses.values()], 0
    )
    steps = np.arange(-_AXES_RADIUS, _AXES_RADIUS, _AXES_SPACING)
    offsets = np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2)
    axes = middle[:2] + offsets[np.hypot(*offsets.T) < _AXES_RADIUS] * cluster.range_m
    turns = np.tile(np.diag([-1.0, -1, 1, 1]), (len(axes), 1, 1))
    turns[:, :2, 3] = 2 * axes
    return np.asarray(invert(T_floor_cluster) @ turns @ T_floor_cluster)


def _likeliest(cluster: Cluster, turns: Array) -> Array:
    """Those that explain most and contradict least. Most are dropped by the first camera."""
    surfels = sampled(cluster.surfels, _SAMPLES)
    areas = evidence(surfels, cluster.range_m)
    objects = areas * ~surfels.background
    weights = np.where(surfels.background, 0.1 * areas, areas)
    explained, against = np.zeros((2, len(turns), len(surfels)), bool)
    for name, scan in cluster.scans.items():
        seen, through, hidden = compare(scan, surfels, invert(cluster.poses[name]) @ turns)
        explained, against = explained | seen | hidden, against | through
        alive = against @ weights < _MAX_ROUGH_CONFLICT * objects.sum()
        turns, explained, against = turns[alive], explained[alive], against[alive]
    scores = explained @ objects - against @ weights / (2 * _MAX_CONFLICT_SHARE)
    return np.asarray(turns[np.argsort(-scores)[:_POLISHED_TURNS]])

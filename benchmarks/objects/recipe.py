"""The usual recipe, as the baseline for speed: curvature point by point, then RANSAC fits."""

import numpy as np
import open3d as o3d
import pyransac3d

from rovi_core.arrays import Array

_NEIGHBOURS = 30
_TOLERANCE_M = 0.003
_ITERATIONS = 1000
"""For each shape. pyransac3d's own defaults are 1000 for a sphere and more for the others."""


def classify_by_recipe(points: Array) -> tuple[str, float]:
    """The shape with most inliers, and the mean curvature. It finds no table and no grasp."""
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points))
    cloud.estimate_normals(o3d.geometry.KDTreeSearchParamKNN(_NEIGHBOURS))
    tree, normals = o3d.geometry.KDTreeFlann(cloud), np.asarray(cloud.normals)
    neighbours = [np.asarray(tree.search_knn_vector_3d(p, _NEIGHBOURS)[1]) for p in points]
    curvature = np.array([np.linalg.eigvalsh(np.cov(normals[each].T))[0] for each in neighbours])
    smoothed = [np.median(curvature[each]) for each in neighbours]
    fitters = {
        "box": pyransac3d.Cuboid(),
        "cylinder": pyransac3d.Cylinder(),
        "sphere": pyransac3d.Sphere(),
    }
    with np.errstate(all="ignore"):
        inliers = {
            kind: len(fitter.fit(points, thresh=_TOLERANCE_M, maxIteration=_ITERATIONS)[-1])
            for kind, fitter in fitters.items()
        }
    best = max(inliers, key=inliers.__getitem__)
    return best if inliers[best] >= 0.4 * len(points) else "irregular", float(np.mean(smoothed))

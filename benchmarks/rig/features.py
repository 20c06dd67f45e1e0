"""The baseline with no starting poses: Open3D's FPFH features, RANSAC and ICP."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import open3d as o3d

from rovi_core.arrays import Array
from rovi_core.camera import rectify_depth
from rovi_core.transforms import invert
from rovi_rig import CameraCapture

_REGISTRATION = o3d.pipelines.registration
_VOXEL = 1 / 40  # of the median depth: 7 cm in a room


def register_by_features(views: Mapping[str, CameraCapture]) -> dict[str, Array]:
    """Every pair, and then the tree of the fittest pairs. The first camera is the world."""
    o3d.utility.random.seed(0)
    o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)
    range_m = float(np.median([np.nanmedian(view.depth_m) for view in views.values()]))
    described = {name: _describe(view, range_m) for name, view in views.items()}
    pairs = {
        (target, source): _register(described[target], described[source], _VOXEL * range_m)
        for target, source in combinations(views, 2)
    }
    poses = {next(iter(views)): np.eye(4)}
    while leaving := [pair for pair in pairs if len(poses.keys() & set(pair)) == 1]:
        target, source = max(leaving, key=lambda pair: pairs[pair].fitness)
        T_target_source = np.array(pairs[target, source].transformation)
        if target in poses:
            poses[source] = poses[target] @ T_target_source
        else:
            poses[target] = poses[source] @ invert(T_target_source)
    return poses


def _describe(view: CameraCapture, range_m: float) -> tuple[Any, Any]:
    depth_m, voxel = rectify_depth(view.depth_m, view.intrinsics), _VOXEL * range_m
    points = view.intrinsics.back_project(depth_m, 2).reshape(-1, 3)
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points[points[:, 2] < 2 * range_m]))
    cloud = cloud.voxel_down_sample(voxel)
    cloud.estimate_normals(o3d.geometry.KDTreeSearchParamHybrid(2 * voxel, 30))
    cloud.orient_normals_towards_camera_location()
    around = o3d.geometry.KDTreeSearchParamHybrid(5 * voxel, 100)
    return cloud, _REGISTRATION.compute_fpfh_feature(cloud, around)


def _register(target: tuple[Any, Any], source: tuple[Any, Any], voxel: float) -> Any:
    checks = [
        _REGISTRATION.CorrespondenceCheckerBasedOnEdgeLength(0.9),
        _REGISTRATION.CorrespondenceCheckerBasedOnDistance(1.5 * voxel),
    ]
    rough = _REGISTRATION.registration_ransac_based_on_feature_matching(
        source[0], target[0], source[1], target[1], True, 1.5 * voxel, checkers=checks
    )
    method = _REGISTRATION.TransformationEstimationPointToPlane()
    return _REGISTRATION.registration_icp(source[0], target[0], voxel, rough.transformation, method)

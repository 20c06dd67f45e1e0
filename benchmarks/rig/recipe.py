"""The baseline from a rough pose: the usual recipe, written plainly with Open3D."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import open3d as o3d
from scipy.spatial.transform import Rotation

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.planes import Plane
from rovi_core.transforms import invert, normalized, pose_difference, rigid
from rovi_rig.registration.graph import connected_to
from rovi_rig.settings import RefineSettings

_ICP = o3d.pipelines.registration
_SETTINGS = RefineSettings(band_height=0.3)
_STRIDE_PX = 2
_MAX_RANGE_M = 6.0
_FLOOR_TOLERANCE_M = 0.02


def refine_plainly(views: Mapping[str, CameraCapture]) -> dict[str, Array]:
    o3d.utility.random.seed(0)
    o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)
    names = list(views)
    poses, pyramids = zip(*(_level(view) for view in views.values()), strict=True)
    edges = {}
    for target, source in combinations(range(len(names)), 2):
        if edge := _register(pyramids[source], pyramids[target]):
            edges[names[target], names[source]] = _ICP.PoseGraphEdge(source, target, *edge)

    refined = dict(zip(names, poses, strict=True))
    connected = [name for name in names if name in connected_to(names[0], edges)]
    graph = _ICP.PoseGraph()
    graph.nodes.extend([_ICP.PoseGraphNode(np.eye(4)) for _ in connected])
    for (first, second), edge in edges.items():
        if first in connected:
            edge.target_node_id, edge.source_node_id = map(connected.index, (first, second))
            graph.edges.append(edge)
    if len(connected) > 1:
        option = _ICP.GlobalOptimizationOption(1.4 * _SETTINGS.voxel_size, reference_node=0)
        criteria = _ICP.GlobalOptimizationConvergenceCriteria()
        _ICP.global_optimization(
            graph, _ICP.GlobalOptimizationLevenbergMarquardt(), criteria, option
        )
    for name, node in zip(connected, graph.nodes, strict=True):
        shift, turn = pose_difference(refined[name], moved := node.pose @ refined[name])
        if (
            shift <= _SETTINGS.max_translation_m
            and math.degrees(turn) <= _SETTINGS.max_rotation_deg
        ):
            refined[name] = moved
    return refined


def _level(view: CameraCapture) -> tuple[Array, list[Any]]:
    """The levelled pose, and the band at three voxel sizes."""
    assert view.T_world_optical is not None
    points = view.intrinsics.back_project(view.depth_m, _STRIDE_PX).reshape(-1, 3)
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points[points[:, 2] < _MAX_RANGE_M]))
    cloud.transform(view.T_world_optical)
    coefficients, _ = _between(cloud, -0.3, 0.3).segment_plane(_FLOOR_TOLERANCE_M, 3, 1000)
    centre = view.T_world_optical[:3, 3]
    floor = Plane(coefficients[:3], coefficients[3]).facing(centre)
    turn = normalized(np.cross(floor.normal, (0, 0, 1))) * math.acos(min(floor.normal[2], 1))
    levelled = rigid(Rotation.from_rotvec(turn).as_matrix(), (*centre[:2], floor.height_of(centre)))
    correction = levelled @ invert(rigid(None, centre))

    band = _between(cloud.transform(correction), -_FLOOR_TOLERANCE_M, _SETTINGS.band_height)
    pyramid = []
    for multiple in (4, 2, 1):
        voxel = multiple * _SETTINGS.voxel_size
        pyramid.append(band.voxel_down_sample(voxel))
        pyramid[-1].estimate_normals(o3d.geometry.KDTreeSearchParamHybrid(2 * voxel, 30))
    return correction @ view.T_world_optical, pyramid


def _register(sources: list[Any], targets: list[Any]) -> tuple[Array, Array] | None:
    """The transform and its information matrix."""
    margin = _SETTINGS.overlap_margin
    low = np.maximum(sources[0].get_min_bound(), targets[0].get_min_bound())[:2] - margin
    high = np.minimum(sources[0].get_max_bound(), targets[0].get_max_bound())[:2] + margin
    if np.maximum(high - low, 0).prod() < _SETTINGS.min_overlap_area:
        return None
    transform, method = np.eye(4), _ICP.TransformationEstimationPointToPlane()
    for source, target, multiple, iterations in zip(
        sources, targets, (4, 2, 1), (50, 30, 14), strict=True
    ):
        reach = 1.4 * multiple * _SETTINGS.voxel_size
        criteria = _ICP.ICPConvergenceCriteria(max_iteration=iterations)
        result = _ICP.registration_icp(source, target, reach, transform, method, criteria)
        transform = result.transformation
    if result.fitness < _SETTINGS.min_fitness:
        return None
    return transform, _ICP.get_information_matrix_from_point_clouds(
        source, target, reach, transform
    )


def _between(cloud: Any, low: float, high: float) -> Any:
    return cloud.crop(o3d.geometry.AxisAlignedBoundingBox((-1e3, -1e3, low), (1e3, 1e3, high)))

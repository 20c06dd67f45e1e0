"""Finding the objects in a 640x480 frame, beside Open3D's plane and DBSCAN on the same frames."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import open3d as o3d

from benchmarks.objects.cluttered_views import LabelledView, cluttered_views
from rovi_core.arrays import Array
from rovi_objects import ObjectAnalyzer, find_objects
from rovi_sim.tabletop.structured_light import KINECT_CAMERA

_FRAMES = 10
_VOXEL_M, _PLANE_M, _LINK_M = 0.004, 0.006, 0.01
_Result = TypeVar("_Result")


def measure_speed(analyzer: ObjectAnalyzer, rng: np.random.Generator) -> dict[str, float]:
    """Medians of processor time. Both start from the depth image."""
    views: list[LabelledView] = []
    while len(views) < _FRAMES:
        views += [each for each in cluttered_views(rng, 1) if each.camera == KINECT_CAMERA]
    ours, theirs, analyses = [], [], []
    for view in views:
        capture, converting = _timed(view.capture)
        found, finding = _timed(find_objects, capture)
        ours.append(converting + finding)
        theirs.append(_timed(_plane_and_dbscan, view)[1])
        analyses += [_timed(analyzer.analyze_segment, capture, s)[1] for s in found.segments[:2]]
    return {
        "segmentation_ms": 1000 * float(np.median(ours)),
        "segmentation_worst_ms": 1000 * max(ours),
        "plane_and_dbscan_ms": 1000 * float(np.median(theirs)),
        "analysis_ms": 1000 * float(np.median(analyses)),
    }


def _plane_and_dbscan(view: LabelledView) -> Array:
    camera = view.camera
    pinhole = o3d.camera.PinholeCameraIntrinsic(camera.width, camera.height, camera.matrix)
    image = o3d.geometry.Image(np.ascontiguousarray(view.depth_mm))
    cloud = o3d.geometry.PointCloud.create_from_depth_image(image, pinhole, depth_trunc=1.5)
    cloud = cloud.voxel_down_sample(_VOXEL_M)
    _, on_plane = cloud.segment_plane(_PLANE_M, ransac_n=3, num_iterations=200)
    return np.asarray(cloud.select_by_index(on_plane, invert=True).cluster_dbscan(_LINK_M, 10))


def _timed(job: Callable[..., _Result], *arguments: object) -> tuple[_Result, float]:
    start = time.process_time()
    return job(*arguments), time.process_time() - start

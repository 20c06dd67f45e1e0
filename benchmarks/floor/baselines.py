"""The two usual ways to do this job in Python."""

import cv2
import numpy as np
import open3d as o3d

from benchmarks.floor.robot import Robot
from rovi_core.arrays import Array

_SQUARE = np.ones((3, 3), np.uint8)


class NumpyFloor:
    """The core's steps with no Python loop over pixels or cells, and every table made beforehand.

    It leaves out the hysteresis, the ids and the cells above the horizon, which is in its favour.
    """

    def __init__(self, robot: Robot) -> None:
        lut, size = robot.lut, robot.cell_size_px
        self._size, self._floor = size, lut.floor_mm.astype(np.float32)
        self._t1, self._t2 = lut.t1_mm, lut.t2_mm
        rows, columns = np.indices(self._floor.shape) * size + (size - 1) / 2
        self._rays = robot.camera.intrinsics.rays(columns, rows).astype(np.float32)
        self._T = robot.camera.pose()
        self._in_range = (self._floor > 0) & (self._floor < 3500)
        usable = np.flatnonzero(self._in_range)
        self._probes = robot.rng.choice(usable, 300, replace=False)
        self._probe_rays = self._rays.reshape(-1, 3)[self._probes]

    def __call__(self, depth_mm: Array) -> list[Array]:
        depth = self.medians(depth_mm).astype(np.float32)
        untilted = depth / (1 - depth * (self._rays @ self._tilt(depth)))
        delta = self._floor - untilted
        known = (depth > 0) & (self._floor > 0)
        bins = known * (np.uint8(1) + (delta >= self._t1) + (delta >= self._t2))
        obstacles = self._outlines((bins >= 2) & (depth < 3500), depth, 3)
        drops = known & self._in_range & (-delta > 1.5 * self._t1)
        return obstacles + self._outlines(drops, self._floor, 8)

    def medians(self, depth_mm: Array) -> Array:
        (rows, columns), size = self._floor.shape, self._size
        cells = depth_mm[: rows * size, : columns * size].reshape(rows, size, columns, size)
        # Less one, the invalid 0 wraps around and sorts last.
        keys = cells.swapaxes(1, 2).reshape(rows, columns, -1) - np.uint16(1)
        keys.sort()
        valid = (keys < 65534).sum(axis=2, dtype=np.int16)
        middle = np.take_along_axis(keys, (np.maximum(valid - 1, 0) // 2)[..., None], 2)[..., 0]
        return np.where(valid > 0, middle + np.uint16(1), 0)

    def _tilt(self, depth: Array) -> Array:
        seen = np.maximum(depth.ravel()[self._probes], 1)
        change = 1 / seen - 1 / self._floor.ravel()[self._probes]
        inliers = np.abs(change) < 2e-4
        for tolerance in (5e-5, 2e-5, 1e-5, 1e-5):
            rays = self._probe_rays[inliers]
            tilt = np.linalg.solve(rays.T @ rays, rays.T @ change[inliers])
            inliers = np.abs(self._probe_rays @ tilt - change) < tolerance
        return tilt

    def _outlines(self, cells: Array, depth: Array, min_area: int) -> list[Array]:
        mask = cv2.morphologyEx(cells.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
        _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
        mask &= (stats[:, cv2.CC_STAT_AREA] >= min_area)[labels]
        outlines = []
        for border in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            column, row = cv2.approxPolyDP(border, 0.5, True)[:, 0].T
            points = self._rays[row, column] * depth[row, column, None] * 1e-3
            outlines.append(points @ self._T[:3, :3].T + self._T[:3, 3])
        return outlines


class CloudFloor:
    """Open3D: a cloud to the same range, 2 cm voxels, a RANSAC plane and DBSCAN on the rest."""

    def __init__(self, robot: Robot) -> None:
        camera = robot.camera.intrinsics
        self._camera = o3d.camera.PinholeCameraIntrinsic(
            camera.width, camera.height, *robot.pinhole
        )

    def __call__(self, depth_mm: Array) -> Array:
        cloud = o3d.geometry.PointCloud.create_from_depth_image(
            o3d.geometry.Image(depth_mm), self._camera, depth_trunc=3.5
        ).voxel_down_sample(0.02)
        _, floor = cloud.segment_plane(0.02, 3, 100)
        return np.asarray(cloud.select_by_index(floor, invert=True).cluster_dbscan(0.05, 5))

"""The two usual ways to do this job in Python."""

from itertools import count
from typing import Any

import cv2
import numpy as np
import open3d as o3d

from benchmarks.floor.robot import Robot
from rovi_core.arrays import Array

_SQUARE = np.ones((3, 3), np.uint8)


class NumpyFloor:
    """The core's steps with no Python loop over pixels or cells, and every table made beforehand.

    Its tilt fit is a plain trimmed one, and it weighs no missing pixels: both are in its favour.
    """

    def __init__(self, robot: Robot) -> None:
        lut, size = robot.lut, robot.cell_size_px
        self._size, self._floor = size, lut.floor_mm.astype(np.float32)
        self._t1, self._t2 = lut.t1_mm, lut.t2_mm
        rows, columns = np.indices(self._floor.shape) * size + (size - 1) / 2
        self._rays = robot.camera.intrinsics.rays(columns, rows).astype(np.float32)
        self._T = robot.camera.pose().astype(np.float32)
        ahead, left, self._rise = np.moveaxis(self._rays @ self._T[:3, :3].T, -1, 0)
        self._reach, self._limit = np.hypot(ahead, left), 3500 / ahead
        self._in_range = (self._floor > 0) & (self._floor < self._limit)
        self._probes = robot.rng.choice(np.flatnonzero(self._in_range), 300, replace=False)
        self._probe_rays = self._rays.reshape(-1, 3)[self._probes]
        self._ids = {kind: np.zeros(self._floor.shape, np.int32) for kind in ("obstacles", "drops")}
        self._new_ids = count(1)

    def __call__(self, depth_mm: Array) -> dict[str, Any]:
        depth = self.medians(depth_mm).astype(np.float32)
        untilted = depth / (1 - depth * (self._rays @ self._tilt(depth)))
        delta, height = self._floor - untilted, 1000 * self._T[2, 3] + untilted * self._rise
        seen, has_floor = depth > 0, self._floor > 0
        bins = (seen & has_floor) * (np.uint8(1) + (delta >= self._t1) + (delta >= self._t2))
        lowered = {
            kind: np.where(ids > 0, self._t1 / 2, self._t1) for kind, ids in self._ids.items()
        }
        raised = np.where(has_floor, delta >= lowered["obstacles"], (height > 75) & (height < 1200))
        obstacles = seen & (depth < self._limit) & raised
        drops = seen & self._in_range & (-delta >= 1.5 * lowered["drops"])
        return {
            "bins": bins,
            "obstacles": self._outlines("obstacles", obstacles, depth, height, 3),
            "drops": self._outlines("drops", drops, self._floor, -height, 8),
        }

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

    def _outlines(
        self, kind: str, cells: Array, depth: Array, height: Array, min_area: int
    ) -> list[dict[str, Any]]:
        mask = cv2.morphologyEx(cells.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
        _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
        ids, found = np.zeros(len(stats), np.int32), []
        for border in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            label = labels[border[0, 0, 1], border[0, 0, 0]]
            left, top, width, rows, area = stats[label]
            if area < min_area:
                continue
            box = np.s_[top : top + rows, left : left + width]
            inside = (labels[box] == label) & cells[box]
            ids[label] = self._ids[kind][box][inside].max() or next(self._new_ids)
            column, row = cv2.approxPolyDP(border, 0.5, True)[:, 0].T
            points = self._rays[row, column] * depth[row, column, None] * 1e-3
            found.append(
                {
                    "id": ids[label],
                    "height_m": height[box][inside].max() * 1e-3,
                    "range_m": (depth[box] * self._reach[box])[inside].min() * 1e-3,
                    "contour": points @ self._T[:3, :3].T + self._T[:3, 3],
                }
            )
        self._ids[kind] = ids[labels]
        return found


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

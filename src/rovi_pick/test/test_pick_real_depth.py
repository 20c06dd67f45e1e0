"""The obstacle map on a real RealSense D435, whose floor stands in for the table."""

import json

import cv2
import numpy as np
import pytest

from rovi_core.camera import CameraCapture, Intrinsics
from rovi_core.transforms import normalized, rigid
from rovi_pick.perception.movers import MoverTracker
from rovi_pick.perception.occupancy import OccupancyGrid

STILL_FRAMES = 10
NO_SPHERES = np.empty((0, 4))


@pytest.mark.parametrize("ahead_m", [1.2, 2.0])
def test_the_flicker_of_a_still_scene_is_no_mover(real_data, ahead_m):
    folder = real_data / "floor-aims-d435"
    lens = json.loads((folder / "camera.json").read_text())
    camera = Intrinsics(*lens["intrinsics"], 640, 480)
    *up, height = np.loadtxt(folder / "planes.txt", usecols=(-4, -3, -2, -1))[0]
    left = normalized(np.cross(up, (0, 0, 1)))
    pose = rigid([np.cross(left, up), left, up], (-ahead_m, 0, height))
    grid, tracker, counts = OccupancyGrid(1, 0, NO_SPHERES), MoverTracker(), []
    for index, path in enumerate(sorted((folder / "depth").iterdir())[:STILL_FRAMES]):
        depth_mm = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
        depth_m = np.where(depth_mm > 0, depth_mm / 1000, np.nan).astype(np.float32)
        capture = CameraCapture(pose, depth_m, camera, index / 10).no_wider_than(215)
        points = capture.points().reshape(-1, 3)
        points = points[(points[:, 2] > 0.025) & grid.contains(points)]
        is_moving = grid.update(capture, points, np.zeros(len(points), bool), NO_SPHERES)
        counts.append(len(tracker.update(capture, points[is_moving], NO_SPHERES)))
    assert len(grid.occupied) > 20
    assert counts == [0] * STILL_FRAMES

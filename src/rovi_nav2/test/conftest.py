import math
from dataclasses import dataclass

import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy, rigid, transform_points

GRID = Intrinsics(53.125, 53.125, 52.5, 29.5, 106, 60)
FRONT = from_xyz_rpy((0.1, 0, 0.5), (0, math.radians(20), 0)) @ T_LINK_OPTICAL


@dataclass
class ExactFloorNode:
    """The grids of a floor node that makes no mistake, straight from the scene's true heights."""

    T_base_optical: np.ndarray
    camera = (GRID.fx, GRID.fy, GRID.cx, GRID.cy)

    @staticmethod
    def box(x, y, size, bottom=0.0):
        from rovi_sim.raycast import Solid  # late, so that other tests run without the simulator

        half = tuple(each / 2 for each in size)
        return Solid("box", half, rigid(translation=(x, y, bottom + half[2])))

    def pit(self, x, y, length, width, depth=0.17):
        return self.box(x, y, (length, width, depth + 0.001), -depth)

    def grids(self, robot, solids=(), pits=(), least_height_m=0.015):
        from rovi_sim.raycast import render_depth

        T = from_xyz_rpy((*robot[:2], 0), (0, 0, robot[2])) @ self.T_base_optical
        depth = render_depth(GRID, T, self.box(0, 0, (40, 40, 20)), solids, pits)
        depth[depth > 10] = 0
        heights = transform_points(T, GRID.back_project(depth))[..., 2]
        kinds = [(depth == 0) | (heights > 1.2), heights > least_height_m, heights < -0.02]
        cells = np.select(kinds, [0, 2, 3], 1).astype(np.uint8)
        return cells, (cells == 2).astype(np.uint8) * 255, np.rint(depth * 1000).astype(np.uint16)


@pytest.fixture
def front():
    return ExactFloorNode(FRONT)


@pytest.fixture
def rear():
    return ExactFloorNode(from_xyz_rpy((0, 0, 0), (0, 0, math.pi)) @ FRONT)

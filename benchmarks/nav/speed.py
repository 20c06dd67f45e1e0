"""The layer's time for a frame, beside marking and ray-tracing the same frame's whole cloud."""

import ctypes
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from rovi_cli.navigation.drive import Drive
from rovi_cli.navigation.floor_camera import T_BASE_LINK
from rovi_core.arrays import Array
from rovi_core.transforms import T_LINK_OPTICAL, rigid
from rovi_sim.mobile.robot import D435

_FRAMES_PER_SAMPLE = 4
_MARGIN_M, _SIDE_CELLS = 10.0, 640
"""The baseline's grid reaches so far behind the start that no ray leaves it."""


class VoxelBaseline:
    """Compiled with the layer's optimization. The cloud is given: making it is not timed."""

    def __init__(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            source, library = Path(__file__).with_name("voxel_baseline.cpp"), f"{folder}/voxel.so"
            flags = ["-std=c++17", "-O3", "-fno-math-errno", "-shared", "-fPIC", "-Wall", "-Wextra"]
            subprocess.run(
                [os.environ.get("CXX", "c++"), *flags, source, "-o", library], check=True
            )
            self._update = ctypes.CDLL(library).update
        self._columns = np.zeros((_SIDE_CELLS, _SIDE_CELLS), np.uint16)
        self.costs = np.full((_SIDE_CELLS, _SIDE_CELLS), 255, np.uint8)
        self.origin = (-_MARGIN_M, -_MARGIN_M)

    def update(self, cloud: Array, T_odom_optical: Array) -> float:
        """The processor time that it took."""
        T = (rigid(translation=(_MARGIN_M, _MARGIN_M, 0)) @ T_odom_optical).astype(np.float32)
        cloud = np.ascontiguousarray(cloud, np.float32)
        grids = self._columns.ctypes, self.costs.ctypes
        started_s = time.thread_time()
        self._update(cloud.ctypes, len(cloud), T.ctypes, _SIDE_CELLS, *grids)
        return time.thread_time() - started_s


def measure(seed: int) -> dict[str, object]:
    """Along one drive at 848x480, so that the memory fills as it does in use."""
    drive, baseline, times_s = Drive([seed, 0], width_px=D435.width), VoxelBaseline(), []
    while not drive.outcome:
        T_odom_optical = drive.world.T_odom_base @ T_BASE_LINK @ T_LINK_OPTICAL
        drive.step()
        if drive.camera and drive.frames % _FRAMES_PER_SAMPLE == 0:
            depth_mm = drive.camera.depth_mm
            cloud = D435.back_project(depth_mm * 1e-3)[depth_mm > 0]
            times_s.append((drive.update_s, baseline.update(cloud, T_odom_optical)))
    layer_ms, voxel_ms = 1000 * np.transpose(times_s)
    return {
        "update_ms": round(float(np.median(layer_ms)), 3),
        "update_ms_p95": round(float(np.percentile(layer_ms, 95)), 3),
        "voxel_baseline_ms": round(float(np.median(voxel_ms)), 2),
        "times_as_fast_as_baseline": round(float(np.median(voxel_ms / layer_ms)), 1),
    }

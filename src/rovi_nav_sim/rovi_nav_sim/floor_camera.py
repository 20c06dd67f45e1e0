"""The simulated robot's depth camera and the floor node's core behind it, with no ROS graph."""

import tempfile
from pathlib import Path

import numpy as np

from rovi_bringup.stacks import share_folder
from rovi_core.config.documents import read_document
from rovi_core.depth import to_millimetres
from rovi_core.transforms import T_LINK_OPTICAL, invert, quaternion_of
from rovi_floor import Detector, Parameters, Supervisor, frame_of
from rovi_nav2 import Observation, observation_of
from rovi_sim.mobile.course_world import CourseWorld
from rovi_sim.mobile.robot import NOD_DEG, nod_of

_OPTICAL = "camera_depth_optical_frame"
_START_S = 1.0
"""A stamp of 0 is no stamp."""


class FloorCamera:
    """As at a robot's first launch: `config/floor.yaml`, the robot's file, TF, and no LUT."""

    def __init__(self, world: CourseWorld, rng: np.random.Generator, half_size: bool) -> None:
        robot, shrink = world.robot, 2 if half_size else 1
        self.intrinsics = robot.camera_at(robot.intrinsics.width // shrink)
        self._world, self._rng, self._folder = world, rng, tempfile.TemporaryDirectory()
        self._noise = robot.noise_at(self.intrinsics.width, world.course.glossy)
        values = read_document(share_folder() / "config" / "floor.yaml")["floor"]["ros__parameters"]
        values |= robot.floor_parameters
        values["cell_size_px"] = Parameters(**values)["cell_size_px"] // shrink
        values["lut_path"] = str(Path(self._folder.name, "floor_lut.yaml"))
        self._parameters = Parameters(**values)
        self.said: list[str] = []
        """What the node would have logged."""
        self._core = Supervisor(self._parameters, self._lookup, lambda: None, self._log)
        self.depth_mm = np.zeros((self.intrinsics.height, self.intrinsics.width), np.uint16)
        self.detector: Detector | None = None
        """Both are those of the last frame."""

    def look(self, time_s: float) -> Observation | None:
        """What the floor node would publish, placed by odometry. None if it cannot see."""
        world, camera, core = self._world, self.intrinsics, self._core
        T_base_link = nod_of(world.acceleration_m_s2, NOD_DEG) @ world.robot.T_base_link
        self.depth_mm = to_millimetres(
            self._noise.apply(world.depth(camera, T_base_link), self._rng)
        )
        clock_s, matrix = _START_S + time_s, camera.matrix.ravel().tolist()
        core.on_camera_info(camera.width, camera.height, matrix, [0.0] * 12, (0, 0), (0, 0, 0, 0))
        frame, stamp_ns = frame_of(self.depth_mm), round(1e9 * clock_s)
        self.detector = core.on_frame(frame, _OPTICAL, stamp_ns, clock_s, clock_s)
        placed, lens = core.next_footprints(clock_s), core.grid_lens()
        if not (self.detector and placed and lens):
            return None
        T_base_optical, footprints = placed
        robot = world.odometry.tolist()
        return observation_of(time_s, robot, T_base_optical, lens, self.detector, footprints)

    def _lookup(self, target: str, source: str, _stamp_ns: int) -> tuple | None:
        """TF, which knows the mount and the odometry, and nothing of how the robot rocks."""
        T_base_frame = {
            self._parameters["base_frame"]: np.eye(4),
            self._parameters["odom_frame"]: invert(self._world.T_odom_base),
            _OPTICAL: self._world.robot.T_base_link @ T_LINK_OPTICAL,
        }
        T = invert(T_base_frame[target]) @ T_base_frame[source]
        return T[:3, 3].tolist(), quaternion_of(T).tolist()

    def _log(self, _level: int, text: str) -> None:
        self.said.append(text)

"""The mobile simulator's parameters."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.settings import Settings, setting
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy
from rovi_sim.mobile.robot import CAMERA_HEIGHT_M, CAMERA_PITCH_DEG, NOD_DEG, Robot, load_robot
from rovi_sim.mobile.world import MAX_OBJECTS
from rovi_sim.noise import StereoNoise

EMPTY_AT_FIRST_S = 15.0
"""Long enough for the floor node to start and calibrate."""
TURN_S = 2.0


@dataclass(frozen=True)
class MobileSettings(Settings):
    seed: int = setting(0, "Draws the objects and the noise.", 0, live=False)
    scene: str = setting(
        "room",
        "`course` is the navigation demo's hall, and `flat` a furnished flat.",
        choices=("room", "course", "flat"),
        live=False,
    )
    robot: str = setting(
        "", "A stock robot or a robot file, for its size, camera and mount.", live=False
    )
    min_range_m: float = setting(
        0.0, "No depth is nearer than this, or than the camera's own least range.", 0, 3
    )
    objects: int = setting(4, "How many objects there are at most.", 0, MAX_OBJECTS)
    come_and_go: bool = setting(True, "Objects arrive and leave in turn; otherwise all stay.")
    noise: bool = setting(True, "Stereo noise and dropouts; otherwise exact depth.")
    glossy: bool = setting(False, "The noise of a real D435 over polished concrete.")
    nod_deg: float = setting(
        NOD_DEG, "Pitch at full acceleration, of which TF knows nothing.", 0, 10
    )
    camera_height_m: float = setting(CAMERA_HEIGHT_M, "Above the floor.", 0.05, 2.5, live=False)
    camera_pitch_deg: float = setting(CAMERA_PITCH_DEG, "Downwards.", -90, 90, live=False)
    cameras: tuple[str, ...] = setting(("camera",), "The depth cameras' names.", live=False)
    mounts: tuple[float, ...] = setting(
        (0.0,),
        "x, y, z, roll, pitch and yaw of each camera in turn. With fewer than six numbers, the "
        "cameras stand over the robot's centre, evenly spread in yaw.",
        live=False,
    )
    width_px: int = setting(
        848,
        "The field of view stays the same. A `robot` has at most its own width.",
        64,
        1920,
        live=False,
    )
    frame_rate_hz: float = setting(15.0, "In simulated time.", 1, 90, live=False)
    speed: float = setting(1.0, "Simulated seconds a second, at most.", 0.01, 100, live=False)

    def noise_of(self, robot: Robot, width_px: int) -> StereoNoise:
        noise = (
            robot.noise_at(width_px, self.glossy) if self.glossy or self.robot else StereoNoise()
        )
        return replace(noise, min_range_m=max(noise.min_range_m, self.min_range_m))

    def camera_poses(self) -> dict[str, Array]:
        """`T_base_link` by name."""
        count = len(self.cameras)
        if len(self.mounts) < 6 and self.robot:
            if count > 1:
                raise InputError(f"mounts: a robot file has one camera, so {count} need mounts")
            return dict.fromkeys(self.cameras, load_robot(self.robot).T_base_link)
        if len(self.mounts) < 6:
            pitch, yaws = math.radians(self.camera_pitch_deg), np.arange(count) * math.tau / count
            rows = np.array([(0, 0, self.camera_height_m, 0, pitch, yaw) for yaw in yaws])
        elif len(self.mounts) == 6 * count:
            rows = np.reshape(self.mounts, (count, 6))
        else:
            raise InputError(f"mounts: {count} cameras need {6 * count} numbers")
        poses = (from_xyz_rpy(row[:3], row[3:]) for row in rows)
        return dict(zip(self.cameras, poses, strict=True))

    def objects_at(self, time_s: float) -> range:
        """They arrive one a turn, stay together for a turn more, and leave in the same order."""
        if not self.come_and_go:
            return range(self.objects)
        if time_s < EMPTY_AT_FIRST_S:
            return range(0)
        turn = int((time_s - EMPTY_AT_FIRST_S) / TURN_S) % (2 * self.objects + 1)
        return range(max(0, turn - self.objects), min(turn + 1, self.objects))

"""The parameters of the two nodes."""

from dataclasses import dataclass

import numpy as np

from rovi_core.arm.settings import GRIPPER_SERVICES, ArmControllerSettings
from rovi_core.arrays import Array
from rovi_core.config.settings import Settings, setting
from rovi_core.errors import InputError

_ARM = "A shipped arm or an arm file; `auto` knows a shipped arm by its joints."


@dataclass(frozen=True)
class TrackerSettings(Settings):
    arm: str = setting("auto", _ARM, live=False)
    hue_deg: float = setting(0.0, "The spheres' hue; 0 is red.", 0, 360)
    hue_tolerance_deg: float = setting(20.0, "How far a pixel's hue may be from it.", 1, 90)
    min_saturation: float = setting(0.5, "Paler pixels belong to no sphere.", 0, 1)
    min_radius_m: float = setting(0.025, "Smaller spheres are passed over.", 0.005, 1)
    max_radius_m: float = setting(0.15, "Larger spheres are passed over.", 0.005, 1)
    min_height_m: float = setting(
        0.12, "A centre lower than this above the arm's base is an object on the table.", -2, 2
    )
    acceleration_m_s2: float = setting(
        0.5, "How sharply the spheres are expected to change course.", 0.01, 20
    )
    forget_after_s: float = setting(3.0, "How long a hidden sphere is still predicted.", 0.1, 60)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_radius_m >= self.max_radius_m:
            raise InputError("min_radius_m must be less than max_radius_m")


@dataclass(frozen=True)
class PickSettings(ArmControllerSettings):
    """Boxes are x, y, z of the lowest corner and then of the highest, in the arm's base frame."""

    arm: str = setting("auto", _ARM, live=False)
    table: tuple[float, ...] = setting(
        (-0.25, -0.7, -0.04, 0.95, 0.7, 0.0),
        "The table top, as a box. Its height is measured, so 0.1 m off will do.",
        -5,
        5,
        live=False,
    )
    basket: tuple[float, ...] = setting(
        (0.3, 0.24, 0.0, 0.62, 0.56, 0.08), "The basket, as a box.", -5, 5, live=False
    )
    avoid_obstacles: bool = setting(
        True, "Off, the arm ignores what moves. For comparison in simulation.", live=False
    )
    clearance_m: float = setting(
        0.03, "The gap kept to what moves, before its uncertainty is added.", 0, 0.3, live=False
    )
    max_attempts: int = setting(3, "Grasps to try before giving up.", 1, 10, live=False)
    stale_after_s: float = setting(
        0.5, "Depth or tracks older than this stop the arm.", 0.1, 5, live=False
    )
    give_up_after_s: float = setting(
        5.0, "Input that stays away for longer ends the pick for good.", 0.1, 600, live=False
    )
    plan_lifetime_s: float = setting(
        60.0, "How long a plan can be confirmed.", 0.1, 3600, live=False
    )
    use_sphere_tracks: bool = setting(
        True, "Off, depth alone finds what moves, and no colour is needed.", live=False
    )
    calibrate_on_arm: bool = setting(
        True, "Off, only the table corrects the fixed camera.", live=False
    )
    assumed_clear_m: float = setting(
        0.2,
        "Unseen space this near the parked arm counts as free. Keep it clear.",
        0,
        2,
        live=False,
    )
    stamp_delay_s: float = setting(
        0.15, "How much older than its stamp an image may be.", 0, 0.5, live=False
    )
    controller_latency_s: float = setting(
        0.2, "A joint that has not followed a command by then is blocked.", 0.05, 2, live=False
    )
    gripper_interface: str = setting(
        "auto",
        "`auto` takes whichever action is served.",
        choices=("auto", "gripper_command", "parallel_gripper_command", "topic"),
        live=False,
    )
    gripper_topic: str = setting(
        "gripper_controller/joint_trajectory", "A JointTrajectory topic.", live=False
    )
    gripper_action: str = setting(
        "gripper_controller/gripper_cmd",
        "A GripperCommand or ParallelGripperCommand action.",
        live=False,
    )
    gripper_services: str = setting(
        GRIPPER_SERVICES,
        "For fingers with no joint. The star stands for `open`, `close` and `stop`.",
        live=False,
    )
    cameras: str = setting(
        "auto",
        "`auto` needs the fixed camera, and uses the wrist's if it sends.",
        choices=("auto", "fixed", "wrist"),
        live=False,
    )
    wrist_min_range_m: float = setting(
        0.35, "The wrist camera's least range. It looks from beyond that.", 0.05, 1, live=False
    )
    silent_after_s: float = setting(
        1.0,
        "Input that is silent for this long by the wall clock has stopped.",
        0.1,
        60,
        live=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if "*" not in self.gripper_services:
            raise InputError("gripper_services: write a * where the name has open or close")
        for name, box in (("table", self.table), ("basket", self.basket)):
            if len(box) != 6 or not np.less(box[:3], box[3:]).all():
                raise InputError(f"{name}: give x, y, z of the lowest corner, then of the highest")

    @property
    def table_camera(self) -> str:
        """The camera that maps the table."""
        return "wrist" if self.cameras == "wrist" else "fixed"

    @property
    def needs_tracks(self) -> bool:
        return self.use_sphere_tracks and self.cameras != "wrist"

    @property
    def table_box(self) -> Array:
        return np.reshape(self.table, (2, 3))

    def basket_box(self, table_height: float) -> Array:
        """Its two corners in the base frame, on a table measured `table_height` metres up."""
        return np.reshape(self.basket, (2, 3)) + np.array([0, 0, table_height - self.table[5]])

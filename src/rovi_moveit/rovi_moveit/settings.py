"""The grasp server's parameters."""

from dataclasses import dataclass

from rovi_core.config.settings import Settings, setting


@dataclass(frozen=True)
class GraspServerSettings(Settings):
    arm: str = setting(
        "panda", "A shipped arm or an arm file, for its gripper, base and `work_area`.", live=False
    )
    parent_link: str = setting(
        "", "The `parent_link` of the SRDF's end effector. Empty is the arm file's gripper link."
    )
    max_tilt_deg: float = setting(
        90.0, "How far from straight down the hand may approach.", 0, 180, live=False
    )
    approach_m: float = setting(0.1, "The straight way in to a grasp, and up from it.", 0.02, 0.5)
    update_scene: bool = setting(True, "Each goal also replaces the objects in MoveIt's scene.")
    stale_after_s: float = setting(2.0, "Older depth answers no goal.", 0.1, 600)

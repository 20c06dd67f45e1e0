"""What the solver can be told, on the command line or as the node's parameters."""

from dataclasses import dataclass

from rovi_core.arm.settings import ArmControllerSettings
from rovi_core.config.settings import Settings, setting

LANDMARKS = ("base", "shoulder", "elbow", "tip", "tape")


@dataclass(frozen=True)
class SolverSettings(Settings):
    """Priors and limits of `calibrate`. A unit other than metres is in the name."""

    landmarks: tuple[str, ...] = setting(
        LANDMARKS, "The landmarks that the arm is fitted to.", choices=LANDMARKS
    )
    silhouette: bool = setting(True, "Finish by aligning the model's outline with the images.")
    joint_frames: str = setting(
        "auto",
        "Also fit each joint's sideways shift and tilt. `auto` does when there are marker poses.",
        choices=("auto", "always", "never"),
    )
    offset_prior_deg: float = setting(3.0, "How far offsets are expected to be from 0.", 1e-6, 30)
    length_prior: float = setting(
        0.03, "How far lengths are expected to be from the URDF's, as a share.", 1e-8, 0.3
    )
    min_captures: int = setting(6, "Refuse a result from fewer good captures.", 3, 1000)
    min_agreement: float = setting(
        0.7, "Reject a photograph in which less of the outline fits the model.", 0, 1
    )
    min_iou: float = setting(0.87, "Reject a given mask that overlaps the model less.", 0, 1)
    max_held_out_mm: float = setting(5.0, "Refuse a result with more held-out error.", 0.01, 1000)
    max_tip_std_mm: float = setting(5.0, "Refuse a result whose tip is less certain.", 0.01, 1000)
    max_image_width: int = setting(1280, "Wider images are scaled down to this.", 160, 8000)
    cameras_only: bool = setting(False, "Find the cameras' poses, and leave the URDF alone.")
    max_camera_std_mm: float = setting(
        30.0, "Refuse a camera whose position is less certain.", 0.01, 1000
    )
    max_camera_std_deg: float = setting(
        1.0, "Refuse a camera whose orientation is less certain.", 0.001, 90
    )
    focal_prior: float = setting(
        0.01, "How far off a focal length may be, as a share. 0 trusts all the intrinsics.", 0, 0.3
    )
    mesh_prior_mm: float = setting(
        1.0, "How far a link's surface is expected to be from its mesh.", 0, 20
    )
    board_measured: bool = setting(
        False, "The board's size was measured, and sets the scale in place of the URDF."
    )


@dataclass(frozen=True)
class NodeSettings(ArmControllerSettings, SolverSettings):
    arm: str = setting("z1", "A shipped arm, or the path of an arm file.", live=False)
    urdf: str = setting("", "Wins over the arm file's URDF.", live=False)
    cameras: tuple[str, ...] = setting(
        ("overhead", "side"), "Fixed cameras, each on `/NAME/color/image`.", live=False
    )
    marker_cameras: tuple[str, ...] = setting(
        (), "Fixed cameras that see a board or a marker on the tip.", live=False
    )
    wrist_cameras: tuple[str, ...] = setting(
        (), "Cameras on the tip that see a fixed board or marker.", live=False
    )
    base_pixels: tuple[str, ...] = setting(
        (), "Where the base is in an image, if you know: `side=320,400`.", live=False
    )
    camera_frames: str = setting(
        "link",
        "Publish each pose for `NAME_link`, or for the optical frame if the driver has no TF.",
        choices=("link", "optical"),
        live=False,
    )
    poses: int = setting(20, "How many poses to capture after the home pose.", 3, 200)
    joint_speed: float = setting(
        0.4, "The fastest joint's mean speed, in rad/s. The URDF's limits hold too.", 0.01, 2
    )
    goal_tolerance: float = setting(
        0.05, "How near the arm must come to a pose, in rad.", 0.001, 0.5
    )
    still_tolerance: float = setting(0.002, "How far a still joint may drift, in rad.", 0, 0.1)
    still_s: float = setting(0.5, "How long the arm must be still before a capture.", 0.05, 30)
    input_timeout_s: float = setting(
        5.0, "How long an input may be silent, by the wall clock.", 0.1, 600
    )
    slide_speed: float = setting(0.05, "A prismatic joint's mean speed, in m/s.", 0.001, 0.5)
    slide_goal_tolerance: float = setting(
        0.005, "`goal_tolerance` for a prismatic joint, in m.", 0.0001, 0.05
    )
    slide_still_tolerance: float = setting(
        0.0005, "`still_tolerance` for a prismatic joint, in m.", 0, 0.01
    )
    plan_timeout_s: float = setting(300.0, "How long a plan waits to be confirmed.", 1, 3600)

    board: str = setting(
        "", "The board to look for, such as `charuco`. Empty takes `/NAME/marker_pose`.", live=False
    )
    serials: tuple[str, ...] = setting(
        (), "`NAME=SERIAL` each, to store with the poses. The launch file sets it.", live=False
    )

    def for_solver(self) -> SolverSettings:
        return SolverSettings(**{name: getattr(self, name) for name in SolverSettings.rules()})

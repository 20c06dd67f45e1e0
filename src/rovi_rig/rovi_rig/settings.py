"""What can be set, for the library, the verb and the node."""

from dataclasses import dataclass

import numpy as np

from rovi_core.config.settings import Settings, setting
from rovi_core.freshness import STILL_IMAGES
from rovi_core.transforms import from_xyz_rpy

ICP_METHODS = ("point_to_plane", "gicp")
T_UPRIGHT_WORLD = {"z": np.eye(4), "y": from_xyz_rpy((0, 0, 0), (np.pi / 2, 0, 0)).round()}
"""From a world with that axis up to one with z up, in which all the work is done."""


@dataclass(frozen=True)
class RefineSettings(Settings):
    icp: bool = setting(False, "Register the cameras to one another after levelling them.")
    icp_method: str = setting("point_to_plane", "What registration minimizes.", choices=ICP_METHODS)
    voxel_size: float = setting(0.02, "The finest of the three voxel sizes, in metres.", 0.002, 0.2)
    band_height: float = setting(10.0, "Points up to this many metres high are matched.", 0.05, 10)
    overlap_margin: float = setting(0.5, "Metres by which each footprint is grown.", 0, 10)
    min_overlap_area: float = setting(1.0, "Square metres that a pair's footprints share.", 0, 1000)
    min_fitness: float = setting(0.3, "A pair with a lower fitness is dropped.", 0, 1)
    gravity_penalty_weight: float = setting(
        10.0, "How firmly roll and pitch stay at their levelled values.", 0, 1e6
    )
    max_rotation_deg: float = setting(5.0, "A larger turn by registration is refused.", 0, 45)
    max_translation_m: float = setting(0.1, "A larger shift by registration is refused.", 0, 1)
    max_floor_tilt_deg: float = setting(
        15.0, "A plane further from level, by the starting pose, is not the floor.", 0.1, 45
    )
    max_floor_offset_m: float = setting(
        0.15, "A plane further from height 0, by the starting pose, is not the floor.", 0.001, 5
    )
    search: bool = setting(False, "Find poses that are far off or not given, then refine them.")
    estimate_depth_scale: bool = setting(
        True, "Allow for a camera whose depth reads long or short."
    )
    max_uncertainty_m: float = setting(0.25, "A less certain position is not trusted.", 0, 10)
    max_uncertainty_deg: float = setting(3.0, "A less certain orientation is not trusted.", 0, 45)


@dataclass(frozen=True)
class NodeSettings(RefineSettings):
    cameras: tuple[str, ...] = setting(
        ("camera0", "camera1", "camera2", "camera3"), "The cameras' names.", live=False
    )
    world_frame: str = setting("world", "A frame on the floor, with z up.", live=False)
    frames: int = setting(15, "A capture is the median of this many frames.", 1, 30)
    capture_timeout_s: float = setting(10.0, "A camera silent for so long is left out.", 0.1, 600)
    still_images: bool = setting(False, STILL_IMAGES)
    capture_folder: str = setting("", "Where captures are saved. Empty is beside the result.")
    check_period_s: float = setting(
        0.0, "Seconds between checks that the cameras still agree. 0 is never.", 0, 86400
    )
    check_tolerance_m: float = setting(
        0.02, "Two cameras disagree if their surfaces have moved this far apart.", 0.001, 1
    )
    serials: tuple[str, ...] = setting(
        (), "`NAME=SERIAL` each, to store with the poses. The launch file sets it.", live=False
    )

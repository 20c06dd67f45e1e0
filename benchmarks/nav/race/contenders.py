"""What each contender adds to Nav2: its components, and its block of parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rovi_bringup.stacks import share_folder
from rovi_core.config.documents import read_document
from rovi_core.config.robot_file import HEADROOM_M
from rovi_floor import Parameters
from rovi_sim.mobile.robot import Robot

DEPTH_TOPIC, INFO_TOPIC = "/camera/depth/image", "/camera/depth/camera_info"

_LEAST_HEIGHT_M, _MARKING_RANGE_M = 0.035, 1.5
"""The peers must find a book of 4 cm, and not the floor ahead when the robot nods."""
_SUNKEN_M, _SUNKEN_RANGE_M = 0.1, 2.5
"""The peers know no drops, but can mark points that lie this far under the floor."""
_SUNKEN = {"min_obstacle_height": -2.0, "max_obstacle_height": -_SUNKEN_M}


@dataclass(frozen=True)
class Component:
    package: str
    plugin: str
    name: str
    remappings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Contender:
    components: list[Component] = field(default_factory=list)
    parameters: list[dict[str, Any]] = field(default_factory=list)
    """Parameter files, to go over nav2_bringup's."""


def node_block(name: str, **values: object) -> dict[str, Any]:
    return {name: {"ros__parameters": values}}


def _rovi(robot: Robot, shrink: int) -> Contender:
    shipped = [read_document(share_folder() / "config" / f) for f in ("floor.yaml", "nav2.yaml")]
    node = Component("rovi_floor", "rovi_floor::FloorNode", "floor")
    cell_px = Parameters(**robot.floor_parameters)["cell_size_px"] // shrink
    overrides = node_block("floor", **robot.floor_parameters | {"cell_size_px": cell_px})
    return Contender([node], [*shipped, overrides])


def _voxel_layer(robot: Robot) -> dict[str, Any]:
    """Thin voxels, of which the lowest holds the floor, so that its rays clear nothing above."""
    top_m = robot.height_m + HEADROOM_M
    cloud = {"topic": "/points", "data_type": "PointCloud2", "obstacle_max_range": _MARKING_RANGE_M}
    return {
        "plugin": "nav2_costmap_2d::VoxelLayer",
        "z_resolution": _LEAST_HEIGHT_M,
        "z_voxels": 16,
        "min_obstacle_height": -2.0,
        "observation_sources": "mark sunken clear",
        "mark": cloud | {"min_obstacle_height": _LEAST_HEIGHT_M, "max_obstacle_height": top_m},
        "sunken": cloud | _SUNKEN | {"obstacle_max_range": _SUNKEN_RANGE_M},
        "clear": cloud
        | {"marking": False, "clearing": True, "raytrace_max_range": 3.0}
        | {"min_obstacle_height": -_SUNKEN_M, "max_obstacle_height": 2.0},
    }


def _stvl(robot: Robot) -> dict[str, Any]:
    """A mark lasts 20 s out of view, and about a second where the camera would see it."""
    camera, top_m = robot.intrinsics, robot.height_m + HEADROOM_M
    cloud = {"topic": "/points", "data_type": "PointCloud2", "clear_after_reading": True}
    marks = cloud | {"obstacle_range": _MARKING_RANGE_M, "filter": "voxel"}
    return {
        "plugin": "spatio_temporal_voxel_layer/SpatioTemporalVoxelLayer",
        "voxel_decay": 20.0,
        "track_unknown_space": True,
        "observation_sources": "mark sunken clear",
        "mark": marks | {"min_obstacle_height": _LEAST_HEIGHT_M, "max_obstacle_height": top_m},
        "sunken": marks | _SUNKEN | {"obstacle_range": _SUNKEN_RANGE_M},
        "clear": cloud
        | {"marking": False, "clearing": True, "decay_acceleration": 100.0}
        | {"min_z": robot.min_range_m + 0.1, "max_z": _MARKING_RANGE_M}
        | {"horizontal_fov_angle": 1.8 * math.atan(camera.cx / camera.fx)}
        | {"vertical_fov_angle": 1.8 * math.atan(camera.cy / camera.fy)}
        | {"sensor_frame": "camera_depth_optical_frame"},
    }


def _on_a_cloud(
    layer: Callable[[Robot], dict[str, Any]], every_full_px: int, robot: Robot, shrink: int
) -> Contender:
    components, image, every_px = [], DEPTH_TOPIC, max(every_full_px // shrink, 1)
    if every_px > 1:
        remappings = f"in/image_raw:={image}", "out/image_raw:=/small/image"
        components.append(
            Component("image_proc", "image_proc::CropDecimateNode", "small", remappings)
        )
        image = "/small/image"
    plugin = "depth_image_proc::PointCloudXyzNode"
    components.append(Component("depth_image_proc", plugin, "cloud", (f"image_rect:={image}",)))
    block = node_block("small", decimation_x=every_px, decimation_y=every_px)
    for costmap, before in (
        ("local_costmap", ["voxel_layer"]),
        ("global_costmap", ["static_layer", "obstacle_layer"]),
    ):
        plugins = [*before, "depth_layer", "inflation_layer"]
        block[costmap] = node_block(costmap, plugins=plugins, depth_layer=layer(robot))
    return Contender(components, [block])


CONTENDERS: dict[str, Callable[[Robot, int], Contender]] = {
    "lidar": lambda *_: Contender(),
    "rovi": _rovi,
    "voxel": partial(_on_a_cloud, _voxel_layer, 4),
    "stvl": partial(_on_a_cloud, _stvl, 4),
    "voxel_every_pixel": partial(_on_a_cloud, _voxel_layer, 1),
    "stvl_every_pixel": partial(_on_a_cloud, _stvl, 1),
}
"""Each takes the robot, and the number by which its camera's resolution is divided."""

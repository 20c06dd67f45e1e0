"""An analysis in an Open3D window."""

import os
import sys
from typing import Any

import numpy as np
import open3d as o3d

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import rigid
from rovi_objects.analysis import ObjectAnalysis, SceneAnalysis
from rovi_objects.capture import Capture
from rovi_objects.geometry.points import random_subset
from rovi_objects.geometry.solids import OrientedBox
from rovi_objects.grasping.gripper import Gripper
from rovi_objects.verdict import verdict_of


def geometries(capture: Capture, scene: SceneAnalysis, gripper: Gripper) -> list[Any]:
    """The scene in grey, each object in its verdict's colour with its box, and the hand."""
    shown = [_cloud(random_subset(capture.points, 100_000), np.full(3, 0.7))]
    for result in (each for each in scene.objects if isinstance(each, ObjectAnalysis)):
        color = np.array(verdict_of(result).color[::-1]) / 255
        shown += [_cloud(result.body.points, color), _wireframe(result.shape.box, color)]
        if grasp := result.grasp:
            for centre, half in zip(*gripper.boxes(grasp.width), strict=True):
                part = OrientedBox(grasp.pose @ rigid(None, centre), 2 * half)
                shown.append(_wireframe(part, np.zeros(3)))
    return shown


def show(capture: Capture, scene: SceneAnalysis, gripper: Gripper) -> None:
    """Returns when the window is closed."""
    window = o3d.visualization.Visualizer()
    headless = sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    # Open3D warns on standard output, which is for results.
    with o3d.utility.VerbosityContextManager(o3d.utility.VerbosityLevel.Error):
        if headless or not window.create_window("rovi analyze"):
            raise InputError("--visualize: cannot open a window here; use --picture PNG")
        for geometry in reversed(geometries(capture, scene, gripper)):
            window.add_geometry(geometry)
        if capture.camera is not None:
            window.get_view_control().set_front((0, 0, -1))
            window.get_view_control().set_up((0, -1, 0))
        window.run()
        window.destroy_window()


def _cloud(points: Array, color: Array) -> Any:
    return o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points)).paint_uniform_color(color)


def _wireframe(box: OrientedBox, color: Array) -> Any:
    corners, edges = o3d.utility.Vector3dVector(box.corners), o3d.utility.Vector2iVector(box.EDGES)
    return o3d.geometry.LineSet(corners, edges).paint_uniform_color(color)

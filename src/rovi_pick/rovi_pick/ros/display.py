"""Markers for RViz."""

from collections.abc import Sequence

import numpy as np
from visualization_msgs.msg import Marker

from rovi_core.arrays import Array
from rovi_core.transforms import rigid
from rovi_objects.gripper import load_gripper
from rovi_pick.grasping import Pick
from rovi_pick.tracking import Track
from rovi_ros.markers import marker

_GREEN, _AMBER, _BLUE = (0.1, 0.8, 0.3), (1.0, 0.7, 0.1), (0.2, 0.5, 1.0, 0.3)


def track_markers(tracks: Sequence[Track]) -> list[Marker]:
    """Each sphere, with an arrow to where it will be in a second."""
    markers = []
    for track in tracks:
        now, next_ = track.positions(track.time_s + np.arange(2))
        markers += [
            marker(
                Marker.SPHERE, "spheres", (*_AMBER, 0.6), 2 * track.radius, pose=rigid(None, now)
            ),
            marker(Marker.ARROW, "velocities", _AMBER, (0.01, 0.02, 0), points=[now, next_]),
        ]
    return markers


def plan_markers(path: Array, pick: Pick | None) -> list[Marker]:
    """The tool's way, and for a grasp the box around the object and the hand on it."""
    markers = [marker(Marker.LINE_STRIP, "path", _GREEN, 0.006, points=path)]
    if pick:
        model, grasp = pick.model, pick.grasp
        markers.append(
            marker(Marker.CUBE, "object", _BLUE, model.extents, pose=model.T_base_object)
        )
        for centre, half in zip(*load_gripper("panda").boxes(grasp.opening), strict=True):
            pose = grasp.pose @ rigid(None, centre)
            markers.append(marker(Marker.CUBE, "hand", (*_GREEN, 0.5), 2 * half, pose=pose))
    return markers

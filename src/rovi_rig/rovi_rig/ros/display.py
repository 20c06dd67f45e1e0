"""The cameras' clouds before and after, for RViz."""

from collections.abc import Mapping

from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_rig.drawing.picture import band_points, color_of
from rovi_ros.markers import marker, replacing_all

_MAX_POINTS = 1500


def before_and_after(
    views: Mapping[str, CameraCapture],
    poses: Mapping[str, Array],
    band_height: float,
    world_frame: str,
) -> tuple[MarkerArray, MarkerArray]:
    """A namespace and a colour for each camera. Before is pale."""
    before: list[Marker] = []
    after: list[Marker] = []
    for index, (name, refined) in enumerate(poses.items()):
        floor, upright = band_points(views[name], refined, band_height)
        points = [*_at_most(floor, _MAX_POINTS // 3), *_at_most(upright, _MAX_POINTS)]
        rough = views[name].T_world_optical
        for markers, pose, alpha in ((before, rough, 0.35), (after, refined, 1.0)):
            if pose is None:
                continue
            color = (*color_of(index), alpha)
            markers.append(marker(Marker.POINTS, name, color, 0.012, pose=pose, points=points))
            markers.append(marker(Marker.CUBE, name, color, (0.09, 0.025, 0.025), pose=pose))
    header = Header(frame_id=world_frame)
    return replacing_all(before, header), replacing_all(after, header)


def _at_most(points: Array, count: int) -> Array:
    return points[:: len(points) // count + 1]

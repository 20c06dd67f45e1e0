"""The near edges of /floor/footprints, as a cloud that Nav2's collision monitor can read.

On request it also publishes a LaserScan.
"""

from dataclasses import dataclass

import numpy as np
from rclpy.node import Node
from rovi_msgs.msg import FloorFootprintArray
from sensor_msgs.msg import PointCloud2, PointField

from rovi_core.config.settings import Settings, setting
from rovi_nav2.edges import near_edge_points
from rovi_nav2.ros.scan_publisher import ScanPublisher
from rovi_ros.parameters import Parameters
from rovi_ros.qos import SENSOR_INPUT
from rovi_ros.run import run_node

_FIELDS = [
    PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
    for index, name in enumerate("xyz")
]


@dataclass(frozen=True)
class CollisionPointsSettings(Settings):
    source: str = setting("floor", "The prefix of the floor node's topics.", live=False)
    height_m: float = setting(
        0.25, "Of every point: between the monitor's `min_height` and `max_height`.", -2, 2
    )
    spacing_m: float = setting(0.01, "The most between two points of an edge.", 0.005, 0.5)
    publish_scan: bool = setting(False, "Also publish a `LaserScan` on `SOURCE/scan`.", live=False)
    scan_view_deg: float = setting(
        100.0, "The scan's width, around the camera's heading.", 10, 360, live=False
    )
    scan_step_deg: float = setting(1.0, "Between two of its bearings.", 0.1, 10, live=False)


class CollisionPoints(Node):
    """Answers each frame once, so it is silent when the floor node is."""

    def __init__(self) -> None:
        super().__init__("collision_points")
        self._settings = Parameters(self, CollisionPointsSettings)
        settings = self._settings.current
        source = settings.source
        if settings.publish_scan:
            ScanPublisher(self, source, settings.scan_view_deg, settings.scan_step_deg)
        self._cloud = self.create_publisher(PointCloud2, f"{source}/collision_points", 2)
        self.create_subscription(
            FloorFootprintArray, f"{source}/footprints", self._on_footprints, SENSOR_INPUT
        )

    def _on_footprints(self, message: FloorFootprintArray) -> None:
        self._cloud.publish(to_cloud(message, self._settings.current))


def to_cloud(message: FloorFootprintArray, settings: CollisionPointsSettings) -> PointCloud2:
    edges = [np.empty((0, 2))]
    for footprint in message.footprints:
        polygon = np.reshape([(p.x, p.y) for p in footprint.polygon.points], (-1, 2))
        edges.append(near_edge_points(polygon, settings.spacing_m))
    points = np.insert(np.concatenate(edges), 2, settings.height_m, axis=1).astype("<f4")
    return PointCloud2(
        header=message.header,
        height=1,
        width=len(points),
        fields=_FIELDS,
        point_step=3 * points.itemsize,
        row_step=points.nbytes,
        data=points.tobytes(),
        is_dense=True,
    )


def main() -> int:
    return run_node(CollisionPoints)

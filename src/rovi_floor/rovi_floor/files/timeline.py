"""results.mcap: a ROS 2 bag of what the node would have published, with TF and the map."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import import_extra
from rovi_core.transforms import quaternion_of
from rovi_floor.drawing import DROP, FREE, OBSTACLE, UNKNOWN
from rovi_floor.files.record import Detection, FrameRecord, MapSnapshot

TIMELINE_NAME = "results.mcap"
_JAZZYS_BAG_VERSION = 9
_LINE_STRIP, _DELETE_ALL = 4, 3
_NAMESPACES = {OBSTACLE: "obstacles", DROP: "drops", UNKNOWN: "unknown"}
_RGB = {
    UNKNOWN: (180, 100, 230),
    FREE: (70, 150, 90),
    OBSTACLE: (255, 77, 25),
    DROP: (51, 128, 255),
}
_LOW_RGB, _UNJUDGED_GREY, _LOW_BIN = (255, 200, 40), 70, 2
_ENCODINGS = {1: "mono8", 2: "16UC1", 3: "rgb8"}
"""By the bytes in a pixel."""


@contextmanager
def timeline_in(folder: Path, odom_frame: str) -> Iterator["Timeline"]:
    rosbag2 = import_extra("rosbags.rosbag2", TIMELINE_NAME)
    bag = folder / Path(TIMELINE_NAME).stem
    writer = rosbag2.Writer(
        bag, version=_JAZZYS_BAG_VERSION, storage_plugin=rosbag2.StoragePlugin.MCAP
    )
    writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    with writer:
        yield Timeline(writer, odom_frame)
    # The file holds a copy of the folder's metadata.yaml.
    (bag / TIMELINE_NAME).rename(folder / TIMELINE_NAME)
    shutil.rmtree(bag)


class Timeline:
    def __init__(self, writer: Any, odom_frame: str) -> None:
        typesys = import_extra("rosbags.typesys", TIMELINE_NAME)
        self._writer, self._store = writer, typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
        self._base_frame, self._odom_frame = "", odom_frame
        self._connections: dict[str, Any] = {}
        self._stamp_ns = self._logged_ns = 0
        self._state = ""
        self._map: MapSnapshot | None = None

    def add(self, record: FrameRecord) -> None:
        # A player needs times that go forwards, even where a driver's stamps do not.
        self._stamp_ns, self._logged_ns = record.stamp_ns, max(record.stamp_ns, self._logged_ns + 1)
        self._base_frame = record.base_frame
        links = [
            self._transform(T, parent, child)
            for T, parent, child in (
                (record.T_odom_base, self._odom_frame, self._base_frame),
                (record.T_base_camera, self._base_frame, record.camera_frame),
            )
            if T is not None
        ]
        if links:
            self._write("/tf", self._new("tf2_msgs/TFMessage", transforms=links))
        if record.state != self._state:
            self._state = record.state
            self._write(
                "/floor/state", self._new("std_msgs/String", data=record.state), latched=True
            )
        images = dict(record.images)
        if "cells" in images:
            images["preview"] = _preview(record)
            self._write("/floor/camera_info", self._camera_info(record))
        for name, pixels in images.items():
            self._write(f"/floor/{name}", self._image(pixels, record.camera_frame))
        self._write("/floor/markers", self._markers(record))
        self.add_map(record.map)

    def add_map(self, so_far: MapSnapshot | None) -> None:
        """At the last frame's time, unless it is there already."""
        if so_far is None or so_far is self._map:
            return
        self._map = so_far
        height, width = so_far.occupancy.shape
        header = self._header(self._odom_frame)
        info = self._new(
            "nav_msgs/MapMetaData",
            map_load_time=header.stamp,
            resolution=so_far.resolution_m,
            width=width,
            height=height,
            origin=self._pose(*so_far.origin),
        )
        data = so_far.occupancy.astype(np.int8).ravel()
        grid = self._new("nav_msgs/OccupancyGrid", header=header, info=info, data=data)
        self._write("/floor/map", grid, latched=True)

    def _write(self, topic: str, message: Any, latched: bool = False) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store, offered_qos_profiles=[_qos(latched)]
            )
        data = self._store.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], self._logged_ns, data)

    def _new(self, kind: str, *values: Any, **fields: Any) -> Any:
        return self._store.types[kind.replace("/", "/msg/")](*values, **fields)

    def _header(self, frame: str) -> Any:
        stamp = self._new("builtin_interfaces/Time", *divmod(self._stamp_ns, 10**9))
        return self._new("std_msgs/Header", stamp, frame)

    def _pose(self, x: float = 0.0, y: float = 0.0) -> Any:
        level = self._new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
        return self._new("geometry_msgs/Pose", self._new("geometry_msgs/Point", x, y, 0.0), level)

    def _transform(self, T_parent_child: Array, parent: str, child: str) -> Any:
        xyz = self._new("geometry_msgs/Vector3", *T_parent_child[:3, 3])
        xyzw = self._new("geometry_msgs/Quaternion", *quaternion_of(T_parent_child))
        pose = self._new("geometry_msgs/Transform", xyz, xyzw)
        return self._new("geometry_msgs/TransformStamped", self._header(parent), child, pose)

    def _image(self, pixels: Array, frame: str) -> Any:
        height, width = pixels.shape[:2]
        step = pixels.nbytes // height
        data = np.frombuffer(pixels.tobytes(), np.uint8)
        fields = self._header(frame), height, width, _ENCODINGS[step // width], 0, step, data
        return self._new("sensor_msgs/Image", *fields)

    def _camera_info(self, record: FrameRecord) -> Any:
        height, width = record.images["cells"].shape
        lens, cell = record.camera, record.cell_size_px
        cx, cy = ((centre + 0.5) / cell - 0.5 for centre in (lens.cx, lens.cy))
        p = np.array([[lens.fx / cell, 0, cx, 0], [0, lens.fy / cell, cy, 0], [0, 0, 1, 0]])
        return self._new(
            "sensor_msgs/CameraInfo",
            header=self._header(record.camera_frame),
            height=height,
            width=width,
            distortion_model="plumb_bob",
            d=np.zeros(5),
            k=p[:, :3].ravel(),
            r=np.eye(3).ravel(),
            p=p.ravel(),
            binning_x=0,
            binning_y=0,
            roi=self._new("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False),
        )

    def _markers(self, record: FrameRecord) -> Any:
        markers = [self._marker(action=_DELETE_ALL)]
        listed = [thing for thing in record.things if thing.outline is not None]
        markers += [self._strip(_NAMESPACES[t.kind], t, t.outline, 0.01) for t in listed]
        markers += [self._strip("footprints", t, t.footprint, 0.02) for t in listed]
        return self._new("visualization_msgs/MarkerArray", markers)

    def _strip(self, namespace: str, thing: Detection, corners: Any, width_m: float) -> Any:
        closed = np.vstack([corners, corners[:1]]).tolist()
        return self._marker(
            ns=namespace,
            id=thing.id % 2**31,
            type=_LINE_STRIP,
            scale=self._new("geometry_msgs/Vector3", width_m, 0.0, 0.0),
            color=self._new("std_msgs/ColorRGBA", *(c / 255 for c in _RGB[thing.kind]), 1.0),
            points=[self._new("geometry_msgs/Point", *corner) for corner in closed],
        )

    def _marker(self, **fields: Any) -> Any:
        header, nothing = self._header(self._base_frame), np.empty(0, np.uint8)
        plain = {
            **dict.fromkeys(("ns", "texture_resource", "text", "mesh_resource"), ""),
            **dict.fromkeys(("id", "type", "action"), 0),
            **dict.fromkeys(("frame_locked", "mesh_use_embedded_materials"), False),
            **dict.fromkeys(("points", "colors", "uv_coordinates"), ()),
            "header": header,
            "pose": self._pose(),
            "scale": self._new("geometry_msgs/Vector3", 0.0, 0.0, 0.0),
            "color": self._new("std_msgs/ColorRGBA", 0.0, 0.0, 0.0, 0.0),
            "lifetime": self._new("builtin_interfaces/Duration", 0, 0),
            "texture": self._new("sensor_msgs/CompressedImage", header, "", nothing),
            "mesh_file": self._new("visualization_msgs/MeshFile", "", nothing),
        }
        return self._new("visualization_msgs/Marker", **plain | fields)


def _preview(record: FrameRecord) -> Array:
    """In the colours of /floor/preview."""
    cells, mask, bins, depth = (record.images[name] for name in ("cells", "mask", "bins", "depth"))
    colors = np.array([_RGB[kind] for kind in range(len(_RGB))], np.uint8)[cells]
    unjudged = (cells == UNKNOWN) & (mask == 0)
    colors[unjudged] = np.where(depth[unjudged, None] > 0, _UNJUDGED_GREY, 0)
    colors[(cells == OBSTACLE) & (bins == _LOW_BIN)] = _LOW_RGB
    return np.asarray(colors)


def _qos(latched: bool) -> Any:
    ros = import_extra("rosbags.interfaces", TIMELINE_NAME)
    unset = ros.QosTime(0, 0)
    return ros.Qos(
        history=ros.QosHistory.KEEP_LAST,
        depth=1 if latched else 10,
        reliability=ros.QosReliability.RELIABLE,
        durability=ros.QosDurability.TRANSIENT_LOCAL if latched else ros.QosDurability.VOLATILE,
        deadline=unset,
        lifespan=unset,
        liveliness=ros.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )

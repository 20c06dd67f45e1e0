"""Between ROS messages and arrays."""

import array

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, TransformStamped, Vector3
from numpy.typing import ArrayLike
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.depth import to_metres, to_millimetres
from rovi_core.errors import InputError
from rovi_core.readers.messages import raw_depth_of
from rovi_core.transforms import from_xyz_quaternion, quaternion_of


def seconds_of(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def to_stamp(seconds: float) -> Time:
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def depth_of(image: Image) -> Array:
    """Metres, NaN where unknown. Raises InputError for a message that is not sound depth."""
    return to_metres(raw_depth_of(image, "depth image"))


def to_image(pixels: Array, encoding: str, header: Header) -> Image:
    height, width = pixels.shape[:2]
    image = Image(header=header, height=height, width=width, encoding=encoding)
    image.step = pixels.nbytes // height
    # Any other sequence is checked element by element, which takes longer than a frame lasts.
    image.data = array.array("B", pixels.tobytes())
    return image


def to_depth_image(depth_m: Array, header: Header) -> Image:
    return to_image(to_millimetres(depth_m), "16UC1", header)


def to_camera_info(camera: Intrinsics, header: Header) -> CameraInfo:
    model = "rational_polynomial" if len(camera.distortion) > 5 else "plumb_bob"
    return CameraInfo(
        header=header,
        width=camera.width,
        height=camera.height,
        distortion_model="equidistant" if camera.fisheye else model,
        d=list(camera.distortion) or [0.0] * (4 if camera.fisheye else 5),
        k=camera.matrix.ravel(),
        r=np.eye(3).ravel(),
        p=np.column_stack([camera.matrix, np.zeros(3)]).ravel(),
    )


def xyz_of(point: Point | Vector3) -> Array:
    return np.array([point.x, point.y, point.z])


def to_point(xyz: ArrayLike) -> Point:
    x, y, z = np.asarray(xyz, dtype=float).tolist()
    return Point(x=x, y=y, z=z)


def to_vector(xyz: ArrayLike) -> Vector3:
    x, y, z = np.asarray(xyz, dtype=float).tolist()
    return Vector3(x=x, y=y, z=z)


def to_pose(transform: Array) -> Pose:
    x, y, z, w = quaternion_of(transform).tolist()
    return Pose(position=to_point(transform[:3, 3]), orientation=Quaternion(x=x, y=y, z=z, w=w))


def to_transform(T_parent_child: Array, parent: str, child: str, stamp: Time) -> TransformStamped:
    message = TransformStamped(header=Header(stamp=stamp, frame_id=parent), child_frame_id=child)
    message.transform.translation = to_vector(T_parent_child[:3, 3])
    message.transform.rotation = to_pose(T_parent_child).orientation
    return message


def matrix_of(message: Pose | TransformStamped) -> Array:
    if isinstance(message, Pose):
        xyz, turn = xyz_of(message.position), message.orientation
    else:
        xyz, turn = xyz_of(message.transform.translation), message.transform.rotation
    xyzw = np.array([turn.x, turn.y, turn.z, turn.w])
    if not (np.isfinite([*xyz, *xyzw]).all() and xyzw.any()):
        raise InputError(f"not a pose: position {xyz}, quaternion {xyzw}")
    return from_xyz_quaternion(xyz, xyzw)

"""Between the library's types and their messages."""

import array
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rovi_msgs.msg import ObjectAnalysis, ObstacleTrack, ObstacleTracks
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_quaternion, normalized
from rovi_objects import Grasp
from rovi_pick.planning.request import Selection
from rovi_pick.spheres.tracking import Track
from rovi_ros.convert import seconds_of, to_point, to_pose, to_stamp, to_vector, xyz_of


def to_header(time_s: float, frame: str) -> Header:
    return Header(stamp=to_stamp(time_s), frame_id=frame)


def to_tracks(tracks: Sequence[Track], header: Header) -> ObstacleTracks:
    return ObstacleTracks(
        header=header,
        tracks=[
            ObstacleTrack(
                id=track.id,
                position=to_point(track.state[:3]),
                velocity=to_vector(track.state[3:]),
                radius=float(track.radius),
                covariance=track.covariance.ravel(),
                last_seen=to_stamp(track.last_seen_s),
            )
            for track in tracks
        ],
    )


def tracks_of(message: ObstacleTracks, base: str) -> list[Track]:
    """One bad track spoils the message, since the rest would make the way look clear."""
    if message.header.frame_id != base:
        raise InputError(f"tracks are in '{message.header.frame_id}', not '{base}'")
    tracks, time_s = [], seconds_of(message.header.stamp)
    for each in message.tracks:
        state = np.concatenate([xyz_of(each.position), xyz_of(each.velocity)])
        covariance = np.reshape(each.covariance, (6, 6))
        if not (np.isfinite([*state, *covariance.flat, each.radius]).all() and each.radius > 0):
            raise InputError(f"track {each.id} is not finite, or has no radius")
        tracks.append(
            Track(each.id, time_s, state, covariance, each.radius, seconds_of(each.last_seen))
        )
    return tracks


def selection_of(analysis: ObjectAnalysis) -> Selection:
    """In the message's frame."""
    turn, extents = analysis.pose.orientation, xyz_of(analysis.extents)
    xyzw, centre = [turn.x, turn.y, turn.z, turn.w], xyz_of(analysis.pose.position)
    grasps = [
        Grasp(
            xyz_of(each.point),
            normalized(xyz_of(each.approach)),
            normalized(xyz_of(each.closing)),
            each.width,
            each.opening,
            each.confidence,
        )
        for each in analysis.grasps
    ]
    numbers = [*xyzw, *centre, *extents, *(n for g in grasps for n in (*g.pose.flat, g.opening))]
    is_rigid = any(xyzw) and all(np.linalg.det(grasp.pose) > 0.99 for grasp in grasps)
    if not (np.isfinite(numbers).all() and is_rigid):
        raise InputError("the analysis has a pose or a grasp that is not finite and rigid")
    return Selection(from_xyz_quaternion(centre, xyzw), extents, grasps)


def to_path(poses: Sequence[Array], header: Header) -> Path:
    return Path(header=header, poses=[PoseStamped(header=header, pose=to_pose(T)) for T in poses])


def to_cloud(points: Array, header: Header) -> PointCloud2:
    return PointCloud2(
        header=header,
        height=1,
        width=len(points),
        fields=[
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate("xyz")
        ],
        point_step=12,
        row_step=12 * len(points),
        data=array.array("B", points.astype("<f4").tobytes()),
        is_dense=True,
    )

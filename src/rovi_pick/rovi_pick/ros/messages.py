"""Between the library's types and their messages."""

import array
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rovi_msgs.msg import ObstacleTrack, ObstacleTracks
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_pick import panda
from rovi_pick.control import LOOKAHEAD_S
from rovi_pick.tracking import Track
from rovi_ros.convert import seconds_of, to_point, to_pose, to_stamp, to_vector, xyz_of


def base_header(time_s: float) -> Header:
    return Header(stamp=to_stamp(time_s), frame_id=panda.BASE_FRAME)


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


def tracks_of(message: ObstacleTracks) -> list[Track]:
    """One bad track spoils the message, since the rest would make the way look clear."""
    if message.header.frame_id != panda.BASE_FRAME:
        raise InputError(f"tracks are in '{message.header.frame_id}', not '{panda.BASE_FRAME}'")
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


def to_trajectory(names: Sequence[str], positions: Sequence[float] | Array) -> JointTrajectory:
    """With no stamp, so that it starts when it arrives."""
    point = JointTrajectoryPoint(
        positions=list(map(float, positions)),
        time_from_start=Duration(nanosec=round(LOOKAHEAD_S * 1e9)),
    )
    return JointTrajectory(joint_names=list(names), points=[point])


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

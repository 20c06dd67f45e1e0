"""The floor node on Gazebo's depth and odometry, with the layer's memory behind it."""

import math

import numpy as np
from rovi_msgs.msg import FloorFootprintArray
from sensor_msgs.msg import CameraInfo, Image
from tf2_ros import StaticTransformBroadcaster

from rovi_bringup.running import running_stack
from rovi_core.transforms import from_xyz_quaternion, from_xyz_rpy, invert, transform_points
from rovi_nav2 import DROP, OBSTACLE, VOID, FloorMemory, Observation
from rovi_ros.convert import seconds_of, to_stamp, to_transform, xyz_of
from rovi_ros.frames import Frames

FRAME_S = 0.1
# From config/gazebo/floor.sdf.
MOUNT = from_xyz_rpy((0, 0, 0.5), (0, 0.349, 0))
LOW_THINGS = {"board": (1.55, 0.6), "shoe": (1.88, -0.58), "cable": (2.7, -0.8)}
RAMP_X, EDGE_X = 3.4, 7.0


class Listener:
    """Does what the plugin does, for a machine with no Nav2."""

    def __init__(self, probe):
        self.memory, self.T_odom_base, self._frames = FloorMemory(), np.eye(4), Frames(probe.node)
        self._grids = [probe.watch(Image, f"/floor/{name}") for name in ("cells", "mask", "depth")]
        self._footprints = probe.watch(FloorFootprintArray, "/floor/footprints")
        self._infos = probe.watch(CameraInfo, "/floor/camera_info")

    def frame_after(self, time_s):
        latest = [topic[-1] for topic in (self._footprints, *self._grids) if topic]
        stamps = {seconds_of(message.header.stamp) for message in latest}
        return len(latest) == 4 and len(stamps) == 1 and min(stamps) > time_s and latest

    def observe(self, message, *images):
        stamp, pose, k = message.header.stamp, message.camera_pose, self._infos[-1].k
        T = self.T_odom_base = self._frames.lookup("odom", message.header.frame_id, stamp)
        rotation = [getattr(pose.rotation, axis) for axis in "xyzw"]
        grids = (
            np.frombuffer(image.data, kind).reshape(image.height, image.width)
            for image, kind in zip(images, (np.uint8, np.uint8, np.uint16), strict=True)
        )
        voids = [
            np.array([xyz_of(point) for point in each.polygon.points])
            for each in message.footprints
            if each.kind == each.UNKNOWN
        ]
        robot = *T[:2, 3], math.atan2(T[1, 0], T[0, 0])
        T_base_optical = from_xyz_quaternion(xyz_of(pose.translation), rotation)
        camera = k[[0, 4, 2, 5]]
        frame = Observation(seconds_of(stamp), robot, T_base_optical, camera, *grids, voids)
        self.memory.observe(frame)

    def free_ahead_m(self):
        x, y, _ = transform_points(invert(self.T_odom_base), self.memory.points()).T
        return x[(x > 0) & (np.abs(y) < 0.25)].min(initial=np.inf)


def test_the_robot_marks_low_things_climbs_the_ramp_and_stops_at_the_stairs(start_gazebo):
    arguments = {"camera": False, "use_sim_time": True, "floor.calibration_s": 1.0}
    # Gazebo stands still between steps, for as long as a busy machine needs.
    arguments |= {"floor.stale_after_s": 600.0, "floor.tf_timeout_s": 5.0}
    with running_stack("depth_perception", arguments) as (_, probe), start_gazebo(probe) as gazebo:
        mount = StaticTransformBroadcaster(probe.node)
        mount.sendTransform(to_transform(MOUNT, "base_footprint", "camera_link", to_stamp(0)))
        listener = Listener(probe)
        while not listener.frame_after(0):
            gazebo.drive(0, 0, FRAME_S)
            assert gazebo.time_s < 120, probe.states("/floor/state")[-1:]

        warned_from_m = 0.0
        while listener.free_ahead_m() > 0.6:
            gazebo.drive(0.5, 0, FRAME_S)
            due_s = gazebo.time_s - 2.5 * FRAME_S
            listener.observe(*probe.wait_for(lambda s=due_s: listener.frame_after(s), "a frame"))
            x = listener.T_odom_base[0, 3]
            assert x < EDGE_X - 0.4, "the robot does not stop"
            if abs(x + listener.free_ahead_m() - EDGE_X) < 0.25:
                warned_from_m = max(warned_from_m, EDGE_X - x)

    print(f"stopped {EDGE_X - x:.2f} m before the edge, first marked from {warned_from_m:.2f} m")
    assert EDGE_X - x < 0.8, "the ramp or its landing stopped the robot"
    assert warned_from_m > 1.2
    edge = np.vstack([listener.memory.points(kind) for kind in (DROP, VOID)])[:, :2]
    for y in np.arange(-0.5, 0.51, 0.1):
        assert np.linalg.norm(edge - (EDGE_X, y), axis=1).min() < 0.1
    obstacles = listener.memory.points(OBSTACLE)[:, :2]
    gaps = {name: np.linalg.norm(obstacles - xy, axis=1) for name, xy in LOW_THINGS.items()}
    assert {name for name, gap in gaps.items() if gap.min() < 0.06} == set(LOW_THINGS)
    assert np.min(list(gaps.values()), axis=0)[obstacles[:, 0] < RAMP_X].max() < 0.5

"""Nav2's planner and controller drive the simulated robot, on the real floor node."""

import os

import numpy as np
from nav_msgs.msg import Odometry
from tf2_ros import StaticTransformBroadcaster

from rovi_bringup.running import running_stack
from rovi_ros.convert import seconds_of, to_stamp, to_transform, xyz_of
from rovi_sim.mobile.course import draw_course

SEED = int(os.environ.get("ROVI_COURSE_SEED", 0))
SERVERS = "planner_server", "controller_server"


def test_nav2_reaches_the_goal_past_every_hazard(start_nav2):
    arguments = {"robot_mode": "sim", "seed": SEED, "sim.scene": "course", "sim.width_px": 424}
    arguments |= {"sim.frame_rate_hz": 10, "sim.speed": 0.5, "sim.glossy": True}
    arguments |= {"floor.cell_size_px": 4, "floor.calibration_s": 1.0}
    goal = draw_course(np.random.default_rng(SEED)).goal
    with running_stack("depth_perception", arguments) as (stack, probe):
        localizer = StaticTransformBroadcaster(probe.node)
        localizer.sendTransform(to_transform(np.eye(4), "map", "odom", to_stamp(0)))
        odometry = probe.watch(Odometry, "/odom", keep=1)
        probe.wait_for_state("/floor/state", "RUNNING")
        with start_nav2(probe, SERVERS, stack.environment, sim_time=True) as nav2:
            # As Nav2's default behaviour tree does, plan again every second.
            while np.linalg.norm(xyz_of(odometry[-1].pose.pose.position)[:2] - goal) > 0.3:
                now_s = seconds_of(odometry[-1].header.stamp)
                print(f"{now_s:.0f} s:", xyz_of(odometry[-1].pose.pose.position).round(2))
                if (plan := nav2.plan(*goal)).path.poses:
                    nav2.follow(plan.path)
                probe.wait_for(lambda s=now_s: seconds_of(odometry[-1].header.stamp) > s + 1, "1 s")
                assert "the robot hit" not in stack.output
                assert "the robot fell" not in stack.output
                assert now_s < 180, f"stuck at {odometry[-1].pose.pose.position}"
    print(f"arrived at {now_s:.0f} s of simulated time")

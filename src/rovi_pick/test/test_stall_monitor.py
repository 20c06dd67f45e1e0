"""The check for a blocked arm, on a drive that gets its commands late and unevenly."""

import numpy as np
import pytest

from rovi_pick.robot.control import LOOKAHEAD_S, limit_acceleration
from rovi_pick.robot.state import RobotState, StallMonitor
from rovi_sim.pick.drive import Drive

PERIOD_S, LATENCY_S = 0.05, 0.2


def first_fault_s(arm, goals, busy_steps, transit_steps, blocked_from_s=np.inf):
    """Make for each goal for a second. A busy controller misses joint states, and sends late."""
    drive, monitor = Drive(arm.park, arm.low, arm.high, arm.max_speed), StallMonitor(arm, LATENCY_S)
    joints, velocity, in_transit, free_at, stepped_s = arm.park, 0 * arm.park, [], 0, -PERIOD_S
    for step in range(20 * len(goals)):
        time_s = step * PERIOD_S
        if time_s <= blocked_from_s:
            joints = drive.advance(PERIOD_S).copy()
        if step >= free_at:
            state = RobotState(time_s, joints, 0.0)
            if monitor.fault(state):
                return time_s
            wanted = np.clip((goals[step // 20] - joints) / LOOKAHEAD_S, -1, 1)
            velocity, stepped_s = limit_acceleration(wanted, velocity, time_s - stepped_s), time_s
            monitor.note(state, aim := joints + LOOKAHEAD_S * velocity)
            busy = busy_steps()
            free_at = step + busy + 1
            in_transit.append((step + busy + transit_steps(), aim))
        while in_transit and in_transit[0][0] <= step:
            drive.follow(np.array([LOOKAHEAD_S]), in_transit.pop(0)[1][None])
    return None


@pytest.mark.parametrize("seed", range(10))
def test_a_free_arm_is_never_called_blocked_though_its_commands_are_late(arm, seed):
    rng = np.random.default_rng(seed)
    goals = arm.park + rng.uniform(-0.4, 0.4, (20, len(arm.park)))
    busy, transit = lambda: rng.choice([0, 0, 0, 1, 2, 3, 6]), lambda: rng.integers(4)
    assert first_fault_s(arm, goals, busy, transit) is None


@pytest.mark.parametrize("transit_steps", range(4))
def test_a_blocked_arm_is_noticed_in_time_without_efforts(arm, transit_steps):
    goals = np.array([arm.park + np.eye(len(arm.park))[0] * 2] * 2)
    assert 1 < first_fault_s(arm, goals, lambda: 0, lambda: transit_steps, 1) < 1.26


def test_a_busy_controller_still_notices(arm):
    goals = np.array([arm.park + np.eye(len(arm.park))[0] * 2] * 2)
    assert 1 < first_fault_s(arm, goals, lambda: 2, lambda: 1, 1) < 1.6

"""What lies between a `Command` and the simulated arm: the node's clients, and the driver."""

import numpy as np

from rovi_core.arm.braking import Brake
from rovi_core.arm.gripping import GripperGoals
from rovi_pick import Command, RobotState
from rovi_pick.robot.manipulator import Manipulator
from rovi_sim.pick.drivers import JointReports, gripper_driver
from rovi_sim.pick.world import World


class Controllers:
    """A command takes a step to arrive, as it does over topics on a busy machine."""

    def __init__(self, world: World, arm: Manipulator) -> None:
        robot, driver = world.layout.robot, world.layout.driver
        self.reports, self.goals = JointReports(driver), GripperGoals()
        self._world, self._arm, self._brake = world, arm, Brake()
        self._gripper = gripper_driver(driver, world.move_fingers, abs(robot.open - robot.closed))
        self.reported_joints = arm.park
        self._opening: float | None = None
        self._in_transit: tuple | None = None
        self._finger, self._is_driving = robot.open, False

    def send(self, command: Command | None) -> None:
        arm, now_s = self._arm, self._world.time_s
        trajectory = command.trajectory if command else None
        if command and (command.joints is not None or self._is_driving):
            self._is_driving = command.joints is not None
            if trajectory:
                self._brake.note_trajectory(trajectory)
                self._in_transit = trajectory.times_s, trajectory.positions, trajectory.velocities
            if not self._is_driving:
                self._brake.engage(has_ramp=bool(trajectory))
        if braking := self._brake.command(now_s):
            self._in_transit = None, braking[0][None], braking[1]
        if command and command.opening is not None and command.opening != self._opening:
            self._opening, robot = command.opening, self._world.layout.robot
            if arm.mount.joint:
                object_at = None if command.opening else arm.finger_position(command.object_width)
                self.goals.request(arm.finger_position(command.opening), object_at)
            else:
                self._world.move_fingers(robot.open if command.opening else robot.closed)

    def exchange(self) -> RobotState | None:
        """Deliver what was sent, and give the joint state if one is due."""
        world, count = self._world, len(self._arm.joints)
        if self._in_transit and self.reports.is_alive:
            times_s, positions, more = self._in_transit
            if times_s is None:
                world.arm.follow(np.array([more]), positions, 0 * positions)
            else:
                world.arm.follow(times_s - world.time_s, positions, more)
        self._in_transit = None
        if (goal := self.goals.next_goal(self._finger)) is not None:
            self._gripper.begin(goal)
        if result := self._gripper.update(world.time_s, world.finger_position):
            self.goals.conclude(result)
        if (report := self.reports.at(world.time_s, *world.joint_states())) is None:
            return None
        positions, _, efforts = report
        self.reported_joints, self._finger = positions[:count], float(positions[count])
        self._brake.observe(world.time_s, positions[:count])
        opening = self._arm.opening_of(self._finger) if self._arm.mount.joint else np.nan
        return RobotState(
            world.time_s, positions[:count], opening, efforts[:count], self.goals.is_busy
        )

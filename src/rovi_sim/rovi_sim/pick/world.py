"""The physics of the pick scene, and its ground truth."""

from pathlib import Path

import numpy as np
import pybullet
import pybullet_data
from pybullet_utils.bullet_client import BulletClient

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_quaternion, rigid
from rovi_sim.pick.drive import Drive
from rovi_sim.pick.scene import BASKET, TABLE, Layout, basket_walls
from rovi_sim.ycb import add_to_bullet

JOINT_RATE_HZ = 20
URDF = Path(pybullet_data.getDataPath(), "franka_panda", "panda.urdf")
ARM_JOINTS = tuple(f"panda_joint{number}" for number in range(1, 8))
FINGER_JOINTS = ("panda_finger_joint1", "panda_finger_joint2")
_START = np.array([0.0, -0.85, 0.0, -2.3, 0.0, 1.45, np.pi / 4])
_OPEN_M = 0.04
_FINGER_SPEED_M_S = 0.1
_GRIP_FORCE_N = 40.0
_STEP_S = 1 / 240
_STEPS_A_CHECK = 6
_NEAR_M = 0.05


class World:
    """Grasps hold by friction alone. The spheres push nothing; touching one is recorded."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.time_s = layout, 0.0
        self.least_clearance_m = _NEAR_M
        """Between a sphere and the arm or the object, so far. Zero or less is a collision."""
        self.hit_fixture = False
        """Whether the arm has touched the table or the basket."""
        self.client = client = BulletClient(pybullet.DIRECT)
        client.setGravity(0, 0, -9.81)
        client.setTimeStep(_STEP_S)
        self._fixtures = [self._add_box(box) for box in (TABLE, *basket_walls())]
        self.object = add_to_bullet(client, layout.model, layout.T_world_model)
        self._shapes = [
            client.createCollisionShape(client.GEOM_SPHERE, radius=flight.radius)
            for flight in layout.flights
        ]
        flags = client.URDF_IGNORE_VISUAL_SHAPES
        self._robot = client.loadURDF(str(URDF), useFixedBase=True, flags=flags)
        joints = [
            client.getJointInfo(self._robot, i) for i in range(client.getNumJoints(self._robot))
        ]
        self._links = {joint[12].decode(): joint[0] for joint in joints}
        names = ["panda_link0", *self._links]
        self.parents = {joint[12].decode(): names[joint[16] + 1] for joint in joints}
        driven = [joint for joint in joints if joint[1].decode() in ARM_JOINTS + FINGER_JOINTS]
        self._joints = [joint[0] for joint in driven]
        low, high, effort, speed = np.array([joint[8:12] for joint in driven]).T
        self._forces = [*effort[:7], _GRIP_FORCE_N, _GRIP_FORCE_N]
        self.arm = Drive(_START, low[:7], high[:7], speed[:7])
        self.gripper = Drive(np.array([_OPEN_M]), low[7:8], high[7:8], _FINGER_SPEED_M_S)
        for joint, position in zip(self._joints, (*_START, _OPEN_M, _OPEN_M), strict=True):
            client.resetJointState(self._robot, joint, position)
        self._gear_fingers()

    def close(self) -> None:
        self.client.disconnect()

    def advance(self, duration_s: float) -> None:
        client = self.client
        for step in range(round(duration_s / _STEP_S)):
            self.time_s += _STEP_S
            (finger,) = self.gripper.advance(_STEP_S)
            client.setJointMotorControlArray(
                self._robot,
                self._joints,
                client.POSITION_CONTROL,
                targetPositions=[*self.arm.advance(_STEP_S), finger, finger],
                positionGains=[0.5] * len(self._joints),
                forces=self._forces,
            )
            client.stepSimulation()
            if step % _STEPS_A_CHECK == 0:
                self._note_contacts()

    def joint_states(self) -> tuple[Array, Array]:
        """Positions and velocities of the arm's joints, then the fingers'."""
        states = self.client.getJointStates(self._robot, self._joints)
        return np.array([state[0] for state in states]), np.array([state[1] for state in states])

    def link_poses(self) -> dict[str, Array]:
        """`T_world_link` by name."""
        indices = list(self._links.values())
        states = self.client.getLinkStates(self._robot, indices, computeForwardKinematics=True)
        poses = (self._matrix(*state[4:6]) for state in states)
        return {"panda_link0": np.eye(4), **dict(zip(self._links, poses, strict=True))}

    def sphere_positions(self) -> Array:
        return np.reshape([flight.position(self.time_s) for flight in self.layout.flights], (-1, 3))

    @property
    def T_world_model(self) -> Array:
        T_world_mass = from_xyz_quaternion(*self.client.getBasePositionAndOrientation(self.object))
        return T_world_mass @ rigid(translation=-self.layout.model.centre_of_mass)

    @property
    def object_in_basket(self) -> bool:
        """It is between the walls, on the floor, and out of the fingers."""
        centre = np.array(self.client.getBasePositionAndOrientation(self.object)[0])
        inside = ((BASKET[0] < centre) & (centre < BASKET[1]))[:2].all()
        resting = self.client.getClosestPoints(self.object, self._fixtures[0], 0.005)
        return bool(
            inside and resting and not self.client.getContactPoints(self.object, self._robot)
        )

    def _matrix(self, xyz: Array, xyzw: Array) -> Array:
        return rigid(np.reshape(self.client.getMatrixFromQuaternion(xyzw), (3, 3)), xyz)

    def _add_box(self, box: Array) -> int:
        client = self.client
        shape = client.createCollisionShape(client.GEOM_BOX, halfExtents=(box[1] - box[0]) / 2)
        body = client.createMultiBody(0, shape, basePosition=box.mean(axis=0))
        client.changeDynamics(body, -1, lateralFriction=0.8)
        return int(body)

    def _gear_fingers(self) -> None:
        """Two motors that each push with all their force would let the pair drift sideways."""
        client, (left, right) = self.client, self._joints[7:]
        gear = client.createConstraint(
            self._robot,
            left,
            self._robot,
            right,
            client.JOINT_GEAR,
            (1, 0, 0),
            (0, 0, 0),
            (0, 0, 0),
        )
        client.changeConstraint(gear, gearRatio=-1, erp=0.1, maxForce=5 * _GRIP_FORCE_N)

    def _note_contacts(self) -> None:
        client = self.client
        for shape, centre in zip(self._shapes, self.sphere_positions(), strict=True):
            for body in (self._robot, self.object):
                for point in client.getClosestPoints(
                    -1, body, _NEAR_M, collisionShapeA=shape, collisionShapePositionA=centre
                ):
                    self.least_clearance_m = min(self.least_clearance_m, point[8])
        self.hit_fixture |= any(
            point[2] in self._fixtures and point[3] >= 0 and point[8] <= 0
            for point in client.getContactPoints(self._robot)
        )

"""The physics of the pick scene, and its ground truth."""

import tempfile
from pathlib import Path

import numpy as np
import pybullet
from pybullet_utils.bullet_client import BulletClient

from rovi_core.arrays import Array
from rovi_core.transforms import rigid
from rovi_sim.pick.drive import Drive
from rovi_sim.pick.scene import TABLE, Flight, Layout, basket_walls
from rovi_sim.ycb import add_to_bullet

JOINT_RATE_HZ = 20
_FINGER_SPEED_M_S = 0.1
_STEP_S = 1 / 240
_STEPS_A_CHECK = 6
_NEAR_M = 0.05
_SOFT_PADS = {
    "lateralFriction": 1.0,
    "spinningFriction": 0.1,
    "frictionAnchor": True,
    "contactStiffness": 30000.0,
    "contactDamping": 1000.0,
}


class World:
    """Grasps hold by friction alone. What flies pushes nothing; touching it is recorded."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.time_s, robot = layout, 0.0, layout.robot
        self.least_clearance_m = _NEAR_M
        """Between what flies and the arm or the object, so far. Zero or less is a collision."""
        self.touched = ""
        """The first thing at rest that the arm or the object has hit."""
        self.client = client = BulletClient(pybullet.DIRECT)
        client.setGravity(0, 0, -9.81)
        client.setTimeStep(_STEP_S)
        self._table = self.add_box(TABLE)
        self._fixtures = [self._table, *map(self.add_box, basket_walls(robot.basket))]
        self.object = add_to_bullet(client, layout.model, layout.T_world_model)
        self.others = [add_to_bullet(client, *each) for each in layout.others]
        for body in self.others:  # nothing should touch them, so they need cost no time
            client.changeDynamics(body, -1, activationState=client.ACTIVATION_STATE_ENABLE_SLEEPING)
        self._obstacles = [*self.others, *map(self.add_box, layout.standing)]
        self._shapes = [self._shape_of(flight) for flight in layout.flights]
        self.robot = self._load(robot.urdf)
        joints = [
            client.getJointInfo(self.robot, i) for i in range(client.getNumJoints(self.robot))
        ]
        self._links = {joint[12].decode(): joint[0] for joint in joints}
        names = [robot.base, *self._links]
        self.parents = {joint[12].decode(): names[joint[16] + 1] for joint in joints}
        driven = [joint for joint in joints if joint[1].decode() in robot.joints + robot.fingers]
        self._joints = [joint[0] for joint in driven]
        low, high, effort, speed = np.array([joint[8:12] for joint in driven]).T
        self._forces = [*effort[:-2], robot.grip_force_n, robot.grip_force_n]
        self.arm = Drive(robot.start, low[:-2], high[:-2], speed[:-2])
        self.gripper = Drive(high[-1:], low[-1:], high[-1:], _FINGER_SPEED_M_S)
        self._finger, self._finger_travel_m = float(high[-1]), 0.0
        for joint, position in zip(self._joints, (*robot.start, *high[-2:]), strict=True):
            client.resetJointState(self.robot, joint, position)
        self._gear_fingers()

    def close(self) -> None:
        self.client.disconnect()

    def advance(self, duration_s: float) -> None:
        client = self.client
        for step in range(round(duration_s / _STEP_S)):
            self.time_s += _STEP_S
            (finger,) = self.gripper.advance(_STEP_S)
            self._finger_travel_m += abs(finger - self._finger)
            if self._finger_travel_m < self.layout.finger_travel_m:
                self._finger = finger
            client.setJointMotorControlArray(
                self.robot,
                self._joints,
                client.POSITION_CONTROL,
                targetPositions=[*self.arm.advance(_STEP_S), self._finger, self._finger],
                positionGains=[0.5] * len(self._joints),
                forces=self._forces,
            )
            client.stepSimulation()
            if step % _STEPS_A_CHECK == 0:
                self._note_contacts()

    def joint_states(self) -> tuple[Array, Array, Array]:
        """Positions, velocities and efforts of the arm's joints, then the two fingers'."""
        states = self.client.getJointStates(self.robot, self._joints)
        positions, velocities, efforts = np.array([(s[0], s[1], s[3]) for s in states]).T
        return positions, velocities, efforts

    def link_poses(self) -> dict[str, Array]:
        """`T_world_link` by name."""
        indices = list(self._links.values())
        states = self.client.getLinkStates(self.robot, indices, computeForwardKinematics=True)
        poses = (self._matrix(*state[4:6]) for state in states)
        return {self.layout.robot.base: np.eye(4), **dict(zip(self._links, poses, strict=True))}

    def flight_positions(self) -> Array:
        return np.reshape([flight.position(self.time_s) for flight in self.layout.flights], (-1, 3))

    def object_poses(self) -> list[Array]:
        """`T_world_model` of the object to pick, and then of the others."""
        models = [self.layout.model, *(model for model, _ in self.layout.others)]
        return [
            self._matrix(*self.client.getBasePositionAndOrientation(body))
            @ rigid(translation=-model.centre_of_mass)
            for body, model in zip([self.object, *self.others], models, strict=True)
        ]

    @property
    def collided(self) -> bool:
        return self.least_clearance_m <= 0 or bool(self.touched)

    @property
    def object_in_basket(self) -> bool:
        """It is between the walls, on the floor, and out of the fingers."""
        centre = np.array(self.client.getBasePositionAndOrientation(self.object)[0])
        low, high = self.layout.robot.basket
        return bool(((low < centre) & (centre < high))[:2].all()) and self.object_is_put_down

    @property
    def object_is_put_down(self) -> bool:
        resting = self.client.getClosestPoints(self.object, self._table, 0.005)
        return bool(resting and not self.client.getContactPoints(self.object, self.robot))

    def add_box(self, box: Array) -> int:
        """A fixed one, which the cameras do not see."""
        client = self.client
        shape = client.createCollisionShape(client.GEOM_BOX, halfExtents=(box[1] - box[0]) / 2)
        body = client.createMultiBody(0, shape, basePosition=box.mean(axis=0))
        client.changeDynamics(body, -1, lateralFriction=0.8)
        return int(body)

    def _matrix(self, xyz: Array, xyzw: Array) -> Array:
        return rigid(np.reshape(self.client.getMatrixFromQuaternion(xyzw), (3, 3)), xyz)

    def _shape_of(self, flight: Flight) -> int:
        client = self.client
        if flight.mesh is None:
            return int(client.createCollisionShape(client.GEOM_SPHERE, radius=flight.radius))
        corners = flight.mesh.vertices.tolist()
        return int(client.createCollisionShape(client.GEOM_MESH, vertices=corners))

    def _load(self, urdf: str) -> int:
        client = self.client
        flags = client.URDF_IGNORE_VISUAL_SHAPES
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "robot.urdf")).write_text(urdf.replace("file://", ""))
            return int(client.loadURDF(str(path), useFixedBase=True, flags=flags))

    def _gear_fingers(self) -> None:
        """Two motors that each push with all their force would let the pair drift sideways."""
        client, robot, (left, right) = self.client, self.robot, self._joints[-2:]
        gear = client.createConstraint(
            robot, left, robot, right, client.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0)
        )
        client.changeConstraint(gear, gearRatio=-1, erp=0.1, maxForce=5 * self._forces[-1])
        for finger in (left, right):
            client.changeDynamics(robot, finger, **_SOFT_PADS)

    def _note_contacts(self) -> None:
        client = self.client
        for shape, centre in zip(self._shapes, self.flight_positions(), strict=True):
            for body in (self.robot, self.object):
                for point in client.getClosestPoints(
                    -1, body, _NEAR_M, collisionShapeA=shape, collisionShapePositionA=centre
                ):
                    self.least_clearance_m = min(self.least_clearance_m, point[8])
        by_arm = {p[2] for p in client.getContactPoints(self.robot) if p[3] >= 0 and p[8] <= 0}
        by_object = {p[2] for p in client.getContactPoints(self.object) if p[8] <= 0}
        if (by_arm | by_object).intersection(self._obstacles):
            self.touched = self.touched or "an_obstacle"
        if by_arm.intersection(self._fixtures):
            self.touched = self.touched or "table_or_basket"

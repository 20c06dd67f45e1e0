"""Try a grasp in PyBullet: go in, close, lift and shake, holding by friction alone."""

from dataclasses import dataclass

import numpy as np
import pybullet
from pybullet_utils.bullet_client import BulletClient

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_quaternion, quaternion_of, rigid
from rovi_sim.tabletop.scene import Placed
from rovi_sim.ycb import add_to_bullet

LIFT_M = 0.15
SHAKE_M = 0.02
SHAKE_HZ = 3.0

_STEP_S = 1 / 480
_STANDOFF_M = 0.08
_ARM_FORCE_N = 200.0
_FINGER_SPEED_M_S = 0.08
_MAX_SETTLING_ROUNDS = 16
_AT_REST_RAD_S = 0.02
_SLIDES, _FINGERS = (0, 1, 2), (3, 4)


@dataclass(frozen=True, eq=False)
class Hand:
    """Two fingers and a palm as boxes (3, 3) in the grasp frame, with the fingers shut."""

    centres: Array
    half_sizes: Array
    force: float


class Testbed:
    def __init__(self) -> None:
        self._client = BulletClient(pybullet.DIRECT)

    def settled(self, placed: Placed) -> Placed:
        """Where the object comes to rest. A scan is not always in balance as it stands."""
        body = self._reset(placed)
        for _ in range(_MAX_SETTLING_ROUNDS):
            for _ in range(round(0.25 / _STEP_S)):
                self._client.stepSimulation()
            if np.linalg.norm(self._client.getBaseVelocity(body)[1]) < _AT_REST_RAD_S:
                break
        T_world_mass = from_xyz_quaternion(*self._client.getBasePositionAndOrientation(body))
        return Placed(placed.model, T_world_mass @ rigid(None, -placed.model.centre_of_mass))

    def lifts(self, placed: Placed, hand: Hand, T_world_grasp: Array, opening: float) -> bool:
        """Whether the object ends off the table and between both fingers."""
        client, body = self._client, self._reset(placed)
        arm = self._add_hand(hand, T_world_grasp, opening)
        back, up = np.array([0, 0, -_STANDOFF_M]), T_world_grasp[2, :3]
        client.resetJointState(arm, _SLIDES[2], -_STANDOFF_M)
        self._move(arm, [back * (1 - share) for share in _ramp(0.4)])
        for finger in _FINGERS:
            client.setJointMotorControl2(
                arm, finger, client.VELOCITY_CONTROL, 0, -_FINGER_SPEED_M_S, hand.force
            )
        self._move(arm, [np.zeros(3) for _ in _ramp(opening / 2 / _FINGER_SPEED_M_S + 0.1)])
        self._move(arm, [up * LIFT_M * share for share in _ramp(0.6)])
        swings = SHAKE_M * (1 - np.cos(np.linspace(0, 4 * np.pi, round(2 / SHAKE_HZ / _STEP_S))))
        for axis in T_world_grasp[:3, :3]:
            self._move(arm, [up * LIFT_M + axis * swing for swing in swings])
        touching = {contact[3] for contact in client.getContactPoints(arm, body)}
        return touching >= set(_FINGERS) and not client.getClosestPoints(self._table, body, 0.005)

    def _reset(self, placed: Placed) -> int:
        client = self._client
        client.resetSimulation()
        client.setGravity(0, 0, -9.81)
        client.setPhysicsEngineParameter(fixedTimeStep=_STEP_S, numSolverIterations=50)
        slab = client.createCollisionShape(client.GEOM_BOX, halfExtents=(1, 1, 0.05))
        self._table = client.createMultiBody(0, slab, basePosition=(0, 0, -0.05))
        client.changeDynamics(self._table, -1, lateralFriction=0.6)
        return add_to_bullet(client, placed.model, placed.T_world_model)

    def _add_hand(self, hand: Hand, T_world_grasp: Array, opening: float) -> int:
        """Three slides along the grasp's axes carry the palm, and the palm the fingers."""
        client = self._client
        left, right, palm = (
            client.createCollisionShape(client.GEOM_BOX, halfExtents=h, collisionFramePosition=c)
            for c, h in zip(hand.centres, hand.half_sizes, strict=True)
        )
        origins, level = [(0, 0, 0)] * 5, [(0, 0, 0, 1)] * 5
        arm = client.createMultiBody(
            basePosition=T_world_grasp[:3, 3],
            baseOrientation=quaternion_of(T_world_grasp),
            linkMasses=[0.3, 0.3, 0.3, 0.1, 0.1],
            linkCollisionShapeIndices=[-1, -1, palm, left, right],
            linkVisualShapeIndices=[-1] * 5,
            linkPositions=origins,
            linkOrientations=level,
            linkInertialFramePositions=origins,
            linkInertialFrameOrientations=level,
            linkParentIndices=[0, 1, 2, 3, 3],
            linkJointTypes=[client.JOINT_PRISMATIC] * 5,
            linkJointAxis=[*np.eye(3), (0, -1, 0), (0, 1, 0)],
        )
        # Without gearing, the two fingers drift sideways together.
        gear = client.createConstraint(
            arm, _FINGERS[0], arm, _FINGERS[1], client.JOINT_GEAR, (0, 1, 0), (0, 0, 0), (0, 0, 0)
        )
        client.changeConstraint(gear, gearRatio=-1, erp=0.2, maxForce=_ARM_FORCE_N)
        for finger in _FINGERS:
            client.changeDynamics(arm, finger, lateralFriction=1.0)
            client.resetJointState(arm, finger, opening / 2)
            client.setJointMotorControl2(arm, finger, client.POSITION_CONTROL, opening / 2)
        return int(arm)

    def _move(self, arm: int, path: list[Array]) -> None:
        """One step for each position, in the grasp frame."""
        client, forces = self._client, [_ARM_FORCE_N] * 3
        for position in path:
            client.setJointMotorControlArray(
                arm, _SLIDES, client.POSITION_CONTROL, position, forces=forces
            )
            client.stepSimulation()


def _ramp(duration_s: float) -> Array:
    """From 0 to 1, starting and ending at rest."""
    return (1 - np.cos(np.linspace(0, np.pi, round(duration_s / _STEP_S)))) / 2

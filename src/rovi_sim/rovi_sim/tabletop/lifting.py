"""Try a grasp in PyBullet: go in, close, lift and shake, holding by friction alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pybullet
from pybullet_utils.bullet_client import BulletClient

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_quaternion, quaternion_of, rigid
from rovi_sim.tabletop.scene import Placed
from rovi_sim.ycb import Model, add_to_bullet

LIFT_M = 0.15
SHAKE_M = 0.02
SHAKE_HZ = 3.0

_STEP_S = 1 / 480
_STANDOFF_M = 0.08
_ARM_FORCE_N = 200.0
_FINGER_SPEED_M_S = 0.08
_MAX_SETTLING_ROUNDS = 16
_HEAP_SETTLING_ROUNDS = 4
_AT_REST = 0.02
"""In rad/s and m/s."""
_SLIDES, _FINGERS = (0, 1, 2), (3, 4)


@dataclass(frozen=True, eq=False)
class Hand:
    """Two fingers and a palm as boxes (3, 3) in the grasp frame, with the fingers shut."""

    centres: Array
    half_sizes: Array
    force: float


@dataclass(frozen=True, eq=False)
class Lift:
    lifted: int | None
    """The index of the object, if the lift was good."""
    remaining: list[Placed]
    """Where the hand left the others, and whatever it dropped. They may be in mid-air."""


class Testbed:
    def __init__(self) -> None:
        self._client = BulletClient(pybullet.DIRECT)

    def settled(self, placed: Placed) -> Placed:
        """Where the object comes to rest. A scan is not always in balance as it stands."""
        return self.settled_heap([placed])[0]

    def settled_heap(self, objects: Sequence[Placed]) -> list[Placed]:
        bodies = self._reset(objects)
        self._settle(bodies, _MAX_SETTLING_ROUNDS if len(objects) == 1 else _HEAP_SETTLING_ROUNDS)
        return [self._placed(*each) for each in bodies.items()]

    def lifts(self, placed: Placed, hand: Hand, T_world_grasp: Array, opening: float) -> bool:
        """Whether the object ends off the table and between both fingers."""
        return self.lift_from([placed], hand, T_world_grasp, opening).lifted is not None

    def lift_from(
        self, objects: Sequence[Placed], hand: Hand, T_world_grasp: Array, opening: float
    ) -> Lift:
        """It fails if nothing is held to the end, or if anything else rises with it."""
        client, bodies = self._client, self._reset(objects)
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
        after = [self._placed(*each) for each in bodies.items()]
        rises = [
            now.centre[2] - before.centre[2] for now, before in zip(after, objects, strict=True)
        ]
        held = [k for k, body in enumerate(bodies) if self._is_held(arm, body)]
        if len(held) != 1 or max(np.delete(rises, held), default=0) > LIFT_M / 2:
            return Lift(None, after)
        # The shake is of the load alone, as if the arm had gone clear of the heap.
        load = list(bodies)[held[0]]
        for body in bodies.keys() - {load}:
            client.removeBody(body)
        swings = SHAKE_M * (1 - np.cos(np.linspace(0, 4 * np.pi, round(2 / SHAKE_HZ / _STEP_S))))
        for axis in T_world_grasp[:3, :3]:
            self._move(arm, [up * LIFT_M + axis * swing for swing in swings])
        if self._is_held(arm, load) and not client.getClosestPoints(self._table, load, 0.005):
            return Lift(held[0], after[: held[0]] + after[held[0] + 1 :])
        return Lift(None, after)

    def _is_held(self, arm: int, body: int) -> bool:
        return {contact[3] for contact in self._client.getContactPoints(arm, body)} >= set(_FINGERS)

    def _settle(self, bodies: Iterable[int], rounds: int) -> None:
        for _ in range(rounds):
            for _ in range(round(0.25 / _STEP_S)):
                self._client.stepSimulation()
            speeds = [np.abs(self._client.getBaseVelocity(body)).max() for body in bodies]
            if max(speeds, default=0) < _AT_REST:
                return

    def _placed(self, body: int, model: Model) -> Placed:
        T_world_mass = from_xyz_quaternion(*self._client.getBasePositionAndOrientation(body))
        return Placed(model, T_world_mass @ rigid(None, -model.centre_of_mass))

    def _reset(self, objects: Sequence[Placed]) -> dict[int, Model]:
        client = self._client
        client.resetSimulation()
        client.setGravity(0, 0, -9.81)
        client.setPhysicsEngineParameter(fixedTimeStep=_STEP_S, numSolverIterations=50)
        slab = client.createCollisionShape(client.GEOM_BOX, halfExtents=(1, 1, 0.05))
        self._table = client.createMultiBody(0, slab, basePosition=(0, 0, -0.05))
        client.changeDynamics(self._table, -1, lateralFriction=0.6)
        return {
            add_to_bullet(client, each.model, each.T_world_model): each.model for each in objects
        }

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

"""Control of the tool's 6D pose through the Jacobian's damped pseudoinverse."""

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import rigid
from rovi_pick.robot.manipulator import Manipulator, pose_error

LOOKAHEAD_S = 0.2
"""The controller closes the gap to its target at the rate that would take this long."""
MAX_ACCELERATION_RAD_S2 = 7.0
"""The Panda's weakest joint allows 7.5."""

_DAMPED_BELOW = 0.05  # a singular value; for a Panda's size, and scaled with the arm
_MAX_DAMPING = 0.05  # as large as that threshold, so the gain never exceeds what it is there
_LIMIT_MARGIN_RAD = 0.08  # drivers slow down or fault just inside the URDF's limits
_SPEED_SHARE = 0.8  # of the URDF's limits, which leaves the controller room to catch up
_MOST_LEAN_RAD = 0.8  # with five joints, the hand leans where it cannot point as asked
_SOLVED_M, _SOLVED_RAD = 2e-4, 1e-3  # far below what the cameras can measure
_SOLVER_STEPS = 40  # a pose that takes the controller longer counts as out of reach
_TURN_SHARE = 0.5  # of that turn in one step, since it bends the position too
_LINE_POINTS = 6  # a few centimetres apart, so the tool hardly bows between them


class UnreachableError(NoAnswerError):
    """The arm cannot bring its tool to a pose."""


def joint_velocity(arm: Manipulator, joints: Array, target: Array, posture: Array) -> Array:
    """Towards the pose `target`, and with the joint to spare towards the joints `posture`.

    Held for `LOOKAHEAD_S`, it breaks no limit of position or speed.
    """
    jacobian, error = arm.jacobian(joints), pose_error(target, arm.pose(joints))
    least = np.minimum(arm.low + _LIMIT_MARGIN_RAD - joints, 0)
    most = np.maximum(arm.high - _LIMIT_MARGIN_RAD - joints, 0)
    step, free = posture - joints, np.ones(len(joints), bool)
    # A joint that would pass its limit stops there, and the others take over its share.
    while free.any():
        step[free] += _correction(arm, jacobian[:, free], error - jacobian @ step)
        beyond = (step < least) | (step > most)
        if not beyond.any():
            break
        step, free = np.clip(step, least, most), free & ~beyond
    return _within(step / LOOKAHEAD_S, _SPEED_SHARE * arm.max_speed)


def limit_acceleration(wanted: Array, previous: Array, period_s: float) -> Array:
    return previous + _within(wanted - previous, MAX_ACCELERATION_RAD_S2 * period_s)


def solve_pose(arm: Manipulator, target: Array, start: Array) -> Array:
    """The joints at which the controller, setting out from `start`, comes to rest at `target`."""
    joints = np.clip(start, arm.low + _LIMIT_MARGIN_RAD, arm.high - _LIMIT_MARGIN_RAD)
    for _ in range(_SOLVER_STEPS):
        distance, angle = np.linalg.norm(pose_error(target, arm.pose(joints)).reshape(2, 3), axis=1)
        if distance < _SOLVED_M and angle < _SOLVED_RAD:
            return joints
        step = LOOKAHEAD_S * joint_velocity(arm, joints, target, joints)
        if arm.has_five_joints and np.abs(step).max() < _SOLVED_RAD:
            if distance < _SOLVED_M and angle < _MOST_LEAN_RAD:
                return joints
            break
        joints = joints + step
    raise UnreachableError(
        "({:.2f}, {:.2f}, {:.2f}) m is out of reach: ".format(*target[:3, 3])
        + f"the hand stays {1000 * distance:.0f} mm and {np.degrees(angle):.0f}° from it"
    )


def solve_line(arm: Manipulator, first: Array, last_position: Array, start: Array) -> Array:
    """Rows of joints that take the tool straight from the pose `first`, without turning it."""
    line = [start]
    for position in np.linspace(first[:3, 3], last_position, _LINE_POINTS):
        line.append(solve_pose(arm, rigid(first[:3, :3], position), line[-1]))
    return np.array(line[1:])


def _correction(arm: Manipulator, jacobian: Array, error: Array) -> Array:
    """With five joints the position comes first, and what freedom is left turns the hand."""
    if not arm.has_five_joints:
        return np.asarray(_damped_inverse(jacobian, arm.scale) @ error)
    inverse = _damped_inverse(jacobian[:3], arm.scale)
    step, spare = (
        inverse @ error[:3],
        np.eye(jacobian.shape[1]) - np.linalg.pinv(jacobian[:3]) @ jacobian[:3],
    )
    turn = _damped_inverse(jacobian[3:] @ spare, 1.0) @ (error[3:] - jacobian[3:] @ step)
    return np.asarray(step + _TURN_SHARE * turn)


def _damped_inverse(jacobian: Array, scale: float) -> Array:
    """Exact away from singularities; only the directions that are being lost get damped."""
    u, values, vt = np.linalg.svd(jacobian, full_matrices=False)
    damping = (scale * _MAX_DAMPING) ** 2 * np.maximum(1 - (values / scale / _DAMPED_BELOW) ** 2, 0)
    return np.asarray(vt.T * (values / (values**2 + damping)) @ u.T)


def _within(vector: Array, limits: Array | float) -> Array:
    """Scaled as a whole, so that it keeps its direction."""
    return np.asarray(vector / max(1.0, np.max(np.abs(vector) / limits)))

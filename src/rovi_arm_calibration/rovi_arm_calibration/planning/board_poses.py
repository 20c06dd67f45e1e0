"""Poses that keep a board in sight and turn about every axis, from one view of it.

One view does not say where the camera, or the board, sits on the hand. So many mounts are drawn,
and a pose is taken only if the board is in sight with nearly all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_arm_calibration.model.board import CHARUCO, Board
from rovi_arm_calibration.planning.poses import Clearance, inner_limits, route_through, spread
from rovi_core.arm.model import OFFSET, Arm
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import basis_around, normalized, rigid

_MOUNTS, _SURE_SHARE = 40, 0.9
# Standard deviations along each axis, in metres and radians. A rough mount's include the arm's.
_USUAL_MOUNT, _ROUGH_MOUNT = (0.045, np.radians(10)), (0.01, np.radians(2.5))
_CANDIDATES_PER_POSE = 40
_MAX_TURN, _MAX_SHIFT, _MAX_SHIFT_M = np.radians(55), 0.45, 0.3  # the second is of the distance
_MAX_JOINT_MOVE = np.radians(70), 0.3  # so that a wrist never flips
_DISTANCES = 0.75, 1.35  # of the first view's, at which the board is known to be legible
_MAX_SLANT = np.radians(55)  # beyond it, markers are misread
_BORDER = 0.03  # of the image
_CHARUCO_IN_SIGHT = 0.7  # the other kinds are found only whole
_SMALL_MOVES, _SMALL = 3, 0.2  # rad, or distances: in sight even from a camera that looks sideways
_IK_STEPS, _IK_DAMPING = 6, 0.003


@dataclass(frozen=True, eq=False)
class FirstView:
    """What one camera sees from where the arm stands."""

    board: Board
    camera: Intrinsics
    T_optical_board: Array
    camera_rides: bool
    T_tip_rider: Array | None = None
    """Roughly where the optical frame, or else the board, is on the tip's link, if known."""


def plan_board_poses(
    arm: Arm, count: int, start: Array, views: Sequence[FirstView], seed: int = 0
) -> Array:
    """`start` and `count` more rows, to be visited in order. The last leads freely back."""
    clearance, rng = Clearance(arm), np.random.default_rng(seed)
    if obstacle := clearance.obstacle(start):
        raise NoAnswerError(f"where it stands, the arm is too near {obstacle}; move it clear")
    T_root_start = _tips(arm, start[None])[0]
    mounts = [_likely_mounts(arm, view, rng) for view in views]
    boards = mounts[0] @ views[0].T_optical_board if views[0].camera_rides else mounts[0]
    pivot, distance_m = boards[:, :3, 3].mean(0), np.linalg.norm(views[0].T_optical_board[:3, 3])

    wanted = _moves_about(pivot, float(distance_m), _CANDIDATES_PER_POSE * max(count, 10), rng)
    rows = _reaching(arm, start, T_root_start @ wanted)
    moves = np.linalg.inv(T_root_start) @ _tips(arm, rows)
    shares = [
        _in_sight(view, each, moves).mean(1) for view, each in zip(views, mounts, strict=True)
    ]
    sure = np.min(shares, axis=0) >= _SURE_SHARE
    shifts = (moves[:, :3] @ (*pivot, 1) - pivot) / distance_m
    features = np.hstack([Rotation.from_matrix(moves[:, :3, :3]).as_rotvec(), shifts])

    small = sure & (np.linalg.norm(features, axis=1) < _SMALL)
    poses = spread(rows[small], features[small], min(_SMALL_MOVES, count // 3), start, clearance)
    large = sure & ~small
    poses += spread(rows[large], features[large], count - len(poses), start, clearance)
    if len(poses) < count:
        raise NoAnswerError(
            f"only {len(poses)} free poses keep the board in sight; show it further off, in the "
            "middle of the image and squarely, with the joints away from their limits"
        )
    return route_through(start, poses, clearance)


def _tips(arm: Arm, rows: Array) -> Array:
    return arm.link_pose(arm.posture(rows).frames, arm.tip.link)


def _poses(shifts: Array, turns: Rotation) -> Array:
    return np.array([rigid(*each) for each in zip(turns.as_matrix(), shifts, strict=True)])


def _likely_mounts(arm: Arm, view: FirstView, rng: np.random.Generator) -> Array:
    """`T_tip_rider`. A camera looks roughly where the tool points; a board may face any way."""
    metres, radians = _USUAL_MOUNT if view.T_tip_rider is None else _ROUGH_MOUNT
    shifts, tilts = rng.normal(size=(2, _MOUNTS, 3))
    errors = _poses(metres * shifts, Rotation.from_rotvec(radians * tilts))
    if view.T_tip_rider is not None:
        return np.asarray(view.T_tip_rider @ errors)
    if not view.camera_rides:
        return _poses(arm.tip.xyz + metres * shifts, Rotation.random(_MOUNTS, rng))
    frames = arm.posture(np.zeros((1, len(arm.joints)))).frames[0]
    joints = np.linalg.inv(arm.link_pose(frames, arm.tip.link)) @ frames[arm.chain[-3:]]
    axis, flange = joints[-1, :3, :3] @ arm.axes[-1], joints[-1, :3, 3]
    # The tool points along the last axis, away from the wrist.
    outward = next((d for p in joints[::-1, :3, 3] if abs(d := axis @ (arm.tip.xyz - p)) > 0.01), 1)
    rolls = _poses(
        0 * shifts, Rotation.from_rotvec(np.outer(rng.uniform(0, 2 * np.pi, _MOUNTS), (0, 0, 1)))
    )
    return np.asarray(
        rigid(basis_around(np.sign(outward) * axis), (flange + arm.tip.xyz) / 2) @ errors @ rolls
    )


def _moves_about(pivot: Array, distance_m: float, count: int, rng: np.random.Generator) -> Array:
    """Of the tip's link, in its own frame: turns about the board, with shifts, of every size."""
    sizes = rng.uniform(0.08, 1, (count, 1))
    turns = Rotation.from_rotvec(_MAX_TURN * sizes * normalized(rng.normal(size=(count, 3))))
    reach_m = (
        min(_MAX_SHIFT * distance_m, _MAX_SHIFT_M) * np.sqrt(sizes) * rng.uniform(size=(count, 1))
    )
    return _poses(
        pivot - turns.apply(pivot) + reach_m * normalized(rng.normal(size=(count, 3))), turns
    )


def _reaching(arm: Arm, start: Array, targets: Array) -> Array:
    """Rows that bring the tip's link near each pose. An arm of few joints does what it can."""
    columns, rows = arm.driven_columns, np.tile(start, (len(targets), 1))
    limits, most = inner_limits(arm), arm.by_kind(*_MAX_JOINT_MOVE)[columns]
    low = np.clip(limits[:, 0], start[columns] - most, start[columns])
    high = np.clip(limits[:, 1], start[columns], start[columns] + most)
    units = np.eye(len(arm.joints))[columns]
    coupling = (arm.coupled(units) - arm.coupled(0 * units))[:, np.array(arm.chain) - 1]
    lever_m = arm.lengths.sum() / 4  # weighs a turn against a shift
    for _ in range(_IK_STEPS):
        posture = arm.posture(rows)
        tips = arm.link_pose(posture.frames, arm.tip.link)
        spin, drift = (coupling @ each[:, OFFSET::6] for each in (posture.spin, posture.drift))
        slopes = np.dstack([drift + np.cross(spin, tips[:, None, :3, 3]), lever_m * spin])
        turns = Rotation.from_matrix(targets[:, :3, :3] @ tips[:, :3, :3].swapaxes(1, 2))
        gaps = np.hstack([(targets - tips)[:, :3, 3], lever_m * turns.as_rotvec()])
        normal = slopes @ slopes.swapaxes(1, 2) + _IK_DAMPING * np.eye(len(columns))
        steps = np.linalg.solve(normal, slopes @ gaps[..., None])[..., 0]
        rows[:, columns] = np.clip(rows[:, columns] + steps, low, high)
        rows = arm.coupled(rows)
    return rows


def _in_sight(view: FirstView, mounts: Array, moves: Array) -> Array:
    """(moves, mounts). The board need not be seen better than it is in the first view."""
    of_rider = np.linalg.inv(mounts) @ moves[:, None] @ mounts
    first = view.T_optical_board
    sights = np.linalg.inv(of_rider) @ first if view.camera_rides else first @ of_rider
    (share, slant, distance), (first_share, first_slant, first_distance) = (
        _appearance(view, each) for each in (sights, first)
    )
    needed = _CHARUCO_IN_SIGHT if view.board.kind == CHARUCO else 1.0
    nearest, furthest = np.multiply(_DISTANCES, first_distance)
    legible = (slant <= max(_MAX_SLANT, first_slant)) & (nearest < distance) & (distance < furthest)
    return np.asarray(legible & (share >= min(needed, first_share)))


def _appearance(view: FirstView, sights: Array) -> tuple[Array, Array, Array]:
    """The share of the board that is in the image, its slant, and its distance."""
    grid = np.mgrid[-0.5:0.5:4j, -0.5:0.5:4j].reshape(2, -1).T * view.board.size_m
    places = sights[..., :3, 3]
    points = grid @ sights[..., :3, :2].swapaxes(-1, -2) + places[..., None, :]
    pixels = view.camera.distort(view.camera.project(points)) / (
        view.camera.width,
        view.camera.height,
    )
    facing = (sights[..., :3, 2] * normalized(places)).sum(-1)
    inside = (np.abs(pixels - 0.5) < 0.5 - _BORDER).all(-1)
    return inside.mean(-1), np.arccos(np.clip(facing, -1, 1)), np.linalg.norm(places, axis=-1)

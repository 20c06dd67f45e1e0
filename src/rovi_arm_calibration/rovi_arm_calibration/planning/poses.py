"""Poses to calibrate from: spread over every joint's range, and joined by free straight moves."""

import numpy as np
import pinocchio as pin
from scipy.stats import qmc

from rovi_arm_calibration.model.meshes import load_geometry, visible_shapes
from rovi_core.arm.file import Box
from rovi_core.arm.landmarks import LinkPoint
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.transforms import invert, normalized, transform_points

MIN_BASE_YAW = np.radians(30)  # with less, one camera sees the arm from one side only
_LIMIT_MARGIN = 0.03  # of a joint's half range: room for its unknown offset
_DEFAULT_SPAN = 0.5  # the middle of the limits, where cables and benches are least in the way
_CLEARANCE_M = 0.02  # what a few degrees of offset move a link against its neighbours
# Each in radians, and in metres for a slide.
_LIFT_OFF = np.radians(4), 0.03
_PATH_STEP = np.radians(1.5), 0.01  # moves no part of a small arm by more than the clearance
_YAW_WEIGHTS = (1, 100)  # a few poses can be far apart in the other joints alone
_CANDIDATES_PER_POSE = 30  # many are lost to collisions and to the boxes
_BENCH = Box(np.array([-np.inf, -np.inf, _CLEARANCE_M]), np.full(3, np.inf))


class Clearance:
    """Whether the arm clears itself, its workspace's walls and the boxes to keep out of."""

    def __init__(self, arm: Arm) -> None:
        self._arm, self._geometry = arm, load_geometry(arm, "collision")
        carriers = [each.parentJoint for each in self._geometry.geometryObjects]
        if not carriers or not visible_shapes(arm):
            raise InputError(
                f"{arm.urdf.name}: has no shapes to avoid collisions with; pose by hand"
            )
        # The base and the first link stand on the bench, and a yaw cannot bring them nearer to it.
        self._points = [
            (shape.joint, shape.surface_points(_CLEARANCE_M))
            for shape in visible_shapes(arm)
            if shape.joint not in (0, arm.chain[0])
        ]
        directions = normalized(np.random.default_rng(0).normal(size=(60, 3)))
        for each in arm.description.attachments:
            joint, centre = arm.attach(LinkPoint(each.link, each.xyz))
            self._points.append((joint, centre + each.radius * directions))
        self._T_base_root = invert(arm.mount(arm.description.base or arm.root_link)[1])
        # Parts that sit at one joint are built to touch, however many joints meet there.
        spans = np.linalg.norm([p.translation for p in arm.model.jointPlacements], axis=1)
        for first, second in zip(*np.triu_indices(len(carriers), 1), strict=True):
            ends = (set(arm.model.supports[carriers[index]]) for index in (first, second))
            between = sorted(set.symmetric_difference(*ends) & set(arm.chain))
            if spans[between[1:]].sum() > 0.1:
                self._geometry.addCollisionPair(pin.CollisionPair(int(first), int(second)))
        self._data, self._geometry_data = arm.model.createData(), self._geometry.createData()

    def obstacle(self, row: Array, margin_m: float = _CLEARANCE_M) -> str:
        """What the arm meets at this pose; empty if nothing."""
        arm, q = self._arm, self._arm.configuration(row)
        pin.forwardKinematics(arm.model, self._data, q)
        placed = [(self._data.oMi[joint], points) for joint, points in self._points]
        points = np.vstack(
            [np.empty((0, 3)), *(p @ T.rotation.T + T.translation for T, p in placed)]
        )
        points = transform_points(self._T_base_root, points)
        room = arm.description.workspace or _BENCH
        if ((points < room.min) | (points > room.max)).any():
            return "the edge of the workspace"
        for box in arm.description.keep_out:
            if ((points > box.min - _CLEARANCE_M) & (points < box.max + _CLEARANCE_M)).all(1).any():
                return "a keep_out box"
        for request in self._geometry_data.collisionRequests:
            request.security_margin = margin_m
        hit = pin.computeCollisions(
            arm.model, self._data, self._geometry, self._geometry_data, q, True
        )
        return "itself" if hit else ""

    def obstacle_between(self, start: Array, end: Array, margin_m: float = _CLEARANCE_M) -> str:
        """What the arm meets on the straight line in joint space, its ends included."""
        rows = np.linspace(start, end, 2 + int(_steps(self._arm, end - start, _PATH_STEP)))
        return next(filter(None, (self.obstacle(row, margin_m) for row in rows)), "")


def plan_poses(arm: Arm, count: int, start: Array | None = None, seed: int = 0) -> Array:
    """Home and `count` more rows, to be visited in order. The last leads freely back home.

    A row has radians or metres for each of `arm.joints`. `start` is where the arm is now, and
    joints off the chain stay as they are there. The same `seed` gives the same poses.
    """
    clearance, columns = Clearance(arm), arm.driven_columns
    ranges = _ranges(arm)
    home = np.clip(0, *arm.limits().T) if start is None else start.copy()
    named = zip(arm.driven, ranges.mean(1), strict=True)
    home[columns] = [arm.description.home.get(name, middle) for name, middle in named]
    home = arm.coupled(home)
    if (home != np.clip(home, *arm.limits().T))[columns].any():
        raise InputError(f"{arm.description.source}: home is outside the URDF's limits")
    if obstacle := clearance.obstacle(home):
        raise InputError(f"{arm.description.source}: at home the arm meets {obstacle}; move home")
    if start is not None:
        # An arm at rest leans on itself or on the bench. It has to be free after a few degrees.
        lifted = start + (home - start) / max(_steps(arm, home - start, _LIFT_OFF), 1)
        if obstacle := clearance.obstacle_between(lifted, home, margin_m=0.0):
            raise NoAnswerError(f"on its way home the arm would meet {obstacle}; bring it nearer")

    shares = qmc.Halton(len(columns), seed=seed).random(_CANDIDATES_PER_POSE * count)
    candidates = np.tile(home, (len(shares), 1))
    candidates[:, columns] = ranges[:, 0] + shares * np.ptp(ranges, axis=1)
    features = shares - 0.5
    for yaw_weight in _YAW_WEIGHTS:
        features[:, 0] = yaw_weight * (shares[:, 0] - 0.5)
        poses = spread(arm.coupled(candidates), features, count, home, clearance)
        if len(poses) < count:
            raise NoAnswerError(
                f"only {len(poses)} poses are free; widen the ranges or the workspace"
            )
        if arm.slides[0] or np.ptp(np.array(poses)[:, columns[0]]) >= 2 * MIN_BASE_YAW:
            return route_through(home, poses, clearance)
    raise NoAnswerError(f"the poses turn {arm.driven[0]} by less than ±30°; give it room")


def _steps(arm: Arm, move: Array, step: tuple[float, float]) -> float:
    return float(np.abs(move / arm.by_kind(*step)).max())


def inner_limits(arm: Arm) -> Array:
    """(driven joints, 2): the arm file's ranges, or else the URDF's limits less a margin."""
    limits = arm.limits()[arm.driven_columns]
    half = np.ptp(_finite(limits), axis=1, keepdims=True) / 2 * (-1, 1)
    inner = limits - _LIMIT_MARGIN * half
    named = zip(arm.driven, inner, strict=True)
    given = np.array([np.sort(arm.description.ranges.get(name, ends)) for name, ends in named])
    return np.asarray(np.clip(given, inner[:, :1], inner[:, 1:]))


def _finite(limits: Array) -> Array:
    return np.where(np.isfinite(limits), limits, (-np.pi, np.pi))


def _ranges(arm: Arm) -> Array:
    limits = _finite(arm.limits()[arm.driven_columns])
    half = np.ptp(limits, axis=1, keepdims=True) / 2 * (-1, 1)
    given = np.array([[name in arm.description.ranges] for name in arm.driven])
    return np.where(given, inner_limits(arm), limits.mean(1, keepdims=True) + _DEFAULT_SPAN * half)


def spread(
    candidates: Array, features: Array, count: int, home: Array, clearance: Clearance
) -> list[Array]:
    """Each next pose is the farthest in `features` from those before it that home leads to."""
    poses: list[Array] = []
    distance = np.linalg.norm(features, axis=1) + 10
    while len(poses) < count and distance.max(initial=0) > 0:
        best = int(distance.argmax())
        distance[best] = 0
        if not clearance.obstacle_between(candidates[best], home):
            poses.append(candidates[best])
            distance = np.minimum(distance, np.linalg.norm(features - features[best], axis=1))
    return poses


def route_through(home: Array, poses: list[Array], clearance: Clearance) -> Array:
    """In the order chosen, where the moves allow, so that a session cut short is spread too.

    Where no straight move is free, the route passes through home again.
    """
    route = [home]
    while poses:
        free = (
            i for i, pose in enumerate(poses) if not clearance.obstacle_between(route[-1], pose)
        )
        index = next(free, None)
        route += [home, poses.pop(0)] if index is None else [poses.pop(index)]
    return np.array(route)

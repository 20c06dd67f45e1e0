"""The arm with its gripper, for planning and control. Poses are `T_base_tool`."""

import threading
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pinocchio
from scipy.spatial.distance import cdist

from rovi_core.arm.file import ArmFile
from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import basis_around, invert, rigid, transform_points
from rovi_objects import load_gripper
from rovi_pick.robot.description import described_arm, gripper_mount
from rovi_pick.robot.fingers import check_fingers
from rovi_pick.robot.shapes import link_shapes

_PANDA_REACH_M = 0.88  # as `reach` measures it; the package's lengths were chosen for a Panda
_BULGE_M = 0.028  # a tighter cover needs more spheres than a control step has time for
_CRUISE_RAD_S = (1.1, 2.0)  # of the first joint and the last: about 0.6 m/s at a Panda's hand
_CRUISE_SHARE = 0.75  # of a joint's limit at most, which leaves the controller some to spare
_FIRST_FREE_LINK = 2  # the base and the link that turns on it cannot dodge
_LINKS_APART = 4  # nearer links are kept apart by the joints' limits
_LINKS_FROM_LOAD = 3  # a load sits next to the hand and wrist, and can touch the rest


class Manipulator:
    """The chain of a `rovi_core.arm.model.Arm`, from the base to the point between the fingertips.

    Any thread may use it.
    """

    def __init__(self, urdf_xml: str, arm_file: ArmFile) -> None:
        arm = described_arm(urdf_xml, arm_file)
        self.file, self.mount, self.joints = arm_file, gripper_mount(arm_file), arm.chain_names
        self.gripper = load_gripper(self.mount.model)
        whole, self._local = arm.model, threading.local()
        others = [index for index in range(1, whole.njoints) if index not in arm.chain]
        self._model = model = pinocchio.buildReducedModel(whole, others, pinocchio.neutral(whole))
        T_base_root = invert(arm.mount(arm_file.base)[1])
        model.jointPlacements[1] = pinocchio.SE3(T_base_root) * model.jointPlacements[1]
        self._T_base_root = T_base_root
        self._T_flange_tool = arm.mount(self.mount.link)[1] @ self.mount.T_link_tool

        self.low, self.high = model.lowerPositionLimit.copy(), model.upperPositionLimit.copy()
        self.max_speed, self.max_effort = model.velocityLimit.copy(), model.effortLimit.copy()
        self.park = np.array([arm_file.park[name] for name in self.joints])
        if (self.max_speed <= 0).any() or ((self.park < self.low) | (self.park > self.high)).any():
            raise InputError(
                f"{arm_file.source}: each joint needs a velocity limit in the URDF, and a home "
                "within its position limits"
            )
        self.cruise = np.minimum(
            np.linspace(*_CRUISE_RAD_S, len(self.joints)), _CRUISE_SHARE * self.max_speed
        )
        placements = [model.jointPlacements[i].homogeneous for i in range(1, model.njoints)]
        self.reach = float(sum(np.linalg.norm(each[:3, 3]) for each in placements[2:]))
        self.scale = self.reach / _PANDA_REACH_M
        """Lengths that suit a Panda are multiplied by it."""
        self._shapes = link_shapes(arm, arm_file, _BULGE_M * self.scale**0.5)
        self._lay_out_spheres(placements)
        hand, T_tool_flange = self._shapes[-1], invert(self._T_flange_tool)
        opened, closed = hand.fingers if self.mount.joint else (hand.points, hand.points)
        if len(opened):  # a URDF may give its fingers no shapes
            ends = (transform_points(T_tool_flange, each) for each in (opened, closed))
            check_fingers(next(ends), next(ends), self.mount, self.gripper, arm_file.source)

    @property
    def has_five_joints(self) -> bool:
        return len(self.joints) == 5

    def pose(self, joints: Array) -> Array:
        pinocchio.forwardKinematics(self._model, data := self._data, joints)
        return np.asarray(data.oMi[len(self.joints)].homogeneous @ self._T_flange_tool)

    def jacobian(self, joints: Array) -> Array:
        """(6, joints): the tool's linear, then angular, velocity along the base's axes."""
        jacobian = np.array(pinocchio.computeJointJacobians(self._model, self._data, joints))
        jacobian[:3] -= pinocchio.skew(self.pose(joints)[:3, 3]) @ jacobian[3:]
        return jacobian

    def dexterity(self, joints: Array) -> float:
        """The Jacobian's least singular value, as for a Panda's size; 0 at a singularity."""
        jacobian = self.jacobian(joints)
        jacobian[:3] /= self.scale
        return float(np.linalg.svd(jacobian, compute_uv=False)[-1])

    def opening_of(self, finger_position: float) -> float:
        share = (finger_position - self.mount.closed) / (self.mount.open - self.mount.closed)
        return share * self.gripper.max_width

    def finger_position(self, opening: float) -> float:
        return self.mount.position_at(opening / self.gripper.max_width)

    def spheres(
        self, joints: Array, load: Array | None = None, whole: bool = False
    ) -> tuple[Array, Array]:
        """Centres (3, N, S) and radii (S,) that cover the arm in each of N rows of `joints`.

        `load` is further spheres (x, y, z, radius) in the tool frame. Unless `whole`, the base and
        the link that turns on it are left out: they cannot get out of anything's way.
        """
        first = 0 if whole else _FIRST_FREE_LINK
        centres, radii = self._centres[first:], self._radii[self._links >= first]
        if load is not None:
            centres[-1] = np.hstack([centres[-1], self._T_last_tool @ _homogeneous(load)])
            radii = np.concatenate([radii, load[:, 3].astype(np.float32)])
        placed, start = np.empty((3, len(joints), len(radii)), np.float32), 0
        for frames, local in zip(islice(self._frames(joints), first, None), centres, strict=True):
            end = start + local.shape[1]
            placed[..., start:end] = (frames.reshape(-1, 4) @ local).reshape(3, len(joints), -1)
            start = end
        return placed, radii

    @property
    def is_hand(self) -> Array:
        """Which of `spheres` are on the last link."""
        return np.asarray(self._links[self._links >= _FIRST_FREE_LINK] == len(self.joints))

    def body(self, joints: Array, load: Array | None = None) -> Array:
        """Rows of x, y, z and radius that cover all of the arm, in each row of `joints`."""
        centres, radii = self.spheres(joints, load, whole=True)
        return np.column_stack([centres.reshape(3, -1).T, np.tile(radii, len(joints))])

    def self_gap(self, joints: Array, load: Array | None = None) -> Array:
        """For each row, the least gap between links that are far apart along the arm."""
        centres, radii = self.spheres(joints, load, whole=True)
        (inner, outer), count = self._checked.shape, len(self._radii)
        checked = np.hstack([self._checked, np.ones((inner, len(radii) - count), bool)])
        near, far = centres[..., :inner], centres[..., count - outer :]
        squares = np.square(near).sum(axis=0)[:, :, None] + np.square(far).sum(axis=0)[:, None]
        squares -= 2 * near.transpose(1, 2, 0) @ far.transpose(1, 0, 2)
        touching = np.where(
            checked, radii[:inner, None] + radii[count - outer :], np.float32(-np.inf)
        )
        gaps = np.sqrt(np.maximum(squares, 0)) - touching
        return np.asarray(gaps.min(axis=(1, 2), initial=np.inf))

    def surface(self, joints: Array) -> tuple[Array, Array]:
        """Points and outward normals of the rigid links."""
        poses = self._link_poses(joints)
        pairs = list(zip(poses, self._shapes, strict=True))
        return (
            np.vstack([transform_points(pose, shape.points) for pose, shape in pairs]),
            np.vstack([shape.normals @ pose[:3, :3].T for pose, shape in pairs]),
        )

    @property
    def hand_surface(self) -> Array:
        """Points in the tool frame on the last link and its attachments, without the fingers."""
        shape = self._shapes[-1]
        directions = shape.normals[:200]
        around = [each[:3] + each[3] * directions for each in shape.attachments]
        return transform_points(invert(self._T_flange_tool), np.vstack([shape.points, *around]))

    @property
    def _data(self) -> Any:
        if not hasattr(self._local, "data"):
            self._local.data = self._model.createData()
        return self._local.data

    def _link_poses(self, joints: Array) -> list[Array]:
        pinocchio.forwardKinematics(self._model, data := self._data, joints)
        return [self._T_base_root, *(each.homogeneous for each in list(data.oMi)[1:])]

    def _frames(self, joints: Array) -> Iterator[Array]:
        """The poses (3, N, 4) of the base and of each joint, turned so that z is its axis.

        Pinocchio takes one configuration a call and the planner has a thousand, so this chains the
        joints in NumPy.
        """
        cosines, sines = (f(joints.T.astype(np.float32)) for f in (np.cos, np.sin))
        frames = np.repeat(np.eye(4, dtype=np.float32)[:3, None], len(joints), axis=1)
        yield frames
        for placement, turn in zip(self._placements, cosines - 1j * sines, strict=True):
            frames = (frames.reshape(-1, 4) @ placement).reshape(3, -1, 4)
            frames.view(np.complex64)[..., 0] *= turn  # the x and y axes, as one complex number
            yield frames

    def _lay_out_spheres(self, placements: list[Array]) -> None:
        axes, poses = self.jacobian(self.park)[3:].T, self._link_poses(self.park)[1:]
        turns = [rigid(basis_around(a @ T[:3, :3])) for a, T in zip(axes, poses, strict=True)]
        self._placements = [
            (before.T @ placement @ turn).astype(np.float32)
            for before, placement, turn in zip([np.eye(4), *turns], placements, turns, strict=False)
        ]
        self._T_last_tool = (turns[-1].T @ self._T_flange_tool).astype(np.float32)
        spheres = [shape.spheres for shape in self._shapes]
        self._centres = [
            _homogeneous(moved(each, T))
            for each, T in zip(spheres, [self._T_base_root, *map(invert, turns)], strict=True)
        ]
        self._radii = np.vstack(spheres)[:, 3].astype(np.float32)
        self._links = np.repeat(np.arange(len(spheres)), [len(each) for each in spheres])
        # Spheres that overlap in the parked arm do so only because they bulge.
        parked = self.body(self.park[None])
        apart = cdist(parked[:, :3], parked[:, :3]) > parked[:, 3] + parked[:, 3:]
        checked = apart & (self._links - self._links[:, None] >= _LINKS_APART)
        inner = self._links <= len(self.joints) - _LINKS_FROM_LOAD
        self._checked = checked[np.ix_(inner, self._links >= _LINKS_APART)]


def moved(spheres: Array, T_target_source: Array) -> Array:
    return np.column_stack([transform_points(T_target_source, spheres[:, :3]), spheres[:, 3]])


def pose_error(target: Array, pose: Array) -> Array:
    """The translation and rotation vector from `pose` to `target`, along the base's axes."""
    turn = pinocchio.log3(target[:3, :3] @ pose[:3, :3].T)
    return np.concatenate([target[:3, 3] - pose[:3, 3], turn])


def _homogeneous(spheres: Array) -> Array:
    return np.vstack([spheres[:, :3].T, np.ones(len(spheres))]).astype(np.float32)

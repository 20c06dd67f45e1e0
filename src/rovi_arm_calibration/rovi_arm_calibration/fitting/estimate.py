"""A value for every unknown, and where it puts the points of the arm."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_arm_calibration.fitting.lens import Lens
from rovi_arm_calibration.fitting.unknowns import Unknowns
from rovi_core.arm.model import LENGTH, Arm, Posture
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import from_xyz_rotation_vector, invert, transform_points

_GROWING_PART = (0.25, 0.75)  # a link stretches in its middle; the joints' housings are rigid


@dataclass(frozen=True, eq=False)
class Estimate:
    arm: Arm
    rows: Array
    """The captures' joint positions."""
    unknowns: Unknowns
    values: Array
    poses: dict[str, Array] = field(default_factory=dict)
    """`camera NAME` and `marker NAME`, in the frame of the root link or of the tip's."""

    def __getitem__(self, name: str) -> Array:
        return self.values[self.unknowns.columns[name]]

    @property
    def corrections(self) -> Array:
        return self["arm"].reshape(-1, 6)

    @property
    def part_scale(self) -> float:
        return 1 + float(self["parts"][0])

    @property
    def mesh_errors(self) -> Array:
        """By joint: its link's shift from the mesh, and how far its surface lies outside it."""
        return self["mesh"].reshape(-1, 4)

    def lens(self, camera: str, pinhole: Intrinsics) -> Lens:
        return Lens(pinhole, self[f"lens {camera}"])

    @cached_property
    def posture(self) -> Posture:
        return self.arm.posture(self.rows, self.corrections)

    def with_pose(self, name: str, pose: Array) -> "Estimate":
        return replace(self, poses={**self.poses, name: pose})

    def stepped(self, step: Array) -> "Estimate":
        values, poses = self.values + step, {}
        for name, pose in self.poses.items():
            column = self.unknowns.columns[name]
            poses[name] = pose @ from_xyz_rotation_vector(*step[column].reshape(2, 3))
            values[column] = 0
        return replace(self, values=values, poses=poses)

    def step_to(self, other: "Estimate") -> Array:
        step = other.values - self.values
        for name, pose in self.poses.items():
            change = invert(pose) @ other.poses[name]
            turn = Rotation.from_matrix(change[:3, :3]).as_rotvec()
            step[self.unknowns.columns[name]] = *change[:3, 3], *turn
        return step

    def holding(self, columns: Array) -> "Estimate":
        """With these unknowns back at their starting values, and held there."""
        values, prior = self.values.copy(), self.unknowns.prior.copy()
        values[columns], prior[columns] = self.unknowns.start[columns], 0
        return replace(self, values=values, unknowns=replace(self.unknowns, prior=prior))

    def place(self, captures: Array | int, joints: Array | int, xyz: Array) -> Array:
        """Points of the nominal links, in the root frame. A link grows in its middle half."""
        frames = self.posture.frames[captures, joints]
        link, direction, share = self._growth(joints, xyz)
        length = self.arm.lengths[link]
        growth = self.corrections[link, LENGTH] + (1 - self.part_scale) * length
        local = self.part_scale * xyz + (share * growth)[:, None] * direction
        if frames.ndim == 2:  # one link at one pose, which is many times faster
            return transform_points(frames, local)
        return np.asarray((frames[:, :3, :3] @ local[..., None])[..., 0] + frames[:, :3, 3])

    def point_jacobian(self, captures: Array, joints: Array, xyz: Array, along: Array) -> Array:
        """(points, k, unknowns): how far `place` moves along each of a point's k vectors."""
        posture, columns = self.posture, self.unknowns.columns
        jacobian = np.zeros((*along.shape[:2], len(self.values)))
        # The product of a vector with `spin x p + drift` is that of the twist with this wrench.
        wrench = np.concatenate(
            [np.cross(self.place(captures, joints, xyz)[:, None], along), along], 2
        )
        twists = np.concatenate([posture.spin, posture.drift], 2).swapaxes(1, 2)
        for capture in np.unique(captures):
            of_capture = captures == capture
            jacobian[of_capture, :, columns["arm"]] = wrench[of_capture] @ twists[capture]
        jacobian[..., columns["arm"]] *= np.repeat(self.arm.moved_by, 6, axis=1)[joints, None]

        local = along @ posture.frames[captures, joints, :3, :3]
        link, direction, share = self._growth(joints, xyz)
        growing = (local @ direction[..., None])[..., 0] * share[:, None]
        jacobian[np.arange(len(xyz)), :, 6 * link + LENGTH] += growing
        shrinking = growing * self.arm.lengths[link][:, None]
        jacobian[..., columns["parts"].start] = (local @ xyz[..., None])[..., 0] - shrinking
        return jacobian

    @cached_property
    def _directions(self) -> Array:
        return np.asarray(
            self.arm.links / np.where(self.arm.lengths, self.arm.lengths, np.inf)[:, None]
        )

    def _growth(self, joints: Array | int, xyz: Array) -> tuple[Array, Array, Array]:
        """Each point's link of the chain, its direction, and the point's share of its growth."""
        following = np.full(len(self.arm.joints) + 1, -1)
        following[[0, *self.arm.chain[:-1]]] = np.arange(len(self.arm.chain))
        link = following[joints]
        # The root's frame need not be near its shape, and the last links lead to no joint.
        grows, link = link > 0, np.maximum(link, 0)
        direction = self._directions[link]
        progress = np.einsum("...k,...k", xyz, direction) / np.maximum(self.arm.lengths[link], 1e-9)
        return link, direction, grows * np.interp(progress, _GROWING_PART, (0, 1))

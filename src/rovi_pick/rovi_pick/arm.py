"""The arm's kinematics. Poses are `T_base_tool`, of the point between the fingertips."""

import numpy as np
import pinocchio

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import rigid
from rovi_pick import panda


class Arm:
    """Not for two threads at once: make one for each."""

    def __init__(self, urdf_xml: str) -> None:
        try:
            whole = pinocchio.buildModelFromXML(urdf_xml)
        except ValueError:
            raise InputError("the robot description is not a URDF") from None
        missing = [name for name in panda.JOINTS if not whole.existJointName(name)]
        missing += [name for name in panda.COLLISION_SPHERES if not whole.existFrame(name)]
        if missing:
            raise InputError(f"the robot description is not a Panda's: it lacks {missing[0]}")
        others = [i for i in range(1, whole.njoints) if whole.names[i] not in panda.JOINTS]
        self._model = model = pinocchio.buildReducedModel(whole, others, pinocchio.neutral(whole))
        self._data = model.createData()
        self.low, self.high = model.lowerPositionLimit.copy(), model.upperPositionLimit.copy()
        self.max_speed = model.velocityLimit.copy()
        self._placements = [model.jointPlacements[i].homogeneous for i in range(1, model.njoints)]

        def in_joint(link: str) -> Array:
            return np.array(model.frames[model.getFrameId(link)].placement.homogeneous)

        self._T_flange_tool = in_joint(panda.HAND_FRAME) @ rigid(None, (0, 0, panda.TOOL_OFFSET_M))
        self._centres = [np.empty((4, 0)) for _ in panda.JOINTS]
        for link, spheres in panda.COLLISION_SPHERES.items():
            joint = 6 if link == panda.HAND_FRAME else int(link[-1]) - 1
            centres = in_joint(link) @ _homogeneous(np.array(spheres))
            self._centres[joint] = np.hstack([self._centres[joint], centres])
        self._radii = np.vstack(list(panda.COLLISION_SPHERES.values()))[:, 3]

    def pose(self, joints: Array) -> Array:
        pinocchio.forwardKinematics(self._model, self._data, joints)
        return np.asarray(self._data.oMi[len(panda.JOINTS)].homogeneous @ self._T_flange_tool)

    def jacobian(self, joints: Array) -> Array:
        """(6, 7): the tool's linear, then angular, velocity along the base's axes."""
        jacobian = np.array(pinocchio.computeJointJacobians(self._model, self._data, joints))
        jacobian[:3] -= pinocchio.skew(self.pose(joints)[:3, 3]) @ jacobian[3:]
        return jacobian

    def dexterity(self, joints: Array) -> float:
        """The Jacobian's least singular value, which is 0 at a singularity."""
        return float(np.linalg.svd(self.jacobian(joints), compute_uv=False)[-1])

    def spheres(self, joints: Array, load: Array | None = None) -> tuple[Array, Array]:
        """Centres (N, S, 3) and radii (S,) that cover the arm in each of N rows of `joints`.

        `load` is further spheres (x, y, z, radius) in the tool frame. Pinocchio takes one
        configuration a call and the planner has a thousand, so this chains its joints in NumPy.
        """
        centres, radii = list(self._centres), self._radii
        if load is not None:
            centres[-1] = np.hstack([centres[-1], self._T_flange_tool @ _homogeneous(load)])
            radii = np.concatenate([radii, load[:, 3]])
        cosines, sines = np.cos(joints).T[..., None], np.sin(joints).T[..., None]
        frames = np.tile(np.eye(4)[:3], (len(joints), 1, 1))
        placed = []
        for placement, cos, sin, own in zip(self._placements, cosines, sines, centres, strict=True):
            frames = (frames.reshape(-1, 4) @ placement).reshape(-1, 3, 4)
            x, y = frames[..., 0], frames[..., 1]
            frames[..., 0], frames[..., 1] = cos * x + sin * y, cos * y - sin * x
            placed.append((frames.reshape(-1, 4) @ own).reshape(len(joints), 3, -1))
        return np.concatenate(placed, axis=2).transpose(0, 2, 1), radii


def pose_error(target: Array, pose: Array) -> Array:
    """The translation and rotation vector from `pose` to `target`, along the base's axes."""
    turn = pinocchio.log3(target[:3, :3] @ pose[:3, :3].T)
    return np.concatenate([target[:3, 3] - pose[:3, 3], turn])


def _homogeneous(spheres: Array) -> Array:
    return np.vstack([spheres[:, :3].T, np.ones(len(spheres))])

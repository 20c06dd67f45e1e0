"""A serial arm's kinematics, by Pinocchio, with six small corrections at each joint.

The pick and the arm calibration share it, and it is they that install Pinocchio.

Joints go by Pinocchio's index: 0 is the URDF's root link. A row of positions has one value for
each of `Arm.joints`, and a row of corrections belongs to one of `Arm.chain`.
"""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pinocchio as pin

from rovi_core.arm.file import ArmFile, load_arm_file, locate, shipped_arms
from rovi_core.arm.landmarks import LinkPoint
from rovi_core.arm.tip import last_arm_joint, tip_link
from rovi_core.arm.urdf import Urdf, UrdfFile
from rovi_core.arm.urdf_shapes import load_shapes
from rovi_core.arrays import Array
from rovi_core.errors import InputError, unknown_name
from rovi_core.transforms import basis_around, from_xyz_rotation_vector, invert

LENGTH, TILTS, OFFSET = 2, slice(3, 5), 5
"""Columns of the corrections: shifts across the link and along it, tilts of the axis, offset."""

MAX_LENGTH_CHANGE = 0.3  # as a share; a link that is further off belongs to another arm
_NO_LENGTH_M = 1e-3  # shorter is rounding in the URDF, between joints that coincide
_ALONG_AXIS = np.radians(45)  # nearer to the axis than across it


@dataclass(frozen=True, eq=False)
class Posture:
    """The arm at several poses."""

    frames: Array
    """`T_root_joint`, as (poses, joints + 1, 4, 4)."""
    spin: Array
    """(poses, corrections, 3). A unit of a correction moves point p by `spin x p + drift`."""
    drift: Array


class Arm:
    """A URDF's chain from its root link to a tip. Metres and radians."""

    def __init__(
        self, description: ArmFile | None = None, urdf: str | Path | Urdf = "", tip: str = ""
    ) -> None:
        """`description` is the arm file; without it, a shipped one is used if this is its arm.

        `urdf` is a URDF or xacro file, in place of the one that the arm file names. `tip` is the
        link at which the chain ends, if not the arm file's or the hand.
        """
        if not (name := urdf or (description.urdf if description else "")):
            raise InputError("no URDF is named: give one, or put `urdf:` in the arm file")
        self.urdf = name if isinstance(name, Urdf) else UrdfFile(name)
        self.description = description or _recognise(self.urdf)
        self.model = _build_model(self.urdf)
        self.joints: list[str] = list(self.model.names)[1:]
        self.root_link: str = next(f.name for f in self.model.frames if f.type == pin.BODY)
        given = LinkPoint(tip, np.zeros(3)) if tip else self.description.points.get("tip")
        self.tip = given or self._default_tip()
        self.chain: list[int] = list(self.model.supports[self.mount(self.tip.link)[0]])[1:]
        if not self.chain:
            raise InputError(
                f"{self.urdf.name}: no joint moves '{self.tip.link}'; name a later tip"
            )
        self.chain_names = [self.joints[joint - 1] for joint in self.chain]
        mimics = self.urdf.mimics
        sources = (mimics[name].source if name in mimics else name for name in self.chain_names)
        self.driven = [name for name in dict.fromkeys(sources) if name in self.joints]
        """The joints that a controller moves to pose the chain, which mimic joints follow."""
        self.driven_columns = np.array([self.joints.index(name) for name in self.driven])
        self.moved_by = np.array([np.isin(self.chain, list(s)) for s in self.model.supports])
        """(joints + 1, chain): whether each joint's frame lies beyond each joint of the chain."""
        self._nominal = [self.model.jointPlacements[j].homogeneous.copy() for j in self.chain]
        self.links = np.array([placement[:3, 3] for placement in self._nominal])
        """From each chain joint's parent to the joint, in the parent's frame."""
        norms = np.linalg.norm(self.links, axis=1)
        self.lengths = np.where(norms > _NO_LENGTH_M, norms, 0.0)
        self.axes, self.slides = self._axes()
        self._along = [basis_around(v if v.any() else (0, 0, 1)) for v in self.links]
        self._about = [basis_around(axis) for axis in self.axes]
        self._check_description()

    def mount(self, link: str) -> tuple[int, Array]:
        """The joint that carries a link, and `T_joint_link`."""
        if not self.model.existFrame(link, pin.BODY):
            raise InputError(
                f"{self.urdf.name}: {unknown_name('link', link, self.urdf.names('link'))}"
            )
        frame = self.model.frames[self.model.getFrameId(link, pin.BODY)]
        return _carrier(frame), frame.placement.homogeneous.copy()

    def attach(self, point: LinkPoint) -> tuple[int, Array]:
        """The joint that carries a point, and the point in that joint's frame."""
        joint, T_joint_link = self.mount(point.link)
        return joint, T_joint_link[:3] @ (*point.xyz, 1)

    def link_after(self, joint: int) -> str:
        """The first link that `joint` carries."""
        return next(
            f.name for f in self.model.frames if f.type == pin.BODY and _carrier(f) == joint
        )

    def limits(self) -> Array:
        """(joints, 2). A continuous joint has none."""
        low, high = self.model.lowerPositionLimit, self.model.upperPositionLimit
        return np.array(
            [
                (low[joint.idx_q], high[joint.idx_q]) if joint.nq == 1 else (-np.inf, np.inf)
                for joint in list(self.model.joints)[1:]
            ]
        )

    def speed_limits(self) -> Array:
        """By joint, in rad/s or m/s. A limit of 0 is the URDF exporters' word for none."""
        speeds = np.array(self.model.velocityLimit)
        return np.where(speeds > 0, speeds, np.inf)

    def by_kind(self, radians: float, metres: float) -> Array:
        """By joint: the first value for one that turns, and the second for one that slides."""
        return np.where(self._prismatic, metres, radians)

    @cached_property
    def _prismatic(self) -> Array:
        types = self.urdf.joint_types
        return np.array([types[name] == "prismatic" for name in self.joints])

    def coupled(self, rows: Array) -> Array:
        """With each mimic joint where its source puts it."""
        rows = np.array(rows, float)
        for name, mimic in self.urdf.mimics.items():
            source = (
                rows[..., self.joints.index(mimic.source)] if mimic.source in self.joints else 0
            )
            rows[..., self.joints.index(name)] = mimic.multiplier * source + mimic.offset
        return rows

    def row(self, positions: dict[str, float], where: object) -> Array:
        """Positions in the order of `joints`. Those off the chain may be absent."""
        for name in self.driven:
            if name not in positions:
                raise InputError(f"{where}: has no position of '{name}'; is this the right URDF?")
        resting = np.clip(0, *self.limits().T)
        row = [positions.get(name, q) for name, q in zip(self.joints, resting, strict=True)]
        return self.coupled(np.array(row))

    def configuration(self, row: Array) -> Array:
        """Pinocchio's `q`, in which a continuous joint takes two numbers."""
        return np.asarray(pin.integrate(self.model, pin.neutral(self.model), np.array(row, float)))

    def geometry(self, kind: str, in_millimetres: Container[str] = ()) -> pin.GeometryModel:
        """The `visual` or the `collision` shapes, in metres. `in_millimetres` names mesh files."""
        text = self.urdf.with_meshes_located(kind, in_millimetres)
        return load_shapes(text, kind, self.urdf.name, self.model)

    def origin_changes(self, corrections: Array) -> list[Array]:
        """What each chain joint's origin is multiplied by, on the right."""
        changes = []
        for index, row in enumerate(corrections):
            shift = self._nominal[index][:3, :3].T @ self._along[index] @ row[:3]
            tilt = from_xyz_rotation_vector(shift, self._about[index][:, :2] @ row[TILTS])
            motion, still = self.axes[index] * row[OFFSET], np.zeros(3)
            pair = (motion, still) if self.slides[index] else (still, motion)
            changes.append(tilt @ from_xyz_rotation_vector(*pair))
        return changes

    def posture(self, rows: Array, corrections: Array | None = None) -> Posture:
        """Forward kinematics at each of `rows`, with any `corrections` to the joints' origins."""
        model = self.model.copy()
        if corrections is not None:
            for index, change in enumerate(self.origin_changes(corrections)):
                model.jointPlacements[self.chain[index]] = pin.SE3(self._nominal[index] @ change)
        data, frames = model.createData(), np.empty((len(rows), model.njoints, 4, 4))
        for row, frame in zip(rows, frames, strict=True):
            pin.forwardKinematics(model, data, self.configuration(row))
            frame[:] = [placement.homogeneous for placement in data.oMi]
        return Posture(frames, *self._twists(frames))

    def link_pose(self, frames: Array, link: str) -> Array:
        """`T_root_link` at each pose."""
        joint, T_joint_link = self.mount(link)
        return np.asarray(frames[..., joint, :, :] @ T_joint_link)

    def lengths_along_first_axis(self) -> list[int]:
        """The leading links that place the first axis, or mostly carry the rest along it."""
        frames = self.posture(np.zeros((1, len(self.joints)))).frames[0]
        second = (invert(frames[self.chain[0]]) @ frames[self.chain[1:2]])[:, :3, 3]
        aside = np.linalg.norm(np.cross(second, self.axes[0]), axis=1)
        on_axis = aside < _NO_LENGTH_M + np.tan(_ALONG_AXIS) * np.abs(second @ self.axes[0])
        return [0, 1] if on_axis.any() else [0]

    def _twists(self, frames: Array) -> tuple[Array, Array]:
        spin, drift = np.zeros((2, len(frames), len(self.chain), 6, 3))
        for index, joint in enumerate(self.chain):
            parent, joint_frames = (
                frames[:, self.model.parents[joint], :3, :3],
                frames[:, joint, :3],
            )
            mounted = parent @ self._nominal[index][:3, :3] @ self._about[index]
            drift[:, index, :3] = (parent @ self._along[index]).swapaxes(1, 2)
            spin[:, index, TILTS] = mounted.swapaxes(1, 2)[:, :2]
            moving = drift if self.slides[index] else spin
            moving[:, index, OFFSET] = joint_frames[..., :3] @ self.axes[index]
            pivot = joint_frames[..., 3]
            if self.slides[index]:
                pivot = frames[:, self.model.parents[joint], :3, 3] + parent @ self.links[index]
            drift[:, index] += np.cross(pivot[:, None], spin[:, index])
        return spin.reshape(len(frames), -1, 3), drift.reshape(len(frames), -1, 3)

    def _axes(self) -> tuple[Array, Array]:
        data, q = self.model.createData(), pin.neutral(self.model)
        jacobians = (pin.computeJointJacobian(self.model, data, q, j) for j in self.chain)
        motions = np.array(
            [J.reshape(6, -1)[:, j - 1] for J, j in zip(jacobians, self.chain, strict=True)]
        )
        slides = np.linalg.norm(motions[:, 3:], axis=1) < 0.5
        return np.where(slides[:, None], motions[:, :3], motions[:, 3:]), slides

    def _default_tip(self) -> LinkPoint:
        joint = last_arm_joint(self.urdf, self.joints, list(self.model.parents))
        mounts = {link: self.mount(link) for link in self.urdf.names("link")}
        carried = {link: pose for link, (carrier, pose) in mounts.items() if carrier == joint}
        return LinkPoint(tip_link(carried), np.zeros(3))

    def _check_description(self) -> None:
        described = self.description
        for point in described.points.values():
            self.mount(point.link)
        for names, known in (
            ((*described.home, *described.ranges), self.joints),
            (filter(None, [described.scale_joint]), self.chain_names),
        ):
            for name in (name for name in names if name not in known):
                raise InputError(f"{described.source}: {unknown_name('joint', name, known)}")
        if described.scale_joint:
            index = self.chain_names.index(described.scale_joint)
            nominal = self.lengths[index]
            if not nominal or index in self.lengths_along_first_axis():
                raise InputError(
                    f"{described.source}: scale: name the joint after a long moving link"
                )
            if abs((described.scale_length or nominal) / nominal - 1) > MAX_LENGTH_CHANGE:
                raise InputError(
                    f"{described.source}: scale: {described.scale_length:g} is far from the "
                    f"URDF's {nominal:g} m; measure from axis to axis, in metres"
                )


def _carrier(frame: pin.Frame) -> int:
    return int(frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent)


def _build_model(urdf: Urdf) -> pin.Model:
    try:
        model = pin.buildModelFromXML(urdf.text)
    except (ValueError, RuntimeError):
        raise InputError(f"{urdf.name}: is not a valid URDF; check_urdf names the fault") from None
    if model.njoints < 2 or model.nv != model.njoints - 1:
        raise InputError(
            f"{urdf.name}: needs revolute, continuous or prismatic joints, and no others"
        )
    return model


def _recognise(urdf: Urdf) -> ArmFile:
    joints, links = set(urdf.names("joint")), set(urdf.names("link"))
    for described in map(load_arm_file, shipped_arms()):
        named = joints >= set(described.home) and links >= {
            p.link for p in described.points.values()
        }
        if named and _same_links(urdf, described):
            return described
    return ArmFile()


def _same_links(urdf: Urdf, described: ArmFile) -> bool:
    """A maker's arms share their joints' names, and differ in size."""
    if not locate(described.urdf):
        return True
    models = _build_model(urdf), _build_model(UrdfFile(described.urdf))
    names = list(described.home)
    if not all(model.existJointName(name) for model in models for name in names):
        return False
    lengths, shipped = (
        [np.linalg.norm(model.jointPlacements[model.getJointId(n)].translation) for n in names[1:]]
        for model in models
    )
    return bool(np.allclose(lengths, shipped, rtol=0.1, atol=0.005))

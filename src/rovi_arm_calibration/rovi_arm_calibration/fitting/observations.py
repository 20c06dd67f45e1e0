"""The kinds of observation, and how far an estimate is from each."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_arm_calibration.detection.evidence import Evidence
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.settings import LANDMARKS
from rovi_core.arm.landmarks import LinkPoint
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import invert, transform_points

# The least noise that each kind is credited with, however well it happens to fit.
_LANDMARK_FLOOR_PX, _EDGE_FLOOR_PX = 1.0, 0.1
_MARKER_FLOOR_M, _MARKER_FLOOR_RAD = 1e-4, 2e-4
_DEPTH_FLOOR_M = 1e-3
# Neighbouring points share their errors, and count as one.
_POINTS_THAT_ERR_ALIKE, _DEPTHS_THAT_ERR_ALIKE = 8, 16


@dataclass(frozen=True, eq=False)
class Residuals:
    """Model minus measurement for observations of k numbers each, which share one noise level."""

    kind: str
    camera: str
    captures: Array
    values: Array
    """(observations, k)"""
    jacobian: Array
    """(observations, k, unknowns)"""
    noise_floor: float
    metres: Array | None
    """How far each observation's unit reaches at the arm; None if it is no part of the
    held-out error."""
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Pixels:
    """Points of the links and where a fixed camera saw them: a landmark, or edges."""

    kind: str
    camera: str
    pinhole: Intrinsics
    captures: Array
    joints: Array
    xyz: Array
    pixels: Array
    normals: Array | None = None
    """Out of the outline. An edge says nothing along itself."""
    noise_px: float = 0.0
    """The least that they are credited with."""

    def projected(self, estimate: Estimate) -> Array:
        """The pixels of the nominal links' points."""
        return estimate.lens(self.camera, self.pinhole).project(_seen(estimate, self, self.xyz))

    def residuals(self, estimate: Estimate) -> list[Residuals]:
        columns, lens = estimate.unknowns.columns, estimate.lens(self.camera, self.pinhole)
        meshes, edges = estimate.mesh_errors[self.joints], self.normals is not None
        xyz = self.xyz + (meshes[:, :3] if edges else estimate[f"landmark {self.kind}"])
        seen = _seen(estimate, self, xyz)
        errors, (gradients, by_lens) = lens.project(seen) - self.pixels, lens.gradients(seen)
        metres = seen[:, 2] / self.pinhole.fx
        if self.normals is not None:
            outward = estimate[f"edge {self.camera}"] + meshes[:, 3] / metres
            errors = ((errors * self.normals).sum(1) + outward)[:, None]
            gradients, by_lens = (self.normals[:, None] @ each for each in (gradients, by_lens))
        jacobian, by_xyz = _point_jacobian(estimate, self, xyz, seen, gradients)
        jacobian[..., columns[f"lens {self.camera}"]] = by_lens
        if edges:
            jacobian[..., columns[f"edge {self.camera}"]] = 1
            _fill_mesh(estimate, jacobian, self.joints, np.column_stack([by_xyz[:, 0], 1 / metres]))
        else:
            jacobian[..., columns[f"landmark {self.kind}"]] = by_xyz
        floor = max(_EDGE_FLOOR_PX if edges else _LANDMARK_FLOOR_PX, self.noise_px)
        weight = 1 / _POINTS_THAT_ERR_ALIKE if edges else 1
        return [
            Residuals(
                self.kind, self.camera, self.captures, errors, jacobian, floor, metres, weight
            )
        ]


@dataclass(frozen=True, eq=False)
class Depths:
    """Points of the links, and the planes in which a depth camera measured them."""

    camera: str
    captures: Array
    joints: Array
    xyz: Array
    measured: Array
    normals: Array
    """Both in the optical frame."""

    def residuals(self, estimate: Estimate) -> list[Residuals]:
        name, xyz = f"depth {self.camera}", self.xyz + estimate.mesh_errors[self.joints, :3]
        seen, reach = _seen(estimate, self, xyz), (self.measured * self.normals).sum(1)
        by_bias = np.column_stack([reach, reach / self.measured[:, 2]])
        errors = (seen * self.normals).sum(1) - reach + by_bias @ estimate[name]
        jacobian, by_xyz = _point_jacobian(estimate, self, xyz, seen, self.normals[:, None])
        jacobian[:, 0, estimate.unknowns.columns[name]] = by_bias
        _fill_mesh(estimate, jacobian, self.joints, by_xyz[:, 0])
        block = self.camera, self.captures, errors[:, None], jacobian
        return [Residuals("depth", *block, _DEPTH_FLOOR_M, None, 1 / _DEPTHS_THAT_ERR_ALIKE)]


Points = TypeVar("Points", Pixels, Depths)


def joined_by_camera(parts: Sequence[Points]) -> list[Points]:
    """The points of several captures, as one for each camera."""
    joined = []
    for camera in dict.fromkeys(each.camera for each in parts):
        same = [each for each in parts if each.camera == camera]
        names = [name for name, value in vars(same[0]).items() if isinstance(value, np.ndarray)]
        arrays: dict = {name: np.concatenate([vars(each)[name] for each in same]) for name in names}
        joined.append(replace(same[0], **arrays))
    return joined


def _seen(estimate: Estimate, points: Pixels | Depths, xyz: Array) -> Array:
    T_optical_root = invert(estimate.poses[f"camera {points.camera}"])
    seen = transform_points(T_optical_root, estimate.place(points.captures, points.joints, xyz))
    seen[:, 2] = np.maximum(seen[:, 2], 0.01)
    return seen


def _point_jacobian(
    estimate: Estimate, points: Pixels | Depths, xyz: Array, seen: Array, gradients: Array
) -> tuple[Array, Array]:
    """From gradients in the optical frame to those by the arm and the camera, and by `xyz`."""
    name = f"camera {points.camera}"
    along = gradients @ estimate.poses[name][:3, :3].T
    jacobian = estimate.point_jacobian(points.captures, points.joints, xyz, along)
    by_camera = np.concatenate([-gradients, np.cross(gradients, seen[:, None])], axis=2)
    jacobian[..., estimate.unknowns.columns[name]] = by_camera
    turns = estimate.posture.frames[points.captures, points.joints, :3, :3]
    return jacobian, along @ turns * estimate.part_scale


def _fill_mesh(estimate: Estimate, jacobian: Array, joints: Array, slopes: Array) -> None:
    first = estimate.unknowns.columns["mesh"].start + 4 * joints[:, None]
    jacobian[np.arange(len(joints))[:, None], 0, first + np.arange(slopes.shape[1])] = slopes


@dataclass(frozen=True, eq=False)
class MarkerPoses:
    """One of camera and marker rides on the tip's link, and the other stands still."""

    camera: str
    camera_rides: bool
    captures: Array
    T_optical_marker: Array

    def residuals(self, estimate: Estimate) -> list[Residuals]:
        """Where the rider is by the arm, less where it is by sight from the still one."""
        arm, posture, columns = estimate.arm, estimate.posture, estimate.unknowns.columns
        names = f"marker {self.camera}", f"camera {self.camera}"
        rider, still = names[::-1] if self.camera_rides else names
        measured = (
            np.linalg.inv(self.T_optical_marker) if self.camera_rides else self.T_optical_marker
        )
        T_root_still = estimate.poses[still]
        by_sight = T_root_still @ measured
        by_arm = arm.link_pose(posture.frames[self.captures], arm.tip.link) @ estimate.poses[rider]
        turns = Rotation.from_matrix(by_arm[:, :3, :3] @ by_sight[:, :3, :3].swapaxes(1, 2))

        # As rows of twists: (captures, unknowns, 3).
        spin, drift = np.zeros((2, len(measured), len(estimate.values), 3))
        spin[:, columns["arm"]] = posture.spin[self.captures]
        drift[:, columns["arm"]] = posture.drift[self.captures]
        drift += np.cross(spin, by_arm[:, None, :3, 3])
        first, axes = columns[rider].start, by_arm[:, :3, :3].swapaxes(1, 2)
        drift[:, first : first + 3] = spin[:, first + 3 : first + 6] = axes
        first, axes = columns[still].start, -T_root_still[:3, :3].T
        drift[:, first : first + 3] = spin[:, first + 3 : first + 6] = axes
        drift[:, first + 3 : first + 6] = np.cross(axes, (by_sight - T_root_still)[:, None, :3, 3])

        shifts, ones = (by_arm - by_sight)[:, :3, 3], np.ones(len(measured))
        seen = self.camera, self.captures
        return [
            Residuals("marker", *seen, shifts, drift.swapaxes(1, 2), _MARKER_FLOOR_M, ones),
            Residuals(
                "marker turn",
                *seen,
                turns.as_rotvec(),
                spin.swapaxes(1, 2),
                _MARKER_FLOOR_RAD,
                None,
            ),
        ]


Observations = Pixels | Depths | MarkerPoses


def marker_observations(
    evidence: Evidence, without: Container[tuple[str, int]] = ()
) -> list[MarkerPoses]:
    found = []
    for camera, poses in evidence.markers.items():
        if kept := [capture for capture in poses if (camera, capture) not in without]:
            measured = np.array([poses[capture] for capture in kept])
            found.append(
                MarkerPoses(camera, evidence.cameras[camera].on_arm, np.array(kept), measured)
            )
    return found


def landmark_observations(estimate: Estimate, evidence: Evidence, camera: str) -> list[Pixels]:
    found, arm = [], estimate.arm
    for name in LANDMARKS:
        if name == "base":
            sightings = {0: evidence.bases[camera]} if camera in evidence.bases else {}
        else:
            views = evidence.views_of(camera)
            sightings = {
                v.capture: v.landmarks.pixels[name] for v in views if name in v.landmarks.pixels
            }
        if not sightings:
            continue
        point = arm.tip if name == "tip" else arm.description.points.get(name)
        joint, xyz = arm.attach(point or _base_point(estimate, evidence.cameras[camera].base_pixel))
        count = len(sightings)
        model = np.full(count, joint), np.tile(xyz, (count, 1))
        captures, pixels = np.array([*sightings]), np.array([*sightings.values()])
        found.append(Pixels(name, camera, evidence.pinholes[camera], captures, *model, pixels))
    return found


def _base_point(estimate: Estimate, given: Array | None) -> LinkPoint:
    """The root's origin if the user marked it; else where the segment's joint sits on average."""
    arm = estimate.arm
    if given is not None:
        return LinkPoint(arm.root_link, np.zeros(3))
    joint, _ = arm.attach(arm.description.points["shoulder"])
    return LinkPoint(arm.root_link, estimate.posture.frames[:, joint, :3, 3].mean(0))

"""A calibration: the estimate, its uncertainty, and the verdict on it."""

from dataclasses import dataclass, field

import numpy as np

from rovi_arm_calibration.alignment.silhouette import Agreement
from rovi_arm_calibration.detection.evidence import CameraFrame, Evidence
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_core.arrays import Array
from rovi_core.transforms import invert

NOTABLE_SCALE = 0.005  # 5 mm in a metre, as much as the default limit on the tip's error


@dataclass(frozen=True)
class Rejection:
    camera: str
    capture: int
    reason: str


@dataclass(frozen=True)
class Parameter:
    """Radians or metres."""

    nominal: float
    value: float
    std: float
    unobserved: str
    """Why the captures do not tell it; empty if they do."""

    @property
    def changed(self) -> bool:
        return self.value != self.nominal


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` found, in metres and radians. Use it only if it is `accepted`."""

    estimate: Estimate
    evidence: Evidence
    offsets: dict[str, Parameter]
    """True position minus reported position, by joint."""
    lengths: dict[str, Parameter]
    """From the joint before, by joint."""
    covariance: Array
    held_out_m: float
    """Of what is kept: with `cameras_only`, the cameras and the arm as its URDF has it."""
    tip_std_m: float
    """RMS over the captured poses."""
    rejected: list[Rejection]
    agreements: dict[CameraFrame, Agreement]
    refusals: tuple[str, ...] = ()
    sound_cameras: tuple[str, ...] = ()
    """Those whose poses pass their own check, whatever the verdict on the arm."""
    lost_cameras: tuple[str, ...] = ()
    cameras_only: bool = False
    misfit_links: list[str] = field(default_factory=list)
    """Links that are not where their meshes are, and were left out of the fit."""
    held_out_with_urdf_m: float = np.inf
    """Of the cameras' poses with the uncalibrated arm, as when only they are kept."""

    @property
    def accepted(self) -> bool:
        return not self.refusals

    @property
    def tip_xyz(self) -> Array:
        """In the tip's link, at the scale of the lengths."""
        arm = self.estimate.arm
        scaled = arm.attach(arm.tip)[1] * self.estimate.part_scale
        return np.asarray(invert(arm.mount(arm.tip.link)[1])[:3] @ (*scaled, 1))

    @property
    def tip_change_m(self) -> float:
        """RMS over the captured poses, from the URDF's tip to the fitted one."""
        arm, estimate = self.estimate.arm, self.estimate
        nominal = arm.link_pose(arm.posture(estimate.rows).frames, arm.tip.link) @ (*arm.tip.xyz, 1)
        fitted = arm.link_pose(estimate.posture.frames, arm.tip.link) @ (*self.tip_xyz, 1)
        return float(np.sqrt(((fitted - nominal) ** 2).sum(1).mean()))

    @property
    def board_scales(self) -> dict[str, float]:
        """By camera, the true size over the stated one, of each board that is notably off."""
        errors = {name: float(self.estimate[f"size {name}"][0]) for name in self.evidence.boards}
        return {name: 1 + error for name, error in errors.items() if abs(error) > NOTABLE_SCALE}

    def fitted(self, camera: str) -> bool:
        """Whether most of its captures agree, so that its numbers mean anything."""
        return camera not in self.lost_cameras

    def pose_std(self, name: str) -> tuple[float, float]:
        """RMS metres and radians of the pose whose `name` is `camera NAME` or `marker NAME`."""
        variances = np.diag(self.covariance)[self.estimate.unknowns.columns[name]]
        return float(np.sqrt(variances[:3].sum())), float(np.sqrt(variances[3:].sum()))

    def urdf_text(self) -> str:
        """Takes the positions that the arm reports: the offsets are in its joints' origins."""
        arm = self.estimate.arm
        corrections = self.estimate.corrections * (not self.cameras_only)
        changes = zip(arm.chain_names, arm.origin_changes(corrections), strict=True)
        tip = arm.tip.xyz if self.cameras_only else self.tip_xyz
        return arm.urdf.corrected(dict(changes), arm.tip.link, tip)

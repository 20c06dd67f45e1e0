"""What is solved for, as one vector: its layout, priors and bounds, and what fixes the gauge."""

from dataclasses import dataclass, replace

import numpy as np

from rovi_arm_calibration.detection.evidence import Evidence
from rovi_arm_calibration.model.arm import LENGTH, MAX_LENGTH_CHANGE, OFFSET, Arm
from rovi_arm_calibration.settings import SolverSettings
from rovi_core.arrays import Array

_FRAME_PRIORS = np.array([0.002, 0.002, 0.002, np.radians(0.3), np.radians(0.3), 0])
_SLIDE_PRIOR_M = 0.01
_LANDMARK_PRIOR_M = 0.015
_EDGE_PRIOR_PX = 0.5
_POSE_PRIOR = 1.0


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Named stretches of the vector. Each entry's prior is centred on 0; a prior of 0 holds it.

    `arm`: six corrections a joint. `parts`: how much larger the rigid parts are than their meshes.
    `landmark NAME`: from where it is described. `edge CAMERA`: pixels by which edges lie outside
    the true outline. `camera NAME`, `marker NAME`: a step of that pose, in its own frame.
    """

    columns: dict[str, slice]
    prior: Array
    bound: Array
    start: Array
    gauge: dict[tuple[int, int], str]
    """Why a correction is held, by its row and column."""
    scale_link: int | None
    """The link whose length is held to fix the scale."""

    def holding_arm(self) -> "Unknowns":
        prior = self.prior.copy()
        prior[self.columns["arm"]] = prior[self.columns["parts"]] = 0
        return replace(self, prior=prior)


def unknowns_for(arm: Arm, evidence: Evidence, settings: SolverSettings) -> Unknowns:
    joints, start = np.zeros((2, len(arm.chain), 6))
    joints[:, LENGTH] = settings.length_prior * arm.lengths
    joints[:, OFFSET] = np.where(arm.slides, _SLIDE_PRIOR_M, np.radians(settings.offset_prior_deg))
    if settings.joint_frames == "always" or (settings.joint_frames == "auto" and evidence.markers):
        joints += _FRAME_PRIORS * _needed_besides(arm, joints > 0)
    gauge, scale_link = _gauge(arm, evidence)
    for held in gauge:
        joints[held] = 0
    if scale_link is not None and (measured := arm.description.scale_length):
        start[scale_link, LENGTH] = measured - arm.lengths[scale_link]

    priors: dict[str, Array | list[float]] = {"arm": joints.ravel()}
    priors["parts"] = [0.0 if evidence.markers else settings.length_prior]
    for name in ("base", "tip", *arm.description.points):
        priors[f"landmark {name}"] = [_LANDMARK_PRIOR_M] * 3
    priors |= {f"edge {name}": [_EDGE_PRIOR_PX] for name in evidence.pinholes}
    priors |= {f"camera {name}": [_POSE_PRIOR] * 6 for name in evidence.cameras}
    priors |= {f"marker {name}": [_POSE_PRIOR] * 6 for name in evidence.markers}
    ends = np.cumsum([0, *map(len, priors.values())]).tolist()
    columns = {name: slice(*ends[index : index + 2]) for index, name in enumerate(priors)}
    bound = np.full(ends[-1], np.inf)
    bound[LENGTH : joints.size : 6] = np.where(arm.lengths, MAX_LENGTH_CHANGE * arm.lengths, np.inf)
    bound[columns["parts"]] = MAX_LENGTH_CHANGE
    values = np.pad(start.ravel(), (0, ends[-1] - start.size))
    return Unknowns(columns, np.concatenate([*priors.values()]), bound, values, gauge, scale_link)


def _gauge(arm: Arm, evidence: Evidence) -> tuple[dict[tuple[int, int], str], int | None]:
    """What would move or scale the whole arm, so that the cameras could follow unnoticed."""
    on_axis, scale_link = arm.lengths_along_first_axis(), None
    gauge = {(0, OFFSET): "it trades against the cameras' yaw"}
    gauge |= {(link, LENGTH): "it trades against the cameras' positions" for link in on_axis}
    if not evidence.views and len(arm.chain) > 1:
        gauge[len(arm.chain) - 1, OFFSET] = "it trades against the mount of what the arm carries"
    if arm.description.scale_length is not None or not evidence.markers:
        lengths = arm.lengths.copy()
        lengths[on_axis] = 0
        named = arm.description.scale_joint
        scale_link = arm.chain_names.index(named) if named else int(lengths.argmax())
        gauge[scale_link, LENGTH] = "it sets the scale"
    return gauge, scale_link


def _needed_besides(arm: Arm, chosen: Array) -> Array:
    """The shifts and tilts that can do what neither the chosen corrections nor a mount can."""
    rows = np.random.default_rng(0).uniform(-1.5, 1.5, (4 * len(arm.chain), len(arm.joints)))
    posture = arm.posture(rows)
    twists = np.concatenate([posture.spin, posture.drift], 2).swapaxes(1, 2)
    last = posture.frames[:, arm.chain[-1], :3]
    axes, lever = last[..., :3], np.cross(last[..., 3:], last[..., :3], axis=1)
    mounts = np.block([[axes, 0 * axes], [lever, axes]]), np.tile(np.eye(6), (len(rows), 1, 1))
    kept = np.vstack(np.concatenate([*mounts, twists[..., chosen.ravel()]], 2))
    needed = np.zeros(chosen.size, bool)
    for column in np.flatnonzero(~chosen):
        effect = twists[..., column].ravel()
        rest = effect - kept @ np.linalg.lstsq(kept, effect, rcond=1e-6)[0]
        if np.linalg.norm(rest) > 0.01 * np.linalg.norm(effect):
            kept, needed[column] = np.column_stack([kept, effect]), True
    return needed.reshape(chosen.shape)

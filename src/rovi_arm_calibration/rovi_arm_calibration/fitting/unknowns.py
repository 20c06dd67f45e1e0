"""What is solved for, as one vector: its layout, priors and bounds, and what fixes the gauge."""

from dataclasses import dataclass, replace

import numpy as np

from rovi_arm_calibration.detection.evidence import Evidence
from rovi_arm_calibration.settings import SolverSettings
from rovi_core.arm.model import LENGTH, MAX_LENGTH_CHANGE, OFFSET, Arm
from rovi_core.arrays import Array

# Standard deviations of the priors.
_FRAME_PRIORS = np.array([0.002, 0.002, 0.002, np.radians(0.3), np.radians(0.3), 0])  # assembly
_SLIDE_PRIOR_M = 0.01  # a prismatic joint's offset, which `offset_prior_deg` cannot give
_LANDMARK_PRIOR_M = 0.015  # a coloured part's apparent end moves that much with the viewpoint
_EDGE_PRIOR_PX = 0.5  # sharpening and gamma move an edge by under a pixel
_ASPECT_SHARE = 0.5  # of `focal_prior`: pixels are square, but a calibration's fx and fy differ
_RADIAL_PRIOR = 0.03  # what cameras that declare no distortion typically have left
_DEPTH_PRIORS = [0.02, 0.01]  # stereo cameras are sold as within 2%; and a shift, in metres
_PRINTED_PRIOR, _MEASURED_PRIOR = 0.05, 0.001  # "fit to page" takes 3 to 6% off a board
_POSE_PRIOR = 1.0  # only damps the steps


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Named stretches of the vector. Each entry's prior is centred on 0; a prior of 0 holds it.

    `arm`: six corrections a joint. `parts`: how much larger the rigid parts are than their meshes.
    `landmark NAME`: from where it is described. `edge CAMERA`: pixels by which edges lie outside
    the true outline. `mesh`: four errors a link. `lens CAMERA`: as in `Lens`. `depth CAMERA`: its
    relative and its constant error. `size CAMERA`: how much larger its board is than stated.
    `camera NAME`, `marker NAME`: a step of that pose, in its own frame.
    """

    columns: dict[str, slice]
    prior: Array
    bound: Array
    start: Array
    gauge: dict[tuple[int, int], str]
    """Why a correction is held, by its row and column."""
    scale_link: int | None
    """The link whose length is held to fix the scale."""

    def columns_of(self, *kinds: str) -> Array:
        """Of every stretch whose name begins with one of these words."""
        chosen = np.zeros(len(self.prior), bool)
        for name, stretch in self.columns.items():
            chosen[stretch] = name.split()[0] in kinds
        return np.flatnonzero(chosen)

    def holding(self, *kinds: str) -> "Unknowns":
        prior = self.prior.copy()
        prior[self.columns_of(*kinds)] = 0
        return replace(self, prior=prior)


def unknowns_for(arm: Arm, evidence: Evidence, settings: SolverSettings) -> Unknowns:
    joints, start = np.zeros((2, len(arm.chain), 6))
    joints[:, LENGTH] = settings.length_prior * arm.lengths
    joints[:, OFFSET] = np.where(arm.slides, _SLIDE_PRIOR_M, np.radians(settings.offset_prior_deg))
    if settings.joint_frames == "always" or (settings.joint_frames == "auto" and evidence.markers):
        joints += _FRAME_PRIORS * _needed_besides(arm, joints > 0)
    gauge, scale_link = _gauge(arm, evidence, settings)
    for held in gauge:
        joints[held] = 0
    if scale_link is not None and (measured := arm.description.scale_length):
        start[scale_link, LENGTH] = measured - arm.lengths[scale_link]

    priors: dict[str, Array | list[float]] = {"arm": joints.ravel()}
    priors["parts"] = [
        settings.length_prior * bool(evidence.views and not _has_metric_marker(evidence, settings))
    ]
    for name in ("base", "tip", *arm.description.points):
        priors[f"landmark {name}"] = [_LANDMARK_PRIOR_M] * 3
    mesh_prior_m = settings.mesh_prior_mm / 1000 if evidence.views else 0.0
    priors["mesh"] = np.full(4 * (len(arm.joints) + 1), mesh_prior_m)
    lens = np.array(
        [*[settings.focal_prior] * 3, _RADIAL_PRIOR, _ASPECT_SHARE * settings.focal_prior]
    )
    for name in evidence.pinholes:
        priors[f"edge {name}"], priors[f"depth {name}"] = [_EDGE_PRIOR_PX], _DEPTH_PRIORS
        priors[f"lens {name}"] = lens * (settings.focal_prior > 0)
    size = _MEASURED_PRIOR if settings.board_measured else _PRINTED_PRIOR
    priors |= {f"size {name}": [size] for name in evidence.boards}
    priors |= {f"camera {name}": [_POSE_PRIOR] * 6 for name in evidence.cameras}
    priors |= {f"marker {name}": [_POSE_PRIOR] * 6 for name in evidence.markers}
    ends = np.cumsum([0, *map(len, priors.values())]).tolist()
    columns = {name: slice(*ends[index : index + 2]) for index, name in enumerate(priors)}
    bound = np.full(ends[-1], np.inf)
    bound[LENGTH : joints.size : 6] = np.where(arm.lengths, MAX_LENGTH_CHANGE * arm.lengths, np.inf)
    bound[columns["parts"]] = MAX_LENGTH_CHANGE
    values = np.pad(start.ravel(), (0, ends[-1] - start.size))
    return Unknowns(columns, np.concatenate([*priors.values()]), bound, values, gauge, scale_link)


def _has_metric_marker(evidence: Evidence, settings: SolverSettings) -> bool:
    """A link is made more exactly than a print. Given poses are taken as they are."""
    return any(settings.board_measured or name not in evidence.boards for name in evidence.markers)


def _gauge(
    arm: Arm, evidence: Evidence, settings: SolverSettings
) -> tuple[dict[tuple[int, int], str], int | None]:
    """What would move or scale the whole arm, so that the cameras could follow unnoticed."""
    on_axis, scale_link = arm.lengths_along_first_axis(), None
    gauge = {(0, OFFSET): "it trades against the cameras' yaw"}
    gauge |= {(link, LENGTH): "it trades against the cameras' positions" for link in on_axis}
    if not evidence.views and len(arm.chain) > 1:
        gauge[len(arm.chain) - 1, OFFSET] = "it trades against the mount of what the arm carries"
    if arm.description.scale_length is not None or not _has_metric_marker(evidence, settings):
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

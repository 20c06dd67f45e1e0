"""From a session to a calibration: the whole pipeline."""

import numpy as np

from rovi_arm_calibration.alignment.registration import Registrar, Registration
from rovi_arm_calibration.alignment.silhouette import Checkpoint
from rovi_arm_calibration.detection.evidence import CameraFrame, Evidence, gather
from rovi_arm_calibration.fitting.board_poses import with_corners
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.least_squares import fit, noise_of, residuals_of
from rovi_arm_calibration.fitting.observations import (
    MarkerPoses,
    Observations,
    landmark_observations,
    marker_observations,
)
from rovi_arm_calibration.fitting.unknowns import unknowns_for
from rovi_arm_calibration.initialization.closed_form import camera_and_marker, camera_from_landmarks
from rovi_arm_calibration.initialization.viewpoint_search import search_camera
from rovi_arm_calibration.model.meshes import visible_shapes
from rovi_arm_calibration.session import Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.validation.assessment import assess
from rovi_arm_calibration.validation.calibration import Calibration, Rejection
from rovi_arm_calibration.validation.diagnosis import Diagnosis
from rovi_core.arm.model import Arm
from rovi_core.errors import NoAnswerError

_ITERATIONS = 30  # a cap: a fit ends as soon as its steps have settled
_LENS_ROUNDS = 2  # a board's poses are found again, through the lens that the first fit gives
_MARKER_OUTLIER = 8.0  # standard deviations: a flipped pose, and not noise


def calibrate(
    session: Session,
    arm: Arm,
    settings: SolverSettings | None = None,
    checkpoint: Checkpoint = lambda: None,
) -> Calibration:
    """Fit the cameras and `arm` to the `session`'s captures, in metres and radians.

    Look at `accepted` before using the result. Without `settings`, the session's hold. `checkpoint`
    may raise to cut the solve short. Raises NoAnswerError if a camera cannot be placed at all.
    """
    settings = settings or SolverSettings.from_mapping(session.settings)
    return solve(gather(session, arm, settings, checkpoint), arm, settings, checkpoint)


def solve(
    evidence: Evidence, arm: Arm, settings: SolverSettings, checkpoint: Checkpoint = lambda: None
) -> Calibration:
    by_outline = bool(settings.silhouette and evidence.views and visible_shapes(arm))
    guess, landmarks = _place_cameras(evidence, arm, settings, by_outline)
    estimate = guess
    for _ in range(_LENS_ROUNDS if evidence.boards else 1):
        markers = _markers(estimate, evidence, [])
        estimate = fit(estimate, [*landmarks, *markers], _ITERATIONS)
    rejected = _outlying_markers(estimate, markers) + [
        Rejection(name, capture, "the board was not found")
        for name, captures in evidence.without_board.items()
        for capture in captures
    ]
    markers = _markers(estimate, evidence, rejected)
    registrar = Registrar(evidence, markers, settings, checkpoint)
    if by_outline:
        # Landmarks place the cameras well and the arm badly, so only markers' work is kept.
        fitted = registrar.register(estimate if markers and not landmarks else guess)
        rejected += [_rejection(fitted, view) for view in evidence.views if view not in fitted.good]
    else:
        observations = [*landmarks, *markers]
        fitted = Registration(fit(estimate, observations, _ITERATIONS), observations, {})
    return assess(fitted, evidence, rejected, settings, Diagnosis(registrar, guess, fitted))


def _place_cameras(
    evidence: Evidence, arm: Arm, settings: SolverSettings, by_outline: bool
) -> tuple[Estimate, list[Observations]]:
    """By marker poses, or else by landmarks, or else by a search on the masks."""
    unknowns = unknowns_for(arm, evidence, settings)
    estimate = Estimate(arm, evidence.rows, unknowns, unknowns.start)
    markers = {each.camera: each for each in marker_observations(evidence)}
    usable: list[Observations] = []
    for name in evidence.cameras:
        landmarks = landmark_observations(estimate, evidence, name)
        if name in markers:
            pose, marker = camera_and_marker(estimate, markers[name])
            estimate = estimate.with_pose(f"marker {name}", marker)
        elif (found := camera_from_landmarks(estimate, landmarks)) is not None:
            pose = found
            usable += [each for each in landmarks if each.kind in settings.landmarks]
        elif by_outline and (found := search_camera(estimate, evidence, name)) is not None:
            pose = found
        else:
            raise NoAnswerError(
                f"camera {name}: the arm was not found in its captures; "
                + (
                    "aim it at the arm, capture more poses, or leave it out"
                    if by_outline or not evidence.views
                    else "the URDF needs visual meshes, or the arm a coloured segment"
                )
            )
        estimate = estimate.with_pose(f"camera {name}", pose)
    return estimate, usable


def _markers(
    estimate: Estimate, evidence: Evidence, rejected: list[Rejection]
) -> list[MarkerPoses]:
    poses = marker_observations(evidence, {(each.camera, each.capture) for each in rejected})
    return [with_corners(each, evidence, estimate) for each in poses]


def _outlying_markers(estimate: Estimate, markers: list[MarkerPoses]) -> list[Rejection]:
    rejected = {}
    for block in (each for each in residuals_of(estimate, markers) if each.kind != "corner"):
        misses = np.linalg.norm(block.values, axis=1)
        for index in np.flatnonzero(misses > _MARKER_OUTLIER * noise_of(block)):
            miss, capture = misses[index], int(block.captures[index])
            size = f"{np.degrees(miss):.1f}°" if block.metres is None else f"{1000 * miss:.0f} mm"
            rejected[block.camera, capture] = f"the marker is {size} from where the others put it"
    return [Rejection(*where, reason) for where, reason in rejected.items()]


def _rejection(fitted: Registration, view: CameraFrame) -> Rejection:
    found = fitted.agreements[view]
    if not found.visible:
        reason = "the arm is hidden, or out of view"
    elif view.masked:
        reason = f"its mask overlaps the model with an IoU of only {found.share:.2f}"
    else:
        reason = f"only {found.share:.0%} of the outline fits the model"
    return Rejection(view.camera, view.capture, reason)

"""From a session to a calibration: the whole pipeline."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rovi_arm_calibration.alignment.silhouette import (
    NARROW,
    WIDE_TO_NARROW,
    Agreement,
    agreement,
    align,
)
from rovi_arm_calibration.detection.evidence import CameraFrame, Evidence, gather
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.least_squares import fit, noise_of, residuals_of
from rovi_arm_calibration.fitting.observations import (
    Observations,
    landmark_observations,
    marker_observations,
)
from rovi_arm_calibration.fitting.unknowns import unknowns_for
from rovi_arm_calibration.initialization.closed_form import camera_and_marker, camera_from_landmarks
from rovi_arm_calibration.initialization.viewpoint_search import search_camera
from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.model.meshes import visible_shapes
from rovi_arm_calibration.session import Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.validation.assessment import Calibration, Rejection, assess
from rovi_core.errors import NoAnswerError

Checkpoint = Callable[[], None]
_ITERATIONS = 30
_MARKER_OUTLIER = 8.0
_CONSENSUS_VIEWS = 12


def calibrate(
    session: Session,
    arm: Arm,
    settings: SolverSettings | None = None,
    checkpoint: Checkpoint = lambda: None,
) -> Calibration:
    """Look at `accepted` before using the result. `checkpoint` may raise to cut the solve short.

    Raises NoAnswerError if a camera cannot be placed at all.
    """
    settings = settings or SolverSettings.from_mapping(session.settings)
    return solve(gather(session, arm, settings, checkpoint), arm, settings, checkpoint)


def solve(
    evidence: Evidence, arm: Arm, settings: SolverSettings, checkpoint: Checkpoint = lambda: None
) -> Calibration:
    by_outline = bool(settings.silhouette and evidence.views and visible_shapes(arm))
    guess, landmarks = _place_cameras(evidence, arm, settings, by_outline)
    estimate = fit(guess, [*landmarks, *marker_observations(evidence)], _ITERATIONS)
    rejected = _outlying_markers(estimate, evidence)
    markers = marker_observations(evidence, {(each.camera, each.capture) for each in rejected})
    if not by_outline:
        observations = [*landmarks, *markers]
        estimate = fit(estimate, observations, _ITERATIONS)
        return assess(estimate, evidence, observations, rejected, {}, settings)

    estimate, agreements = _align_all(estimate, evidence, markers, checkpoint)
    misled = _lost_cameras(agreements, settings) & {each.camera for each in landmarks}
    if misled:  # by something else of the segment's colour, perhaps
        guess = _searched_again(guess, evidence, misled)
        estimate, agreements = _align_all(guess, evidence, markers, checkpoint)
    if 2 * len(_agreeing(agreements, settings)) < len(agreements):
        estimate, agreements = _consensus(guess, evidence, settings, checkpoint)
    good = _agreeing(agreements, settings)
    estimate, observations = align(estimate, evidence, good, markers, NARROW, checkpoint)
    rejected += [_rejection(view, found) for view, found in agreements.items() if view not in good]
    agreements |= {view: agreement(estimate, evidence, view) for view in good}
    return assess(estimate, evidence, observations, rejected, agreements, settings)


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
                "aim it at the arm, capture more poses, or leave it out"
            )
        estimate = estimate.with_pose(f"camera {name}", pose)
    return estimate, usable


def _outlying_markers(estimate: Estimate, evidence: Evidence) -> list[Rejection]:
    rejected = {}
    for block in residuals_of(estimate, marker_observations(evidence)):
        misses = np.linalg.norm(block.values, axis=1)
        for index in np.flatnonzero(misses > _MARKER_OUTLIER * noise_of(block)):
            miss, capture = misses[index], int(block.captures[index])
            size = f"{np.degrees(miss):.1f}°" if block.metres is None else f"{1000 * miss:.0f} mm"
            rejected[block.camera, capture] = f"the marker is {size} from where the others put it"
    return [Rejection(*where, reason) for where, reason in rejected.items()]


def _align_all(
    estimate: Estimate, evidence: Evidence, markers: Sequence[Observations], checkpoint: Checkpoint
) -> tuple[Estimate, dict[CameraFrame, Agreement]]:
    estimate, _ = align(estimate, evidence, evidence.views, markers, WIDE_TO_NARROW, checkpoint)
    return estimate, {view: agreement(estimate, evidence, view) for view in evidence.views}


def _lost_cameras(agreements: dict[CameraFrame, Agreement], settings: SolverSettings) -> set[str]:
    """Those whose views mostly disagree with the model."""
    views = Counter(view.camera for view in agreements)
    good = Counter(view.camera for view in _agreeing(agreements, settings))
    return {camera for camera in views if 2 * good[camera] < views[camera]}


def _searched_again(guess: Estimate, evidence: Evidence, cameras: set[str]) -> Estimate:
    for camera in cameras:
        if (pose := search_camera(guess, evidence, camera)) is not None:
            guess = guess.with_pose(f"camera {camera}", pose)
    return guess


def _consensus(
    guess: Estimate, evidence: Evidence, settings: SolverSettings, checkpoint: Checkpoint
) -> tuple[Estimate, dict[CameraFrame, Agreement]]:
    """When most views are wrong, they drag the arm with them. So hold the arm at its URDF, fit
    each camera to one view at a time, and keep the pose that the most views agree with.
    """
    estimate = replace(guess, unknowns=guess.unknowns.holding_arm())
    for camera in evidence.pinholes:
        views, trials = evidence.views_of(camera), []
        views = views[:: 1 + (len(views) - 1) // _CONSENSUS_VIEWS]
        for view in views:
            trial, _ = align(estimate, evidence, [view], [], 2 * WIDE_TO_NARROW, checkpoint)
            found = {each: agreement(trial, evidence, each) for each in views}
            score = len(_agreeing(found, settings)), sum(each.share for each in found.values())
            trials.append((score, trial, _agreeing(found, settings)))
        if trials:
            _, estimate, good = max(trials, key=lambda trial: trial[0])
            estimate, _ = align(estimate, evidence, good, [], WIDE_TO_NARROW, checkpoint)
    agreements = {view: agreement(estimate, evidence, view) for view in evidence.views}
    return estimate, agreements


def _agreeing(
    agreements: dict[CameraFrame, Agreement], settings: SolverSettings
) -> Sequence[CameraFrame]:
    return [
        view
        for view, found in agreements.items()
        if found.visible
        and found.share >= (settings.min_agreement if view.difference else settings.min_iou)
    ]


def _rejection(view: CameraFrame, found: Agreement) -> Rejection:
    if not found.visible:
        reason = "the arm is hidden, or out of view"
    elif view.difference is None:
        reason = f"its mask overlaps the model with an IoU of only {found.share:.2f}"
    else:
        reason = f"only {found.share:.0%} of the outline fits the model"
    return Rejection(view.camera, view.capture, reason)

"""The checks that accept or refuse the cameras and the arm."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rovi_arm_calibration.alignment.registration import Registration
from rovi_arm_calibration.detection.evidence import Evidence
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.validation.calibration import Calibration, Parameter, Rejection
from rovi_arm_calibration.validation.diagnosis import Diagnosis
from rovi_arm_calibration.validation.marker_slips import (
    misread_markers,
    unconfirmed_board_sizes,
    wrong_marker_size,
)
from rovi_arm_calibration.validation.selection import Selection, select
from rovi_core.arm.model import LENGTH, MAX_LENGTH_CHANGE, OFFSET
from rovi_core.arrays import Array

MIN_CAMERA_CAPTURES = 3  # two fix a pose, and the third checks it
# A joint that moves less shows its offset at one position only.
_MIN_TURN, _MIN_SLIDE_M = np.radians(5), 0.01
_OBSERVED = 0.5  # of the prior's standard deviation
_MIN_LEVER_M = 0.005  # a tip nearer to a joint's axis hardly depends on that joint


def assess(
    registration: Registration,
    evidence: Evidence,
    rejected: list[Rejection],
    settings: SolverSettings,
    diagnosis: Diagnosis,
) -> Calibration:
    observations, arm = registration.observations, registration.estimate.arm
    selection = select(registration.estimate, observations, settings.cameras_only)
    used = {
        name: {int(c) for each in observations if each.camera == name for c in each.captures}
        for name in evidence.cameras
    }
    rows = selection.estimate.rows[sorted(set().union(*used.values()))]
    tip = _tip_jacobian(selection.estimate)
    result = Calibration(
        selection.estimate,
        evidence,
        *_parameters(selection, rows, "only the cameras were asked for" * settings.cameras_only),
        selection.covariance,
        selection.held_out_m,
        float(np.sqrt((tip @ selection.covariance * tip).sum() / len(tip))),
        sorted(rejected, key=lambda each: each.capture),
        registration.agreements,
        cameras_only=settings.cameras_only,
        misfit_links=[arm.link_after(joint) for joint in registration.misfit_joints],
        held_out_with_urdf_m=selection.held_out_with_urdf_m,
    )

    # What is wrong with most captures, or with the whole model, is wrong for any purpose.
    lengths = _parameters(selection, rows, "")[1].values()
    sizes = wrong_marker_size(result, lengths), *unconfirmed_board_sizes(result, lengths)
    common = [*filter(None, sizes), *_model_faults(result, settings)]
    least = settings.min_captures
    disagreements = {name: _disagreement(result, name, len(used[name]), diagnosis) for name in used}
    if reversal := "" if any(disagreements.values()) else diagnosis.overlooked_reversal():
        common = [reversal]
    faults = {name: _camera_fault(result, name, len(used[name]), settings) for name in used}
    sound = [name for name in used if not (common or disagreements[name] or faults[name])]
    refusals = [each for each in disagreements.values() if each]
    if reversal:
        refusals = [reversal]
    elif not refusals and settings.cameras_only:
        refusals = [*common, *filter(None, faults.values())]
    elif not refusals:
        refusals = [
            _too_few(name, len(used[name]), least) for name in used if len(used[name]) < least
        ]
        refusals += [*common, *_arm_faults(result, diagnosis, tip, settings)]
    if refusals:
        refusals = list(misread_markers(result)) or refusals
    lost = tuple(name for name in used if disagreements[name] or not used[name])
    if lost:  # a fit to the few captures that happen to agree says nothing about the arm
        reason = "too few captures agree with the model"
        offsets, withheld = _parameters(selection, rows, reason)
        result = replace(result, offsets=offsets, lengths=withheld, lost_cameras=lost)
    if settings.cameras_only:  # the checks were of the fit, whose arm is not kept
        result = replace(result, held_out_m=result.held_out_with_urdf_m)
    return replace(result, refusals=tuple(refusals), sound_cameras=tuple(sound))


def _parameters(
    selection: Selection, rows: Array, withheld: str
) -> tuple[dict[str, Parameter], dict[str, Parameter]]:
    """`withheld` says why all are to keep the URDF's values, if they are."""
    estimate, stds = selection.estimate, np.sqrt(np.diag(selection.covariance))
    arm, unknowns = estimate.arm, estimate.unknowns
    travel = np.ptp(rows, axis=0) if len(rows) else np.zeros(len(arm.joints))

    def parameter(index: int, column: int, nominal: float, still: bool = False) -> Parameter:
        entry, reason = 6 * index + column, ""
        change = 0.0 if withheld else estimate.values[entry]
        if withheld:
            reason = withheld
        elif still:
            reason = "the poses never turn this joint"
        elif (index, column) in unknowns.gauge:
            reason = f"held as the gauge, because {unknowns.gauge[index, column]}"
        elif not change and selection.stds[entry] > _OBSERVED * unknowns.prior[entry]:
            reason = "the captures leave it near its prior"
        return Parameter(float(nominal), float(nominal + change), float(stds[entry]), reason)

    offsets, lengths = {}, {}
    for index, (name, joint) in enumerate(zip(arm.chain_names, arm.chain, strict=True)):
        still = travel[joint - 1] < (_MIN_SLIDE_M if arm.slides[index] else _MIN_TURN)
        offsets[name] = parameter(index, OFFSET, 0.0, still)
        if arm.lengths[index]:
            lengths[name] = parameter(index, LENGTH, arm.lengths[index])
    return offsets, lengths


def _tip_jacobian(estimate: Estimate) -> Array:
    """(captures, 3, unknowns)"""
    count, (joint, xyz) = len(estimate.rows), estimate.arm.attach(estimate.arm.tip)
    point = np.arange(count), np.full(count, joint), np.tile(xyz, (count, 1))
    return estimate.point_jacobian(*point, np.tile(np.eye(3), (count, 1, 1)))


def _disagreement(result: Calibration, camera: str, good: int, diagnosis: Diagnosis) -> str:
    bad = len({each.capture for each in result.rejected if each.camera == camera})
    bad -= len(result.evidence.without_board.get(camera, ()))
    if good >= bad:
        return ""
    counts = f"only {good} captures agree with the model and {bad} do not"
    return f"camera {camera}: {counts}: {diagnosis.cause_for(camera)}"


def _too_few(camera: str, good: int, least: int) -> str:
    return f"camera {camera}: only {good} captures are good; it takes at least {least}"


def _camera_fault(result: Calibration, camera: str, good: int, settings: SolverSettings) -> str:
    if good < MIN_CAMERA_CAPTURES:
        return _too_few(camera, good, MIN_CAMERA_CAPTURES)
    metres, radians = result.pose_std(f"camera {camera}")
    found, most = (
        (1000 * metres, np.degrees(radians)),
        (
            settings.max_camera_std_mm,
            settings.max_camera_std_deg,
        ),
    )
    if found[0] <= most[0] and found[1] <= most[1]:
        return ""
    return (
        f"camera {camera}: its pose is uncertain by {found[0]:.0f} mm and {found[1]:.1f}°, and may "
        f"be by {most[0]:g} mm and {most[1]:g}°: capture more poses, and further apart"
    )


def _model_faults(result: Calibration, settings: SolverSettings) -> Iterator[str]:
    if not 1000 * result.held_out_m <= settings.max_held_out_mm:
        if result.agreements:
            cause = "the camera is probably too far for its resolution, or the meshes are coarse"
        elif result.evidence.views:
            cause = "landmarks alone are too coarse; the outline needs the URDF's visual meshes"
        else:
            cause = "the marker poses are probably noisy or few, or not from the angles' instant"
        yield (
            f"the fit's held-out error is {1000 * result.held_out_m:.1f} mm, and may be "
            f"{settings.max_held_out_mm:g}: {cause}"
        )
    stretches = {name: each.value / each.nominal for name, each in result.lengths.items()}
    for name, stretch in (stretches | {"the rigid parts": result.estimate.part_scale}).items():
        if abs(stretch - 1) > 0.999 * MAX_LENGTH_CHANGE:
            yield f"the length of {name} is at its bound, {stretch - 1:+.0%}; check the URDF"


def _arm_faults(
    result: Calibration, diagnosis: Diagnosis, tip: Array, settings: SolverSettings
) -> Iterator[str]:
    arm = result.estimate.arm
    levers = np.sqrt((tip**2).sum(1).mean(0))
    # A link that looks unlike its mesh is harmless if a later one vouches for its joint.
    misfits = set(diagnosis.registration.misfit_joints)
    tail = [index for index in range(len(arm.chain)) if set(arm.chain[index:]) <= misfits]
    unconfirmed = [arm.chain_names[i] for i in tail if levers[6 * i + OFFSET] > _MIN_LEVER_M]
    # The last link that fits may be round about its axis, and so fit whichever way it turns.
    suspects = arm.chain[max(tail[0] - 1, 0) :][::-1] if tail else []
    if suspects and (cause := diagnosis.reversal(suspects)):
        yield cause
    elif unconfirmed:
        yield (
            f"the arm fits only as far as {unconfirmed[0]}: check that joint's zero, and "
            "that the URDF has the tool which is mounted"
        )
    if not 1000 * result.tip_std_m <= settings.max_tip_std_mm:
        shares = (levers * np.sqrt(np.diag(result.covariance)))[: 6 * len(arm.chain)]
        index, column = divmod(int(shares.argmax()), 6)
        kind = {OFFSET: "offset", LENGTH: "length"}.get(column, "mounting")
        yield (
            f"the tip's uncertainty is {1000 * result.tip_std_m:.1f} mm, and may be "
            f"{settings.max_tip_std_mm:g}: the {kind} of {arm.chain_names[index]} adds the most, "
            "so capture more poses that turn it, or add a camera on another side"
        )

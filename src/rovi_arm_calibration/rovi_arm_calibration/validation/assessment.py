"""A calibration: the estimate, its evidence, and the check that accepts or refuses it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovi_arm_calibration.alignment.silhouette import Agreement
from rovi_arm_calibration.detection.evidence import CameraFrame, Evidence
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.observations import Observations
from rovi_arm_calibration.model.arm import LENGTH, MAX_LENGTH_CHANGE, OFFSET
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.validation.uncertainty import uncertainty_of
from rovi_core.arrays import Array
from rovi_core.transforms import invert

_MIN_TURN, _MIN_SLIDE_M = np.radians(5), 0.01
_OBSERVED = 0.5
"""Of the prior's standard deviation."""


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


@dataclass(frozen=True, eq=False)
class Calibration:
    estimate: Estimate
    evidence: Evidence
    offsets: dict[str, Parameter]
    """True position minus reported position, by joint."""
    lengths: dict[str, Parameter]
    """From the joint before, by joint."""
    covariance: Array
    held_out_m: float
    tip_std_m: float
    rejected: list[Rejection]
    agreements: dict[CameraFrame, Agreement]
    refusals: tuple[str, ...] = ()

    @property
    def accepted(self) -> bool:
        return not self.refusals

    @property
    def tip_xyz(self) -> Array:
        """In the tip's link, at the scale of the lengths."""
        arm = self.estimate.arm
        scaled = arm.attach(arm.tip)[1] * self.estimate.part_scale
        return np.asarray(invert(arm.mount(arm.tip.link)[1])[:3] @ (*scaled, 1))

    def urdf_text(self) -> str:
        """Takes the positions that the arm reports: the offsets are in its joints' origins."""
        arm = self.estimate.arm
        changes = zip(arm.chain_names, arm.origin_changes(self.estimate.corrections), strict=True)
        return arm.urdf.corrected(dict(changes), arm.tip.link, self.tip_xyz)


def assess(
    estimate: Estimate,
    evidence: Evidence,
    observations: Sequence[Observations],
    rejected: list[Rejection],
    agreements: dict[CameraFrame, Agreement],
    settings: SolverSettings,
) -> Calibration:
    uncertainty = uncertainty_of(estimate, observations)
    used = np.unique([capture for each in observations for capture in each.captures]).astype(int)
    stds = np.sqrt(np.diag(uncertainty.covariance))
    offsets, lengths = _parameters(estimate, stds, estimate.rows[used])
    if agreements:
        # Averaging edges removes their noise, but not the difference between mesh and metal.
        for name, each in lengths.items():
            std = float(np.hypot(each.std, uncertainty.held_out_m)) if each.std else 0.0
            lengths[name] = replace(each, std=std)
    calibration = Calibration(
        estimate,
        evidence,
        offsets,
        lengths,
        uncertainty.covariance,
        uncertainty.held_out_m,
        _tip_std(estimate, uncertainty.covariance),
        sorted(rejected, key=lambda each: each.capture),
        agreements,
    )
    return replace(calibration, refusals=tuple(_refusals(calibration, observations, settings)))


def _parameters(
    estimate: Estimate, stds: Array, rows: Array
) -> tuple[dict[str, Parameter], dict[str, Parameter]]:
    arm, unknowns = estimate.arm, estimate.unknowns
    travel = np.ptp(rows, axis=0) if len(rows) else np.zeros(len(arm.joints))

    def parameter(index: int, column: int, nominal: float, still: bool = False) -> Parameter:
        entry, reason = 6 * index + column, ""
        if not unknowns.prior[entry] and (index, column) not in unknowns.gauge:
            reason = "held at the URDF's value, because too few captures agree"
        elif still:
            reason = "the poses never turn this joint"
        elif (index, column) in unknowns.gauge:
            reason = f"held as the gauge, because {unknowns.gauge[index, column]}"
        elif stds[entry] > _OBSERVED * unknowns.prior[entry]:
            reason = "the captures leave it near its prior"
        value = nominal + estimate.values[entry]
        return Parameter(float(nominal), float(value), float(stds[entry]), reason)

    offsets, lengths = {}, {}
    for index, (name, joint) in enumerate(zip(arm.chain_names, arm.chain, strict=True)):
        still = travel[joint - 1] < (_MIN_SLIDE_M if arm.slides[index] else _MIN_TURN)
        offsets[name] = parameter(index, OFFSET, 0.0, still)
        if arm.lengths[index]:
            lengths[name] = parameter(index, LENGTH, arm.lengths[index])
    return offsets, lengths


def _tip_std(estimate: Estimate, covariance: Array) -> float:
    """RMS over the captured poses."""
    count, (joint, xyz) = len(estimate.rows), estimate.arm.attach(estimate.arm.tip)
    point = np.arange(count), np.full(count, joint), np.tile(xyz, (count, 1))
    jacobian = estimate.point_jacobian(*point, np.tile(np.eye(3), (count, 1, 1)))
    return float(np.sqrt((jacobian @ covariance * jacobian).sum() / count))


def _refusals(
    result: Calibration, observations: Sequence[Observations], settings: SolverSettings
) -> Iterator[str]:
    for camera in result.evidence.cameras:
        good = len({c for each in observations if each.camera == camera for c in each.captures})
        bad = len({each.capture for each in result.rejected if each.camera == camera})
        if good < max(settings.min_captures, bad):
            yield (
                f"camera {camera}: only {good} captures agree with the model and {bad} do not; "
                f"it takes most of them, and at least {settings.min_captures}"
            )
    for what, metres, most_mm in (
        ("the held-out error", result.held_out_m, settings.max_held_out_mm),
        ("the tip's uncertainty", result.tip_std_m, settings.max_tip_std_mm),
    ):
        if not 1000 * metres <= most_mm:
            yield f"{what} is {1000 * metres:.1f} mm, and may be {most_mm:g}"
    stretches = {name: each.value / each.nominal for name, each in result.lengths.items()}
    for name, stretch in (stretches | {"the rigid parts": result.estimate.part_scale}).items():
        if abs(stretch - 1) > 0.999 * MAX_LENGTH_CHANGE:
            yield f"the length of {name} is at its bound, {stretch - 1:+.0%}; check the URDF"

"""Which parameters may leave their given values, and how wrong the result may then be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.least_squares import fit
from rovi_arm_calibration.fitting.observations import Observations
from rovi_arm_calibration.validation.leave_one_out import LeaveOneOut
from rovi_core.arm.model import OFFSET
from rovi_core.arrays import Array

# In standard deviations. A drawing or a factory's lens is seldom wrong, so one of its numbers has
# to be plainly off before any of them is touched. A joint's zero is often wrong.
_PLAINLY_OFF, _OFF = 3.0, 1.0
_FREE_FIT_ODDS = 0.5  # where the captures cannot choose, either value may be the right one
_TRUSTED = 0.15  # of the priors: half a degree, as in an arm from the factory
_ITERATIONS = 6  # each of these fits starts from one that has settled


@dataclass(frozen=True, eq=False)
class Selection:
    estimate: Estimate
    """With all that the captures do not support back at its given value."""
    covariance: Array
    """That of the fit with everything free, widened by the distance to that fit."""
    stds: Array
    """Of the fit with everything free."""
    held_out_m: float
    held_out_with_urdf_m: float
    """Of these cameras with the arm as its URDF has it."""


def select(free: Estimate, observations: Sequence[Observations], trust_urdf: bool) -> Selection:
    """With `trust_urdf`, the arm is taken to be nearly right unless it is plainly off."""
    fits = LeaveOneOut(free, observations)
    if trust_urdf and not _plainly_off(fits, _free_in(free, "arm")):
        prior = free.unknowns.prior.copy()
        prior[free.unknowns.columns_of("arm", "parts")] *= _TRUSTED
        trusting = replace(free, unknowns=replace(free.unknowns, prior=prior))
        free = fit(trusting, observations, _ITERATIONS)
        fits = LeaveOneOut(free, observations)
    unknowns = free.unknowns
    estimate = fit(free.holding(_unsupported_in_arm(free, fits)), observations, _ITERATIONS)
    chosen = LeaveOneOut(estimate, observations)
    changed = [*_free_in(estimate, "arm"), *_free_in(estimate, "parts")]

    # The arm is best found with the lenses free. But a camera's pose will be used with the
    # driver's intrinsics, so it is fitted to those unless they are plainly wrong.
    lenses = (_free_in(free, name) for name in unknowns.columns if name.startswith("lens "))
    if sound := [column for lens in lenses if not _plainly_off(chosen, lens) for column in lens]:
        held = estimate.holding(np.array(sound))
        held = replace(held, unknowns=held.unknowns.holding("arm", "parts"))
        estimate = fit(held, observations, _ITERATIONS)

    bias, covariance = free.step_to(estimate), fits.covariance
    return Selection(
        replace(estimate, unknowns=unknowns),
        covariance + _FREE_FIT_ODDS * np.outer(bias, bias),
        np.sqrt(np.diag(covariance)),
        chosen.error_m(),
        chosen.error_m(changed),
    )


def _unsupported_in_arm(estimate: Estimate, fits: LeaveOneOut) -> Array:
    """Backward elimination: hold the weakest, fit the others again, until all have support."""
    arm = _free_in(estimate, "arm")
    held: list[int] = []
    geometry = [column for column in arm if column % 6 != OFFSET]
    for group in (_free_in(estimate, "parts"), geometry):
        if group and not _plainly_off(fits, group):
            held, fits = [*held, *group], fits.holding(group)
    while rest := [column for column in arm if column not in held]:
        weak = (
            column
            for significance, column in sorted(zip(fits.significances(rest), rest, strict=True))
            if significance < _OFF or fits.holding([column]).cost <= fits.cost
        )
        if (weakest := next(weak, None)) is None:
            break
        held, fits = [*held, weakest], fits.holding([weakest])
    return np.array(held, int)


def _plainly_off(fits: LeaveOneOut, group: list[int]) -> bool:
    return bool(
        group
        and fits.significances(group).max() > _PLAINLY_OFF
        and fits.holding(group).cost > fits.cost
    )


def _free_in(estimate: Estimate, name: str) -> list[int]:
    stretch, prior = estimate.unknowns.columns[name], estimate.unknowns.prior
    return [column for column in range(stretch.start, stretch.stop) if prior[column]]

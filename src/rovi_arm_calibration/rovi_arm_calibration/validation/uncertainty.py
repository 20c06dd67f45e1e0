"""How well the captures fix the unknowns, and how well the fit foretells a capture it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.least_squares import (
    noise_of,
    prior_equations,
    residuals_of,
    whitened,
)
from rovi_arm_calibration.fitting.observations import Observations
from rovi_core.arrays import Array

_OUTLIER = 8.0


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Array
    """Of all the unknowns; 0 for one that is held."""
    held_out_m: float
    """RMS distance at the arm between each capture and the fit to all the others."""


def uncertainty_of(estimate: Estimate, observations: Sequence[Observations]) -> Uncertainty:
    """Each capture is left out in turn, by taking its share out of the normal equations."""
    free, count = estimate.unknowns.prior > 0, len(estimate.rows)
    blocks, size = residuals_of(estimate, observations), int(free.sum())
    informations, gradients = np.zeros((count, size, size)), np.zeros((count, size))
    for block in blocks:
        rows, values = whitened(block, free)
        captures = np.repeat(block.captures, block.values.shape[1])
        for capture in np.unique(captures):
            own = captures == capture
            informations[capture] += rows[own].T @ rows[own]
            gradients[capture] += rows[own].T @ values[own]
    information, gradient = prior_equations(estimate)
    information, gradient = information + informations.sum(0), gradient + gradients.sum(0)
    steps = np.linalg.solve(information - informations, (gradients - gradient)[..., None])[..., 0]

    # The noise's part knows what no capture saw; the jackknife's knows how the captures differ.
    spread = steps - steps.mean(0)
    covariance = np.zeros((len(free),) * 2)
    covariance[np.ix_(free, free)] = np.linalg.inv(information) + spread.T @ spread * (
        1 - 1 / count
    )

    squares = [np.empty(0)]
    for block in blocks:
        if block.metres is not None:
            moved = (block.jacobian[..., free] @ steps[block.captures, :, None])[..., 0]
            sound = np.linalg.norm(block.values, axis=1) < _OUTLIER * noise_of(block)
            squares.append((((block.values + moved) ** 2).sum(1) * block.metres**2)[sound])
    errors = np.concatenate(squares)
    return Uncertainty(covariance, float(np.sqrt(errors.mean())) if len(errors) else np.inf)

"""Robust least squares over all the unknowns at once: reweighted Gauss-Newton, within bounds."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.observations import Observations, Residuals
from rovi_core.arrays import Array

_MEDIAN_NORM = {1: 0.674, 2: 1.177, 3: 1.538}
"""Of k standard normal numbers."""
_CAUCHY_WIDTH = 2.4  # 95% as efficient as least squares, on normal noise
_SETTLED = 1e-6  # m or rad: far below any result's uncertainty


def fit(estimate: Estimate, observations: Sequence[Observations], iterations: int) -> Estimate:
    unknowns = estimate.unknowns
    free = unknowns.prior > 0
    for _ in range(iterations):
        information, gradient = prior_equations(estimate)
        for block in residuals_of(estimate, observations):
            rows, values = whitened(block, free)
            information += rows.T @ rows
            gradient += rows.T @ values
        root = cholesky(information + np.diag(1e-12 * np.diag(information)))
        room = (unknowns.bound * [[-1], [1]] - estimate.values)[:, free]
        step = np.zeros(len(free))
        step[free] = lsq_linear(root, solve_triangular(root, -gradient, "T"), room, "bvls").x
        estimate = estimate.stepped(step)
        if np.abs(step).max() < _SETTLED:
            break
    return estimate


def residuals_of(estimate: Estimate, observations: Sequence[Observations]) -> list[Residuals]:
    return [block for each in observations for block in each.residuals(estimate)]


def noise_of(block: Residuals) -> float:
    """The standard deviation of one number, from the median so that outliers do not count."""
    median = np.median(np.linalg.norm(block.values, axis=1))
    return max(float(median) / _MEDIAN_NORM[block.values.shape[1]], block.noise_floor)


def whitened(block: Residuals, free: Array) -> tuple[Array, Array]:
    """Rows of the Jacobian and their residuals, over the noise, under a Cauchy loss."""
    noise = noise_of(block)
    outlying = ((block.values / (_CAUCHY_WIDTH * noise)) ** 2).mean(1, keepdims=True)
    factors = np.sqrt(block.weight / (1 + outlying)) / noise
    rows = block.jacobian[..., free] * factors[..., None]
    return rows.reshape(-1, rows.shape[2]), (block.values * factors).ravel()


def prior_equations(estimate: Estimate) -> tuple[Array, Array]:
    """Information matrix and gradient of the priors, over the free unknowns."""
    free = estimate.unknowns.prior > 0
    precision = estimate.unknowns.prior[free] ** -2.0
    return np.diag(precision), precision * estimate.values[free]

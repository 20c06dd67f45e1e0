"""OpenCV's two lens models, on points (..., 2) of the plane z = 1.

A calibration's polynomial turns back on itself outside the view that it was fitted to, and
OpenCV then draws things from far outside the view into it. Here such points are NaN.
"""

import math
from functools import lru_cache

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError

Coefficients = tuple[float, ...]

_MOST_COEFFICIENTS, _RATIONAL_COEFFICIENTS, _FISHEYE_COEFFICIENTS = 14, 8, 4  # as OpenCV has them
_RADII = np.tan(np.radians(np.linspace(0, 89, 1781)))
"""Every twentieth of a degree off the axis."""
_NEWTON_STEPS = 8  # a cap: the first guess comes from a table, and is close
_CONVERGED = 1e-6  # a thousandth of a pixel at a focal length of 1000


def require_coefficients(coefficients: Coefficients, fisheye: bool) -> None:
    most = _FISHEYE_COEFFICIENTS if fisheye else _MOST_COEFFICIENTS
    if any(coefficients[most:]) or not all(map(math.isfinite, coefficients)):
        raise InputError(
            f"distortion {coefficients[:15]}: give at most {most} finite coefficients"
            + " for a fisheye lens" * fisheye
        )


def distort(points: Array, coefficients: Coefficients, fisheye: bool) -> Array:
    radii, _ = _radial_curve(coefficients, fisheye)
    with np.errstate(all="ignore"):
        within = np.hypot(points[..., :1], points[..., 1:]) <= radii[-1]
        return np.where(within, _bend(points, coefficients, fisheye), np.nan)


def undistort(points: Array, coefficients: Coefficients, fisheye: bool) -> Array:
    """Newton's method from the radial part's inverse. OpenCV's own diverges on a wide lens."""
    radii, bent_radii = _radial_curve(coefficients, fisheye)
    with np.errstate(all="ignore"):
        bent = np.maximum(np.hypot(points[..., :1], points[..., 1:]), 1e-12)
        guess = points * np.interp(bent, bent_radii, radii) / bent
        for _ in range(_NEWTON_STEPS):
            at = _bend(guess, coefficients, fisheye)
            if not (np.abs(at - points) > _CONVERGED**2).any():
                break
            (a, c), (b, d) = (
                np.moveaxis(_bend(guess + step, coefficients, fisheye) - at, -1, 0) / _CONVERGED
                for step in _CONVERGED * np.eye(2)
            )
            x, y = np.moveaxis(points - at, -1, 0)
            guess = (
                guess + np.stack([d * x - b * y, a * y - c * x], -1) / (a * d - b * c)[..., None]
            )
        miss = np.abs(distort(guess, coefficients, fisheye) - points).max(axis=-1, keepdims=True)
        return np.where(miss < _CONVERGED, guess, np.nan)


def _bend(points: Array, coefficients: Coefficients, fisheye: bool) -> Array:
    padded = (*coefficients, *[0.0] * _MOST_COEFFICIENTS)[:_MOST_COEFFICIENTS]
    if any(padded[_RATIONAL_COEFFICIENTS:]) and points.size:  # thin prism and tilt: rare, and slow
        rays = np.insert(points.reshape(-1, 2).astype(float), 2, 1, axis=1)
        bent, _ = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), np.eye(3), np.array(padded))
        return np.reshape(bent, points.shape)
    x, y = points[..., 0], points[..., 1]
    square = x * x + y * y
    gain = _radial_gain(square, padded, fisheye)
    p1, p2 = (0.0, 0.0) if fisheye else padded[2:4]
    gain = gain + 2 * (p1 * y + p2 * x)
    return np.stack([x * gain + p2 * square, y * gain + p1 * square], axis=-1)


def _radial_gain(square: Array, coefficients: Coefficients, fisheye: bool) -> Array:
    k = (*coefficients, *[0.0] * _RATIONAL_COEFFICIENTS)
    if fisheye:
        radius = np.sqrt(np.maximum(square, 1e-24))
        angle = np.arctan(radius)
        return np.asarray(angle / radius * np.polyval([k[3], k[2], k[1], k[0], 1], angle**2))
    above, below = [k[4], k[1], k[0], 1], [k[7], k[6], k[5], 1]
    return np.asarray(np.polyval(above, square) / np.polyval(below, square))


@lru_cache(maxsize=64)
def _radial_curve(coefficients: Coefficients, fisheye: bool) -> tuple[Array, Array]:
    """Radii before and after the lens, for as far as the second grows with the first."""
    with np.errstate(all="ignore"):
        bent = _RADII * _radial_gain(_RADII**2, coefficients, fisheye)
        end = 1 + int(np.argmin(np.append(np.diff(bent) > 0, False)))
    return _RADII[:end], bent[:end]

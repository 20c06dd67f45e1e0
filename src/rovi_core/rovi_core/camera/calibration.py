"""A calibration describes two images: the raw one by K and D, and the rectified one by P."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rovi_core.camera.intrinsics import Intrinsics
from rovi_core.errors import InputError

# As ROS, OpenCV, Kalibr and librealsense call them, without case or punctuation. librealsense
# projects by the same polynomial in all three of its Brown-Conrady models.
_RADIAL_TANGENTIAL = re.compile(
    r"|none|pinhole|plumbbob|rationalpolynomial|radtan|radialtangential|opencv"
    r"|(inverse|modified)?brownconrady"
)
_FISHEYE = re.compile(r"equi(distant)?|(opencv)?fisheye|kannalabrandt4?|kb4")
_SAME_RAY_RAD = 0.005
"""Cameras whose rays differ by less than this put a point 2 m away within 1 cm."""


@dataclass(frozen=True)
class Calibration:
    raw: Intrinsics
    rectified: Intrinsics | None = None
    """None if the calibration has no P."""
    depth_unit_m: float | None = None
    """If a calibration file records that too."""
    may_be_fisheye: bool = False
    """Four coefficients and no model's name: that is how OpenCV's fisheye module saves them."""

    @classmethod
    def from_matrices(
        cls,
        k: ArrayLike,
        d: ArrayLike = (),
        model: str = "",
        p: ArrayLike | None = None,
        width: int = 0,
        height: int = 0,
    ) -> "Calibration":
        """A K or a P that is all zeros is absent, as drivers leave it."""
        k, projection = np.asarray(k), np.reshape(np.zeros(12) if p is None else p, (3, 4))[:, :3]
        rectified = None
        if projection[0, 0] or projection[1, 1]:
            rectified = Intrinsics.from_matrix(projection, width, height)
            if not k.any():
                return cls(rectified, rectified)
        coefficients = tuple(np.ravel(d).tolist())
        raw = Intrinsics.from_matrix(k, width, height)
        fisheye = _is_fisheye(model, coefficients)
        return cls(replace(raw, distortion=coefficients, fisheye=fisheye), rectified)

    def camera(self, rectified: bool) -> Intrinsics:
        """With no P, nothing can have rectified the image."""
        return self.rectified if rectified and self.rectified else self.raw

    def depth_camera(self, rectified: bool | None) -> Intrinsics:
        """If nothing says which image it is, a P of its own wins, as in depth_image_proc.

        A P that only repeats K says nothing: the drivers of raw images fill it in that way.
        """
        return self.camera(self.projection_differs if rectified is None else rectified)

    @property
    def projection_differs(self) -> bool:
        return self.rectified is not None and not np.allclose(
            self.rectified.matrix, self.raw.matrix, rtol=0, atol=0.01
        )

    @property
    def is_ambiguous(self) -> bool:
        """Whether it has a P of its own, and one that would change the answer."""
        if self.rectified is None or not self.projection_differs:
            return False
        raw = self.raw
        pixels = np.array([[u * raw.cx, v * raw.cy] for u in (0, 1, 2) for v in (0, 1, 2)])
        one, other = raw.rays(*raw.undistort(pixels).T), self.rectified.rays(*pixels.T)
        lengths = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
        return not (np.linalg.norm(np.cross(one, other), axis=1) < _SAME_RAY_RAD * lengths).all()

    def cropped(self, roi: tuple[int, int, int, int], binning: tuple[int, int]) -> "Calibration":
        """After a window (x, y, width, height) and binning, in which 0 is none (REP 104)."""
        (left, top, width, height), (across, down) = roi, (max(each, 1) for each in binning)

        def crop(full: Intrinsics) -> Intrinsics:
            return replace(
                full,
                fx=full.fx / across,
                fy=full.fy / down,
                cx=(full.cx - left + 0.5) / across - 0.5,
                cy=(full.cy - top + 0.5) / down - 0.5,
                width=(width or full.width) // across,
                height=(height or full.height) // down,
            )

        return replace(self, raw=crop(self.raw), rectified=self.rectified and crop(self.rectified))


def _is_fisheye(model: str, coefficients: tuple[float, ...]) -> bool:
    name = re.sub(r"[^a-z0-9]", "", model.lower()).removeprefix("rs2").removeprefix("distortion")
    if _FISHEYE.fullmatch(name):
        return True
    if any(coefficients) and not _RADIAL_TANGENTIAL.fullmatch(name):
        raise InputError(
            f"the distortion model '{model[:40]}' is not plumb_bob, rational_polynomial or "
            "equidistant; rectify the images, and give the intrinsics of those"
        )
    return False

"""The camera model. Optical frame: x right, y down, z ahead; pixel centres are at integers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import distortion as lens
from rovi_core.errors import InputError

_SAME_SHAPE = 0.01
"""Aspect ratios this close are one view: the 848x480 and 640x360 of a RealSense differ by 0.6%."""


@dataclass(frozen=True)
class Intrinsics:
    """A pinhole camera and the lens before it.

    The focal lengths `fx` and `fy`, the principal point (`cx`, `cy`), `width` and `height` are in
    pixels. A size of 0 is unknown. `rays`, `back_project` and `project` are the pinhole's, so they
    suit a rectified image. `distort` and `undistort` lead to and from the pixels of the image as
    the lens drew it.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    width: int = 0
    height: int = 0
    distortion: tuple[float, ...] = ()
    """In OpenCV's order: k1, k2, p1, p2, k3, k4, k5, k6 and so on. For a fisheye, k1 to k4."""
    fisheye: bool = False
    """The equidistant model of Kannala and Brandt, which bends even with no coefficients."""

    def __post_init__(self) -> None:
        numbers = (self.fx, self.fy, self.cx, self.cy)
        if not all(map(math.isfinite, numbers)) or self.fx <= 0 or self.fy <= 0:
            raise InputError(f"intrinsics {numbers}: fx and fy must be above 0, and all finite")
        object.__setattr__(self, "distortion", tuple(map(float, self.distortion)))
        lens.require_coefficients(self.distortion, self.fisheye)

    @classmethod
    def from_matrix(cls, matrix: Array, width: int = 0, height: int = 0) -> "Intrinsics":
        """From the 3x3 camera `matrix` K, for an image of `width` by `height` pixels."""
        (fx, _, cx), (_, fy, cy), _ = np.reshape(matrix, (3, 3)).tolist()
        return cls(fx, fy, cx, cy, width, height)

    @classmethod
    def from_field_of_view(cls, width: int, height: int, horizontal_deg: float) -> "Intrinsics":
        """A centred pinhole of `width` by `height` pixels that sees `horizontal_deg` across."""
        focal = width / 2 / math.tan(math.radians(horizontal_deg) / 2)
        return cls(focal, focal, (width - 1) / 2, (height - 1) / 2, width, height)

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1.0]])

    @property
    def is_pinhole(self) -> bool:
        return not (self.fisheye or any(self.distortion))

    @property
    def pinhole(self) -> "Intrinsics":
        """The camera of the rectified image."""
        return self if self.is_pinhole else replace(self, distortion=(), fisheye=False)

    def scaled(self, factor: float) -> "Intrinsics":
        """The same camera with its image resized by `factor`."""
        cx, cy = (self.cx + 0.5) * factor - 0.5, (self.cy + 0.5) * factor - 0.5
        size = round(self.width * factor), round(self.height * factor)
        focal = self.fx * factor, self.fy * factor
        return Intrinsics(*focal, cx, cy, *size, self.distortion, self.fisheye)

    def decimated(self, stride: int) -> "Intrinsics":
        """The camera of `image[::stride, ::stride]`."""
        fx, fy, cx, cy = (each / stride for each in (self.fx, self.fy, self.cx, self.cy))
        size = math.ceil(self.width / stride), math.ceil(self.height / stride)
        return Intrinsics(fx, fy, cx, cy, *size, self.distortion, self.fisheye)

    def scaled_to(self, image: Array, source: object) -> "Intrinsics":
        """As `for_image`, but an `image` of the same shape and another size is taken as resized."""
        height, width = image.shape[:2]
        if self.width and self.height and self.width != width:
            factor = width / self.width
            if abs(self.height * factor - height) <= max(1, _SAME_SHAPE * height):
                resized = self.scaled(factor)
                cy = resized.cy + (height - self.height * factor) / 2
                return replace(resized, cy=cy, height=height).for_image(image, source)
        return self.for_image(image, source)

    def for_image(self, image: Array, source: object) -> "Intrinsics":
        """These intrinsics with the size of `image`, unless they are plainly another camera's.

        `source` names the image in the error.
        """
        height, width = image.shape[:2]
        if self.width and (self.width, self.height) != (width, height):
            cause = f"are for {self.width}x{self.height}"
        elif not (0 <= self.cx <= width and 0 <= self.cy <= height):
            cause = f"put its centre at ({self.cx:g}, {self.cy:g})"
        else:
            return replace(self, width=width, height=height)
        raise InputError(
            f"{source}: the image is {width}x{height} but the intrinsics {cause}; "
            "give those of this resolution"
        )

    def rays(self, u: Array, v: Array) -> Array:
        """Directions (..., 3) with z = 1 through the pixels in columns `u` and rows `v`."""
        x, y = np.broadcast_arrays((u - self.cx) / self.fx, (v - self.cy) / self.fy)
        return np.stack([x, y, np.ones_like(x)], axis=-1)

    def back_project(self, depth_m: Array, stride: int = 1) -> Array:
        """Points (rows, columns, 3) in the optical frame, of every `stride`-th pixel of `depth_m`.

        They are in metres, and NaN where the depth is NaN.
        """
        v, u = np.ogrid[0 : depth_m.shape[0] : stride, 0 : depth_m.shape[1] : stride]
        depth_m = depth_m[::stride, ::stride]
        points = np.empty((*depth_m.shape, 3))  # filled in place: a third of the time of `rays`
        np.multiply(depth_m, (u - self.cx) / self.fx, out=points[..., 0])
        np.multiply(depth_m, (v - self.cy) / self.fy, out=points[..., 1])
        points[..., 2] = depth_m
        return points

    def project(self, points: Array) -> Array:
        """Pixels (..., 2), as column and row, of `points` in the optical frame; NaN behind it."""
        z = np.where(points[..., 2:] > 0, points[..., 2:], np.nan)
        return points[..., :2] / z * (self.fx, self.fy) + (self.cx, self.cy)

    def distort(self, pixels: Array) -> Array:
        """Where the lens draws the pinhole's `pixels` (..., 2); NaN beyond its model's reach."""
        if self.is_pinhole:
            return pixels
        focal, centre = np.array([self.fx, self.fy]), np.array([self.cx, self.cy])
        bent = lens.distort((pixels - centre) / focal, self.distortion, self.fisheye)
        return bent * focal + centre

    def undistort(self, pixels: Array) -> Array:
        """The inverse of `distort`; NaN for `pixels` that no ray ahead of the camera reaches."""
        if self.is_pinhole:
            return pixels
        focal, centre = np.array([self.fx, self.fy]), np.array([self.cx, self.cy])
        straight = lens.undistort((pixels - centre) / focal, self.distortion, self.fisheye)
        return straight * focal + centre

"""The pinhole camera. Optical frame: x right, y down, z ahead; pixel centres are at integers."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.documents import as_array, as_mapping, as_number, read_document, read_text
from rovi_core.errors import InputError


@dataclass(frozen=True)
class Intrinsics:
    """In pixels. A size of 0 is unknown. The methods ignore `distortion` (OpenCV's order)."""

    fx: float
    fy: float
    cx: float
    cy: float
    width: int = 0
    height: int = 0
    distortion: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        numbers = (self.fx, self.fy, self.cx, self.cy)
        if not all(map(math.isfinite, numbers)) or self.fx <= 0 or self.fy <= 0:
            raise InputError(f"intrinsics {numbers}: fx and fy must be above 0, and all finite")

    @classmethod
    def from_matrix(cls, matrix: Array, width: int = 0, height: int = 0) -> "Intrinsics":
        (fx, _, cx), (_, fy, cy), _ = np.reshape(matrix, (3, 3)).tolist()
        return cls(fx, fy, cx, cy, width, height)

    @classmethod
    def from_field_of_view(cls, width: int, height: int, horizontal_deg: float) -> "Intrinsics":
        focal = width / 2 / math.tan(math.radians(horizontal_deg) / 2)
        return cls(focal, focal, (width - 1) / 2, (height - 1) / 2, width, height)

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1.0]])

    def scaled(self, factor: float) -> "Intrinsics":
        """The same camera with its image resized by `factor`."""
        cx, cy = (self.cx + 0.5) * factor - 0.5, (self.cy + 0.5) * factor - 0.5
        size = round(self.width * factor), round(self.height * factor)
        return Intrinsics(self.fx * factor, self.fy * factor, cx, cy, *size, self.distortion)

    def for_image(self, image: Array, source: object) -> "Intrinsics":
        """These intrinsics with the image's size, unless they are plainly another camera's."""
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
        """Points (rows, columns, 3) of every `stride`-th pixel; NaN where the depth is NaN."""
        v, u = np.ogrid[0 : depth_m.shape[0] : stride, 0 : depth_m.shape[1] : stride]
        return self.rays(u, v) * depth_m[::stride, ::stride, None]

    def project(self, points: Array) -> Array:
        """Pixels (..., 2), as column and row, of points in the optical frame; NaN behind it."""
        z = np.where(points[..., 2:] > 0, points[..., 2:], np.nan)
        return points[..., :2] / z * (self.fx, self.fy) + (self.cx, self.cy)


def parse_intrinsics(text: str) -> Intrinsics:
    """Read `FX,FY,CX,CY`, or the file that `text` names."""
    parts = text.split(",")
    if len(parts) == 1 or Path(text).exists():
        return read_intrinsics(Path(text))
    if len(parts) != 4:
        raise InputError(f"intrinsics '{text}': give four numbers, FX,FY,CX,CY, or a YAML file")
    return Intrinsics(*as_array(parts, f"intrinsics '{text}'", (4,)).tolist())


def read_intrinsics(path: Path) -> Intrinsics:
    """A ROS camera calibration YAML, a YAML or JSON of fx, fy, cx and cy, or a 3x3 `.txt`."""
    if path.suffix.lower() == ".txt":
        numbers = re.findall(r"[^\s,;]+", re.sub(r"#.*", "", read_text(path)))
        return _from_typed_matrix(as_array(numbers, path, (3, 3)), path)
    document = as_mapping(read_document(path), path)
    if document.keys() & {"fx", "fy", "cx", "cy"}:
        as_mapping(document, path, required=("fx", "fy", "cx", "cy"))
        fx, fy, cx, cy = (as_number(document[k], f"{path}: {k}") for k in ("fx", "fy", "cx", "cy"))
        return Intrinsics(fx, fy, cx, cy)
    as_mapping(document, path, required=("camera_matrix", "image_width", "image_height"))

    def data(key: str, shape: tuple[int, ...]) -> Array:
        where = f"{path}: {key}"
        return as_array(as_mapping(document[key], where, required=["data"])["data"], where, shape)

    size = (int(as_number(document[k], f"{path}: {k}")) for k in ("image_width", "image_height"))
    camera = _from_typed_matrix(data("camera_matrix", (3, 3)), path, *size)
    if "distortion_coefficients" not in document:
        return camera
    return replace(camera, distortion=tuple(data("distortion_coefficients", (-1,)).tolist()))


def _from_typed_matrix(matrix: Array, path: Path, *size: int) -> Intrinsics:
    if matrix[2].tolist() != [0, 0, 1]:
        raise InputError(f"{path}: the camera matrix does not end in 0 0 1; is it transposed?")
    return Intrinsics.from_matrix(matrix, *size)

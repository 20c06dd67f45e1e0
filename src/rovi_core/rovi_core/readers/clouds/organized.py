"""An organized cloud as the depth image that it was made from. Its rays give the intrinsics."""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.limits import require_image_size
from rovi_core.readers.sources import StoredFrame

# The optical x, y and z in a cloud's own axes: optical, a body frame (Gazebo, ZED), and OpenGL's.
_AXES = (np.eye(3), np.array([[0, -1.0, 0], [0, 0, -1], [1, 0, 0]]), np.diag([1.0, -1, -1]))
_SAMPLES, _FEWEST_POINTS = 4000, 50  # many times what a lens's few unknowns need, even at the least
_PINHOLE_PX, _LENS_PX = 0.1, 1.0
"""The misses (rms) of rounding alone, and of a lens that the polynomial follows well enough."""


@dataclass(frozen=True, eq=False)
class _Fit:
    camera: Intrinsics
    axes: Array
    miss_px: float


class OrganizedClouds:
    """The clouds of one camera. It is fitted once, so that all frames share their intrinsics."""

    def __init__(self) -> None:
        self._fits: dict[tuple[int, ...], _Fit] = {}

    def frame_of(self, points: Array, source: str) -> StoredFrame:
        """From (rows, columns, 3), with NaN or zeros where there is no return."""
        require_image_size(source, points.shape[1], points.shape[0])
        if points.shape not in self._fits:
            if (found := _fit(points, source)) is None:
                return StoredFrame(np.zeros(points.shape[:2], np.float32), source)
            self._fits.setdefault(points.shape, found)
        fit = self._fits[points.shape]
        axis = int(np.abs(fit.axes[2]).argmax())
        depth = points[..., axis] if fit.axes[2, axis] > 0 else -points[..., axis].astype(float)
        return StoredFrame(depth, source, camera=fit.camera, camera_origin="the cloud's rays")


def _fit(points: Array, source: str) -> _Fit | None:
    """None if there are too few points to tell."""
    known = np.argwhere(np.isfinite(points).all(axis=2) & points.any(axis=2))
    if len(known) < _FEWEST_POINTS:
        return None
    rows, columns = known[np.random.default_rng(0).integers(len(known), size=_SAMPLES)].T
    fits = []
    for axes in _AXES:
        optical = points[rows, columns].astype(float) @ axes.T
        if (ahead := optical[:, 2] > 0).mean() > 0.9:
            rays = optical[ahead, :2] / optical[ahead, 2:]
            pixels = np.column_stack([columns, rows])[ahead]
            if found := _camera_of(rays, pixels, points.shape[1], points.shape[0]):
                fits.append(_Fit(found[0], axes, found[1]))
    if not fits:
        raise InputError(
            f"{source}: the cloud's rows and columns are not a camera's pixels; record it in the "
            "camera's own frame, or record the depth image"
        )
    return min(fits, key=lambda fit: fit.miss_px)


def _camera_of(
    rays: Array, pixels: Array, width: int, height: int
) -> tuple[Intrinsics, float] | None:
    """Each pixel coordinate is linear in its centre, its focal length, and that times k or p."""
    if not np.abs(rays).max() < 100:
        return None
    x, y = rays.T
    square, one = x * x + y * y, np.ones(len(rays))
    across = [one, x, x * square, x * square**2, 2 * x * y, square + 2 * x * x, x * square**3]
    down = [one, y, y * square, y * square**2, square + 2 * y * y, 2 * x * y, y * square**3]
    for terms, tolerance_px in ((2, _PINHOLE_PX), (len(across), _LENS_PX)):
        bases = [np.column_stack(each[:terms]) for each in (across, down)]
        u, v = (np.linalg.lstsq(b, p, rcond=None)[0] for b, p in zip(bases, pixels.T, strict=True))
        misses = np.column_stack([bases[0] @ u, bases[1] @ v]) - pixels
        miss_px = float(np.sqrt(np.mean(misses**2)))
        if miss_px < tolerance_px and u[1] > 1 and v[1] > 1:
            lens = tuple((u[2:] / u[1]).tolist())
            fx, fy, cx, cy = np.round([u[1], v[1], u[0], v[0]], 3).tolist()
            return Intrinsics(fx, fy, cx, cy, width, height, lens), miss_px
    return None

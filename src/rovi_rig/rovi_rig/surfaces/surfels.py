"""From a noisy depth image to surfels: small planar patches that know their own noise.

A plane is linear in inverse depth, and a depth camera errs along its rays. A fit in the image is
therefore unbiased, where one to 3D neighbours would lean every normal towards the camera.
"""

from dataclasses import dataclass, fields, replace

import cv2
import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import normalized, transform_points
from rovi_rig.surfaces.sensor import MIN_FACING_COSINE, ROUGHLY_SAME_FACE_COSINE

NOISE_ALLOWANCE = 1.5
"""Surfels know their noise to about this factor."""
MEDIAN_SIGMAS = 0.6745
"""The median size of a normal deviate."""
_NOISE_SAMPLE_STEP = 13  # pixels; a prime, so that the samples fall on no grid of the image
_WORKING_FOCAL_PX = 240  # about a centimetre a pixel across a room
_MAX_WORKING_PIXELS = 250_000  # bounds the time for a large image with a wide lens
_DENSE_PIXELS = 80_000  # in a larger image, every other row and column is enough
_SPECKLE_SHARE = 0.1  # a pixel this far from its neighbours' median is a false match
_NOISE_RADIUS_PX = 3  # 49 pixels give a deviation to a tenth, and seldom span an edge
_NOISE_BINS = 8  # of depth, since the noise changes with it
_MAX_RADIUS_PX = 6  # a larger window no longer fits on the side of a box
_MIN_FILLED_SHARE = 0.5  # an emptier window lies on an outline or in a hole
# Enough to tell the faces of a box apart. Neighbours are averaged later.
_NORMAL_NOISE_RAD = 0.3
_MAX_ROUGHNESS = 1.1  # of a flat window, as a multiple of the noise
_FLATNESS_M = 0.001  # depth is commonly stored in whole millimetres
_NEIGHBOURS = np.array([(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)])
_FACE_NEIGHBOURS = 16  # their mean keeps a quarter of the noise, if each has its own


@dataclass(frozen=True, eq=False)
class Surfels:
    points: Array
    normals: Array
    """Unit, and on the camera's side."""
    areas: Array
    """The square metres of surface that each stands for."""
    noise: Array
    """Variance along the normal times area, in m⁴: a patch twice as large has half the variance."""
    sigmas: Array
    """How far each point may be off the true surface."""
    ranges: Array
    """From the camera that saw each."""
    background: Array
    """Whether each lies on a large plane, such as a floor or a wall, that matches any other."""

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Array) -> "Surfels":
        return Surfels(*(getattr(self, each.name)[which] for each in fields(self)))

    def __add__(self, other: "Surfels") -> "Surfels":
        names = (each.name for each in fields(self))
        return Surfels(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def transformed(self, T_target_source: Array) -> "Surfels":
        """The transform may also scale."""
        turn = T_target_source[:3, :3]
        normals = self.normals @ (turn.T / np.linalg.norm(turn[0]))
        return replace(self, points=transform_points(T_target_source, self.points), normals=normals)

    def thinned(self, voxel_m: float) -> "Surfels":
        """The surfel nearest each voxel's mean, standing for the area of them all."""
        cells = np.floor(self.points / voxel_m).astype(np.int64) % 2**20
        _, voxel, counts = np.unique(cells @ (1, 2**20, 2**40), False, True, True)
        means = np.column_stack([np.bincount(voxel, axis) / counts for axis in self.points.T])
        # Rounded, since two surfels are equally near their mean, and the last bit must not choose.
        distances = np.square(self.points - means[voxel]).sum(axis=1).round(8)
        by_voxel = np.lexsort((distances, voxel))
        chosen = self[by_voxel[np.cumsum(counts) - counts]]
        return replace(chosen, areas=np.bincount(voxel, self.areas))

    def at_most(self, count: int) -> "Surfels":
        """A random subset, always the same, that stands for the same area."""
        if len(self) <= count:
            return self
        chosen = self[np.sort(np.random.default_rng(0).permutation(len(self))[:count])]
        return replace(chosen, areas=chosen.areas * len(self) / count)

    def with_steady_normals(self, radius_m: float) -> "Surfels":
        """Normals averaged over each face. Larger windows would blunt its corners."""
        tree, normals = cKDTree(self.points), np.vstack([self.normals, np.zeros(3)])
        around = normals[
            tree.query(self.points, _FACE_NEIGHBOURS, distance_upper_bound=radius_m)[1]
        ]
        same_face = np.einsum("ikj,ij->ik", around, self.normals) > ROUGHLY_SAME_FACE_COSINE
        return replace(self, normals=normalized(np.einsum("ik,ikj->ij", same_face, around)))


@dataclass(frozen=True, eq=False)
class InverseDepth:
    """A depth image at the resolution that the refiner works at."""

    values: Array
    """In 1/m, and 0 where unknown."""
    intrinsics: Intrinsics
    stride: int
    """Between the pixels that become surfels."""

    @classmethod
    def of(cls, depth_m: Array, intrinsics: Intrinsics) -> "InverseDepth":
        by_size = int(np.ceil(np.sqrt(depth_m.size / _MAX_WORKING_PIXELS)))
        block = min(max(1, round(intrinsics.fx / _WORKING_FOCAL_PX), by_size), *depth_m.shape)
        rows, columns = depth_m.shape[0] // block, depth_m.shape[1] // block
        depth = depth_m[: rows * block, : columns * block].astype(np.float32)
        inverse = np.divide(1, depth, out=np.zeros_like(depth), where=depth > 1e-3)
        usual = cv2.medianBlur(inverse, 3)
        inverse[(usual > 0) & (np.abs(inverse - usual) > _SPECKLE_SHARE * usual)] = 0
        total, filled = (
            cv2.resize(image, (columns, rows), interpolation=cv2.INTER_AREA)
            for image in (inverse, (inverse > 0).astype(np.float32))
        )
        stride = 1 if depth.size <= _DENSE_PIXELS else 2
        return cls(total / np.maximum(filled, 1e-6), intrinsics.scaled(1 / block), stride)


def find_surfels(image: InverseDepth) -> Surfels:
    """In the optical frame. Each window is as small as the noise allows; none spans an edge."""
    windows, camera = _Windows(image), image.intrinsics
    stride = windows.stride
    rows, columns = (stride * at for at in np.nonzero(image.values[::stride, ::stride]))
    inverse = image.values[rows, columns].astype(float)
    sigma, correlated = _measure_noise(
        windows, rows[::_NOISE_SAMPLE_STEP], columns[::_NOISE_SAMPLE_STEP], inverse
    )

    # The slope of a fit over s x s pixels errs by sqrt(12) / s² of one pixel's error.
    slope_noise = np.sqrt(12 * correlated) * sigma / inverse * camera.fx
    side = np.sqrt(slope_noise / _NORMAL_NOISE_RAD)
    radius = np.clip(np.rint(side / 2), 1, _MAX_RADIUS_PX).astype(int)
    rays = camera.rays(columns, rows)
    planes, radius = _flat_planes(windows, rows, columns, radius, sigma, inverse)

    along_ray = np.einsum("ij,ij->i", planes, rays)
    distance = 1 / np.linalg.norm(planes, axis=1)
    seen_well = along_ray * distance >= MIN_FACING_COSINE * np.linalg.norm(rays, axis=1)
    steady = slope_noise * distance * inverse < _NORMAL_NOISE_RAD * (2 * radius + 1) ** 2
    good = seen_well & steady & (np.abs(along_ray - inverse) < 4 * sigma + 0.01 * inverse)
    z, distance, sigma, radius = 1 / along_ray[good], distance[good], sigma[good], radius[good]
    pixel_area = z**3 / (distance * camera.fx * camera.fy)
    variance = (sigma * z * distance) ** 2 * correlated
    return Surfels(
        points=rays[good] * z[:, None],
        normals=-planes[good] * distance[:, None],
        areas=pixel_area * stride**2,
        noise=variance * pixel_area,
        sigmas=np.sqrt(variance) / (2 * radius + 1),
        ranges=np.linalg.norm(rays[good], axis=1) * z,
        background=np.zeros(len(z), bool),
    )


def _flat_planes(
    windows: "_Windows", rows: Array, columns: Array, radius: Array, sigma: Array, inverse: Array
) -> tuple[Array, Array]:
    """The plane and radius of a flat window over each pixel; NaN where there is none.

    A pixel near an edge takes a window that lies to one side of it, or else a smaller one.
    """
    planes, todo = np.full((len(rows), 3), np.nan), np.arange(len(rows))
    for size in (radius.copy(), (2 * radius + 1) // 3, (radius + 2) // 3):
        radii = size[todo]
        filled, _, fits, residual = windows.fit(rows[todo], columns[todo], radii)
        allowed = sigma[todo] * (_MAX_ROUGHNESS + 1 / radii**1.5) + _FLATNESS_M * inverse[todo] ** 2
        roughness = np.append(np.where(filled, residual / allowed, np.inf), np.inf)
        best, rough = np.arange(len(todo)), np.flatnonzero(roughness[:-1] > 1)

        index = np.full(np.add(windows.shape, 2 * _MAX_RADIUS_PX), -1)
        index[rows[todo], columns[todo]] = best
        shifts = _NEIGHBOURS[..., None] * (radii[rough] // windows.stride * windows.stride)
        others = index[rows[todo[rough]] + shifts[:, 0], columns[todo[rough]] + shifts[:, 1]]
        best[rough] = others[roughness[others].argmin(axis=0), np.arange(len(rough))]

        flat = roughness[best] <= 1
        planes[todo[flat]], radius[todo[flat]] = fits[best[flat]], radii[flat]
        todo = todo[~flat]
    return planes, radius


def _measure_noise(
    windows: "_Windows", rows: Array, columns: Array, inverse: Array
) -> tuple[Array, float]:
    """A pixel's noise at each inverse depth, and how many pixels share one error.

    Both come from this image alone, so that any kind of camera fits.
    """
    radius, side = np.full(len(rows), _NOISE_RADIUS_PX), 2 * _NOISE_RADIUS_PX + 1
    fits = [windows.fit(rows, columns + shift, radius) for shift in (0, -side, side)]
    filled = np.all([fit[0] for fit in fits], axis=0)
    if np.count_nonzero(filled) < _NOISE_BINS:
        return np.zeros_like(inverse), 1.0
    (_, points, planes, residual), (_, left, *_), (_, right, *_) = fits
    samples = np.column_stack([1 / points[filled, 2], residual[filled]])
    bins = np.array_split(samples[np.argsort(samples[:, 0])], _NOISE_BINS)
    sigma = np.interp(inverse, *np.transpose([np.median(each, axis=0) for each in bins]))

    # The second difference of three windows' means has 6 times the variance of one.
    misses = [(np.einsum("ij,ij->i", planes, p) - 1) / p[:, 2] for p in (left, right)]
    bend = np.add(*misses)
    spread = np.median(np.abs(bend[filled]) / (residual[filled] + 1e-9)) / MEDIAN_SIGMAS
    return sigma, float(np.clip(spread**2 / 6 * side**2, 1, side**2))


class _Windows:
    """Least-squares planes over square windows of any size, from integral images."""

    def __init__(self, image: InverseDepth) -> None:
        camera, w = image.intrinsics, image.values.astype(float)
        v, u = np.ogrid[: w.shape[0], : w.shape[1]]
        x, y, n = (u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy, (w > 0) * 1.0
        terms = ((n, 1), (n, x), (n, y), (w, 1), (n, x * x), (n, x * y), (n, y * y))
        self._sums = [cv2.integral(a * b).ravel() for a, b in (*terms, (w, x), (w, y), (w, w))]
        self.shape, self.stride = w.shape, image.stride

    def fit(self, rows: Array, columns: Array, radius: Array) -> tuple[Array, Array, Array, Array]:
        """Whether each window is filled, its centre, its `plane @ point == 1`, and the RMS miss."""
        height, width = self.shape
        top, bottom = np.clip([rows - radius, rows + radius + 1], 0, height) * (width + 1)
        left, right = np.clip([columns - radius, columns + radius + 1], 0, width)
        a, b, c, d = top + left, top + right, bottom + left, bottom + right
        count, *sums = (s.take(a) - s.take(b) - s.take(c) + s.take(d) for s in self._sums)
        x, y, w, xx, xy, yy, xw, yw, ww = (each / np.maximum(count, 1) for each in sums)
        xx, xy, yy, xw, yw = xx - x * x, xy - x * y, yy - y * y, xw - x * w, yw - y * w
        determinant = np.maximum(xx * yy - xy * xy, 1e-18)
        across, down = (xw * yy - yw * xy) / determinant, (yw * xx - xw * xy) / determinant
        residual = np.sqrt(np.maximum(ww - w * w - across * xw - down * yw, 0))
        return (
            count > _MIN_FILLED_SHARE * (2 * radius + 1) ** 2,
            np.column_stack([x, y, np.ones_like(x)]) / np.maximum(w, 1e-9)[:, None],
            np.column_stack([across, down, w - across * x - down * y]),
            residual,
        )

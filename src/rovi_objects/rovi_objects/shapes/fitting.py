"""The boxes, cylinders and spheres that an object might be, in the table frame.

Axes come from the table and from the normals. An oriented bounding box would not do: on a
partial view it is skewed, and its longest side is not a flat can's axis.
"""

from collections.abc import Iterator

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from rovi_core.arrays import Array
from rovi_core.transforms import basis_around, normalized, rigid
from rovi_objects.geometry.points import lengths, outline, random_subset
from rovi_objects.geometry.solids import Box, Cylinder, Solid, Sphere
from rovi_objects.shapes.table_frame import TableFrame

UP = np.array([0.0, 0.0, 1.0])

_SNAP = np.radians(10)
"""Things rest upright or on their side, so a smaller tilt is taken for noise."""
_FACING = np.cos(np.radians(30))
"""Wide enough for noisy normals, and under the 45° at which two faces would share one."""
_MIN_FACE_SHARE = 0.04
"""Fewer samples that face one way are a rounded edge, not a face."""
_MIN_SAMPLES = 6
"""Twice the three that fix a plane or a circle."""
_TRIALS = 40
"""If three points in four are on a circle, one trial of six is all but sure to be clean."""
_EDGE_POINTS = 3000
"""It bounds the time of finding where the faces end."""
_TABLE_WEIGHT = 0.3
"""Enough to settle the radius of a short arc, and too little to overrule a full one."""
_AFLOAT_M = 0.02
"""A larger gap under a solid may be real, so it is fitted both ways."""


class Fitter:
    def __init__(self, frame: TableFrame, tolerance: float) -> None:
        self._on_table, self._tolerance = frame.on_table, tolerance
        self._points, self._normals = frame.surface.points, frame.surface.normals
        self._raw = random_subset(frame.points, _EDGE_POINTS)
        self._noise = frame.surface.noise
        self._raw_band = tolerance + 2 * self._noise
        self._face_samples = max(_MIN_SAMPLES, _MIN_FACE_SHARE * len(self._points))

    def solids(self) -> Iterator[Solid]:
        if sphere := self._round(self._points, UP if self._on_table else None):
            yield Sphere(rigid(None, sphere[0]), np.full(3, 2 * sphere[1]))
        face_normal = self._commonest_normal()
        for z_axis in self._distinct([UP] * self._on_table + [face_normal], _SNAP):
            if z_axis is UP or not self._on_table or abs(z_axis[2]) > np.sin(_SNAP):
                yield from self._boxes(z_axis)
        principal = np.linalg.eigh(np.cov(self._points.T))[1][:, 2]
        guesses = [self._least_normal(), face_normal, principal]
        for axis in self._distinct([UP] * self._on_table + guesses, 2 * _SNAP):
            yield from self._cylinders(axis)

    def _boxes(self, z_axis: Array) -> Iterator[Solid]:
        basis = np.eye(3) if z_axis is UP else basis_around(z_axis)
        x, y, z = (self._normals @ basis).T
        # Four times the angle makes all four sides of a box agree.
        sides = (x + 1j * y)[np.abs(z) < 0.5] ** 4
        yaws = [np.radians(cv2.minAreaRect(outline(self._points @ basis[:, :2]))[2])]
        if len(sides) >= self._face_samples:
            yaws.append(np.angle(sides.sum()) / 4)
        if len(yaws) == 2 and np.cos(4 * (yaws[0] - yaws[1])) > np.cos(4 * _SNAP):
            del yaws[1]
        for yaw in yaws:
            axes = basis @ Rotation.from_rotvec((0, 0, yaw)).as_matrix()
            axes = self._squared_up(axes, keep_z=z_axis is UP)
            local, raw = self._points @ axes, self._raw @ axes
            faces = np.array([self._faces(local[:, k], axes[:, k]) for k in range(3)])
            seen = np.flatnonzero(np.isfinite(faces).any(axis=1))
            on_face = (np.abs(raw[:, :, None] - faces) < self._raw_band).any(axis=2)
            bounds = np.array(
                [
                    _bounds(faces[k], raw[on_face[:, seen[seen != k]].any(1), k], self._noise)
                    for k in range(3)
                ]
            )
            if np.isfinite(bounds).all():
                yield from self._resting(Box, axes, bounds, z_axis is UP)

    def _squared_up(self, axes: Array, keep_z: bool) -> Array:
        """Turn the axes until the faces' points lie in their planes."""
        for _ in range(2):
            local, rows, residuals = self._points @ axes, [np.eye(3) * 0.02], [np.zeros(3)]
            for k in range(3):
                facing = np.abs(self._normals @ axes[:, k]) > _FACING
                for offset in self._faces(local[:, k], axes[:, k]):
                    face = local[facing & (np.abs(local[:, k] - offset) < 2 * self._tolerance)]
                    if len(face) >= _MIN_SAMPLES:
                        face = face - face.mean(axis=0)
                        rows.append(face @ np.cross(np.eye(3)[k], np.eye(3)))
                        residuals.append(face[:, k])
            jacobian = np.vstack(rows) * (not keep_z, not keep_z, 1)
            turn = np.linalg.lstsq(jacobian, -np.concatenate(residuals), rcond=None)[0]
            axes = axes @ Rotation.from_rotvec(turn).as_matrix()
        return axes

    def _faces(self, along: Array, axis: Array) -> Array:
        """Where the low and the high face across this axis lie; NaN for one not seen."""
        facing = along[np.abs(self._normals @ axis) > _FACING]
        low, high = along.min(), along.max()
        if high - low < 3 * self._tolerance:
            halves = [facing[:0], facing]
        else:
            halves = [facing[facing < (low + high) / 2], facing[facing >= (low + high) / 2]]
        return np.array([_middle(h) if len(h) >= self._face_samples else np.nan for h in halves])

    def _cylinders(self, axis: Array) -> Iterator[Solid]:
        upright = axis is UP
        side = self._points[np.abs(self._normals @ axis) < 0.5]
        lying = False
        if not upright and len(side) >= self._face_samples:
            axis = self._refined_axis(side, axis)
            if lying := self._on_table and abs(axis[2]) < np.sin(_SNAP):
                axis = normalized(axis * (1, 1, 0))
        axes = np.eye(3) if upright else basis_around(axis)
        circles = []
        if len(side) >= self._face_samples:
            circles.append(self._round(side @ axes[:, :2], axes[2, :2] if lying else None))
        if len(side) < 0.4 * len(self._points):
            # Mostly the end was seen, and its outline says more than the sliver of side.
            disc = self._points @ axes[:, :2]
            if rim := self._round(outline(disc).astype(float), None):
                evenly_filled = np.quantile(lengths(disc - rim[0]), 0.9) / 0.9**0.5
                circles.append((rim[0], min(rim[1], evenly_filled)))
        faces, raw = self._faces(self._points @ axis, axis), self._raw @ axes
        for centre, radius in filter(None, circles):
            on_side = np.abs(lengths(raw[:, :2] - centre) - radius) < self._raw_band
            ends = _bounds(faces, raw[on_side, 2], self._noise)
            if np.isfinite(ends).all():
                bounds = np.vstack([centre[:, None] + (-radius, radius), ends])
                yield from self._resting(Cylinder, axes, bounds, upright)

    def _refined_axis(self, side: Array, axis: Array) -> Array:
        axes = basis_around(axis)
        if not (circle := self._round(side @ axes[:, :2], None)):
            return axis
        origin, radius = axes @ (*circle[0], side.mean(axis=0) @ axis), circle[1]
        for _ in range(3):
            local = (side - origin) @ axes
            outward = normalized(local[:, :2])
            jacobian = np.column_stack([outward, outward * local[:, 2:], np.ones(len(side))])
            step = _robust_step(jacobian, lengths(local[:, :2]) - radius, self._tolerance)
            origin, radius = origin + axes[:, :2] @ step[:2], radius + step[4]
            axes = basis_around(axes @ (*step[2:4], 1))
        return axes[:, 2]

    def _round(self, points: Array, up: Array | None) -> tuple[Array, float] | None:
        return fit_round(points, self._tolerance, up)

    def _resting(
        self, kind: type[Solid], axes: Array, bounds: Array, upright: bool
    ) -> Iterator[Solid]:
        """An upright solid goes on down to the table, unless it turns out to be off it."""
        options = [bounds]
        if upright:
            standing = np.vstack([bounds[:2], (0, bounds[2, 1])])
            options = [standing, bounds] if _AFLOAT_M < bounds[2, 0] < bounds[2, 1] else [standing]
        for low, high in (option.T for option in options):
            if (high >= low).all() and np.count_nonzero(high > low) >= 2:
                yield kind(rigid(axes, axes @ (low + high) / 2), high - low)

    def _commonest_normal(self) -> Array:
        normal = self._normals[
            (np.abs(self._normals[:60] @ self._normals.T) > 0.97).sum(1).argmax()
        ]
        for _ in range(2):
            alike = self._normals[np.abs(self._normals @ normal) > 0.94]
            normal = np.linalg.eigh(alike.T @ alike)[1][:, 2]
        return np.asarray(normal)

    def _least_normal(self) -> Array:
        """The direction that most normals are square to."""
        trials = normalized(
            np.cross(self._normals[:_TRIALS], np.roll(self._normals, 7, 0)[:_TRIALS])
        )
        square = (np.abs(trials @ self._normals.T) < 0.2) & trials.any(axis=1)[:, None]
        side = self._normals[square[square.sum(axis=1).argmax()]]
        return np.asarray(np.linalg.eigh(side.T @ side)[1][:, 0])

    @staticmethod
    def _distinct(directions: list[Array], angle: float) -> list[Array]:
        kept: list[Array] = []
        for direction in directions:
            if all(abs(direction @ other) < np.cos(angle) for other in kept):
                kept.append(direction)
        return kept


def fit_round(
    points: Array, tolerance: float, up: Array | None = None
) -> tuple[Array, float] | None:
    """The centre and radius of a circle or sphere, drawn to rest on the table if `up`."""
    mean, size = points.mean(axis=0), points.shape[1] + 1
    local = points - mean
    picks = local[np.random.default_rng(0).integers(len(local), size=(_TRIALS, 2 * size))]
    terms = np.concatenate([2 * picks, np.ones((_TRIALS, 2 * size, 1))], axis=2)
    transposed = terms.transpose(0, 2, 1)
    squares = (picks**2).sum(axis=2, keepdims=True)
    trials = np.linalg.solve(transposed @ terms + 1e-12 * np.eye(size), transposed @ squares)
    centres = trials[:, :-1, 0]
    radii = np.sqrt(np.abs(trials[:, -1, 0] + (centres**2).sum(axis=1)))
    errors = np.abs(lengths(local[:150, None] - centres) - radii)
    best = np.minimum(errors, tolerance).sum(axis=0).argmin()
    centre, radius = centres[best] + mean, radii[best]
    for _ in range(4):
        jacobian = np.column_stack([normalized(points - centre), np.ones(len(points))])
        residuals = lengths(points - centre) - radius
        if up is not None:
            count = int(_TABLE_WEIGHT**2 * len(points)) + 1
            jacobian = np.vstack([jacobian, np.tile([*-up, 1], (count, 1))])
            residuals = np.append(residuals, np.full(count, centre @ up - radius))
        step = _robust_step(jacobian, residuals, tolerance)
        centre, radius = centre + step[:-1], radius + step[-1]
    return (centre, float(radius)) if 0 < radius < 2 * np.ptp(points, axis=0).max() else None


def _robust_step(jacobian: Array, residuals: Array, tolerance: float) -> Array:
    weighted = jacobian.T / (1 + (residuals / tolerance) ** 2) ** 2
    damping = 1e-6 * np.eye(jacobian.shape[1])
    return np.linalg.solve(weighted @ jacobian + damping, weighted @ residuals)


def _middle(values: Array) -> float:
    return float(np.sort(values)[len(values) // 2])


def _bounds(faces: Array, along: Array, noise: float) -> Array:
    """A face where one was seen, and otherwise the edge at which the other faces end."""
    if len(along) < _MIN_SAMPLES:
        return np.where(np.isfinite(faces), faces, faces[::-1])
    # The last point is noise, so carry the even spread of the points before it on to the end.
    ordered = np.sort(along)
    outer, inner = (ordered[[at, -1 - at]] for at in (len(along) // 25, 3 * len(along) // 25))
    edges = np.clip(outer + (outer - inner) / 2, ordered[0], ordered[-1])
    # A rounded edge thins the points out early, and then the last ones do tell.
    low, high = ordered[[len(along) // 200, -1 - len(along) // 200]] + np.array([2, -2]) * noise
    edges = np.array([min(edges[0], low), max(edges[1], high)])
    return np.where(np.isfinite(faces), faces, edges)

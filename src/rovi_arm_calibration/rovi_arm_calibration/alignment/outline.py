"""The exact outline of the posed meshes in a pinhole image, without rasterising a triangle.

Count each triangle as +1 over the area that it covers. Where two neighbours face the same way
their shared edge cancels, so only the few edges on a fold change the count. Along a scan line,
the outline is where that count leaves or reaches zero.
"""

from dataclasses import dataclass

import numpy as np

from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.model.meshes import visible_shapes
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import invert, normalized, transform_points

_NEAR_M = 0.01  # keeps points behind the camera from projecting through it
_ROOM_PX = 5.0  # two edges nearer than this blur into one


@dataclass(frozen=True, eq=False)
class OutlinePoints:
    joints: Array
    xyz: Array
    """On the nominal mesh, in its joint's frame."""
    pixels: Array
    normals: Array
    """In the image, pointing out of the arm."""

    def subset(self, kept: Array) -> "OutlinePoints":
        return OutlinePoints(
            self.joints[kept], self.xyz[kept], self.pixels[kept], self.normals[kept]
        )


class Outline:
    def __init__(self, estimate: Estimate, capture: int, camera: str, pinhole: Intrinsics) -> None:
        self._pinhole = pinhole
        T_root_optical = estimate.poses[f"camera {camera}"]
        joints, ends, counts = [], [], []
        for shape in visible_shapes(estimate.arm):
            eye = (invert(estimate.posture.frames[capture, shape.joint]) @ T_root_optical)[:, 3]
            eye = eye * (1, 1, 1, estimate.part_scale)
            edges, runs_along = shape.boundary
            facing = (shape.planes @ np.float32(eye) < 0).view(np.int8)
            count = runs_along @ (2 * facing - 1)
            (folds,) = np.nonzero(count)
            joints.append(np.full(len(folds), shape.joint))
            ends.append(shape.vertices[edges[folds]])
            counts.append(count[folds])
        self._joints, self._ends, self._counts = map(np.concatenate, (joints, ends, counts))
        placed = [
            estimate.place(capture, int(j[0]), e.reshape(-1, 3) + estimate.mesh_errors[j[0], :3])
            for j, e in zip(joints, ends, strict=True)
            if len(j)
        ]
        seen = transform_points(invert(T_root_optical), np.vstack(placed)).reshape(-1, 2, 3)
        seen[..., 2] = self._depths = np.maximum(seen[..., 2], _NEAR_M)
        self._pixels = estimate.lens(camera, pinhole).project(seen)

    def mask(self) -> Array:
        _, _, rows, columns, entering = self._crossings(1, 1)
        width = self._pinhole.width
        changes = np.zeros((self._pinhole.height, width + 1), np.int16)
        np.add.at(
            changes, (rows, np.clip(np.ceil(columns), 0, width).astype(int)), 2 * entering - 1
        )
        return np.asarray(changes.cumsum(1, dtype=np.int16)[:, :width] > 0)

    def points(self, spacing_px: int) -> OutlinePoints:
        """About this far apart, where the outline has room on both sides to be found."""
        found = []
        for axis in (0, 1):
            edge, share, line, place, entering = self._crossings(axis, spacing_px)
            gaps = np.where(np.diff(line) == 0, np.diff(place), np.inf)
            room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
            along = self._pixels[edge, 1] - self._pixels[edge, 0]
            normals = normalized(along[:, ::-1] * (1, -1))
            squareness = normals[:, 1 - axis].copy()
            normals *= (np.sign(squareness) * (1 - 2 * entering))[:, None]
            pixels = self._pixels[edge, 0] + share[:, None] * along
            # Equal steps in the image are not equal steps along the edge.
            near, far = self._depths[edge].T
            share = (share * near / (share * near + (1 - share) * far))[:, None]
            xyz = (1 - share) * self._ends[edge, 0] + share * self._ends[edge, 1]
            keep = (np.abs(squareness) > 0.707) & (room > _ROOM_PX)
            found.append([each[keep] for each in (self._joints[edge], xyz, pixels, normals)])
        return OutlinePoints(*map(np.concatenate, zip(*found, strict=True)))

    def _crossings(self, axis: int, spacing_px: int) -> tuple[Array, ...]:
        """Where lines of constant column (axis 0) or row (1) enter and leave the arm, in order.

        Each has its edge, the share of the way along that, the line, and the place on the line.
        """
        start, end = self._pixels[..., axis].T
        size = (self._pinhole.width, self._pinhole.height)[axis]
        first, last = np.ceil(np.clip(np.sort([start, end], 0), 0, size) / spacing_px).astype(int)
        spans = last - first
        edge = np.repeat(np.arange(len(spans)), spans)
        line = (np.arange(len(edge)) - (spans.cumsum() - last)[edge]) * spacing_px
        share = (line - start[edge]) / (end - start)[edge]
        place = (1 - share) * self._pixels[edge, 0, 1 - axis] + share * self._pixels[
            edge, 1, 1 - axis
        ]
        order = np.lexsort((place, line))
        covered = np.cumsum((self._counts[edge] * np.sign(end - start)[edge])[order]) != 0
        change = np.diff(covered, prepend=False)
        outline = order[change]
        return edge[outline], share[outline], line[outline], place[outline], covered[change]

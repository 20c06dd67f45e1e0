"""One camera's depth, prepared once for all the later stages."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np
from scipy.spatial import cKDTree

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture, rectify_depth
from rovi_core.transforms import basis_around
from rovi_rig.surfaces.attached import without_attached
from rovi_rig.surfaces.outlines import find_outlines
from rovi_rig.surfaces.planes import PlanarRegion, find_planes
from rovi_rig.surfaces.sensor import WARP_PATCH
from rovi_rig.surfaces.surfels import InverseDepth, Surfels, find_surfels

COARSE_VOXEL = 1 / 60
"""As a share of the scene's range: 5 cm in a room, where the side of a box then has dozens."""
MAX_RANGE = 3
"""Times the scene's range. What is further is too coarse and too bent to help."""
_SQUARE_COSINE = 0.5  # an object's face counts less when seen over 60° from square
_SAMPLES = 1000  # to bound the time
_OBJECT_SHARE = 0.7  # of any samples, since objects tell poses apart
ROOM_RANGE_M = 2.0  # the lengths in metres, here and in the settings, suit a scene this far off


class Scan:
    """All in the optical frame."""

    def __init__(self, capture: CameraCapture, image: InverseDepth, range_m: float) -> None:
        self._capture, self.image, self.surfels = capture, image, find_surfels(image)
        self.range_m = range_m
        """How far the scene typically is from the rig's cameras."""
        self.size = min(range_m / ROOM_RANGE_M, 1.0)
        """What lengths that suit a room are multiplied by, for a workbench or a shelf."""

    @cached_property
    def outlines(self) -> Surfels:
        depth_m, camera = self._capture.depth_m, self._capture.intrinsics
        return find_outlines(rectify_depth(depth_m, camera), camera.pinhole, self.surfels)

    @cached_property
    def planes(self) -> list[PlanarRegion]:
        return find_planes(self._thinned, self.range_m)

    @cached_property
    def coarse(self) -> Surfels:
        surfels = self.labelled(self._thinned)
        # Reflections and flying pixels make ghosts, mostly of objects at a grazing angle.
        facing = np.abs(np.einsum("ij,ij->i", surfels.points, surfels.normals)) / surfels.ranges
        belief = np.where(surfels.background, 1, np.minimum(facing / _SQUARE_COSINE, 1) ** 2)
        return replace(surfels, areas=surfels.areas * belief)

    @cached_property
    def tree(self) -> cKDTree:
        """Of `coarse`."""
        return cKDTree(self.coarse.points)

    @cached_property
    def samples(self) -> Surfels:
        return sampled(self.coarse, _SAMPLES)

    def labelled(self, surfels: Surfels) -> Surfels:
        """These surfels, with those of the background marked, and rid of most of their noise.

        A few of them then say as much as all, and a wall that the camera bends stays bent.
        """
        points, normals = surfels.points.copy(), surfels.normals.copy()
        background = np.zeros(len(surfels), bool)
        for region in (each for each in self.planes if each.background):
            on = region.holds(surfels, self.range_m) & ~background
            inside, plane = points[on], region.plane
            heights = plane.height_of(inside)
            # Noise runs along the rays, so it does not choose the cell if they are followed.
            feet = inside * (plane.offset / (plane.offset - heights))[:, None]
            across = feet @ basis_around(plane.normal)[:, :2] / (WARP_PATCH * self.range_m)
            _, cell, counts = np.unique(np.floor(across) @ (1, 2**20), False, True, True)
            smooth = (np.bincount(cell, heights) / counts)[cell]
            points[on] = feet * (1 - smooth / plane.offset)[:, None]
            normals[on], background[on] = plane.normal, True
        return replace(surfels, points=points, normals=normals, background=background)

    def depth_beyond(self, points: Array, cautious: bool = False) -> Array:
        """How far behind each point the camera saw a surface; NaN where it saw none.

        If `cautious`, that is the nearest surface in the pixels around.
        """
        camera, values = self.image.intrinsics, self._nearest if cautious else self.image.values
        x, y, z = np.moveaxis(points, -1, 0)
        ahead = np.maximum(z, 1e-6)
        columns = np.clip(x / ahead * camera.fx + camera.cx + 0.5, -1, values.shape[1])
        rows = np.clip(y / ahead * camera.fy + camera.cy + 0.5, -1, values.shape[0])
        inside = (z > 0) & (columns >= 0) & (rows >= 0)
        inside &= (columns < values.shape[1]) & (rows < values.shape[0])
        inverse = values[(rows * inside).astype(int), (columns * inside).astype(int)] * inside
        return np.asarray(1 / np.where(inverse > 0, inverse, np.nan) - z)

    @cached_property
    def _nearest(self) -> Array:
        values, camera = self.image.values, self.image.intrinsics
        rays = camera.rays(*np.ogrid[: values.shape[0], : values.shape[1]][::-1])
        # What shows behind a floor or a wall may be a reflection, and proves no space empty.
        for plane in (each.plane for each in self.planes if each.background and each.at_the_back):
            on_plane = rays @ plane.normal / -plane.offset
            values = np.where(values > 0, np.maximum(values, on_plane), 0).astype(np.float32)
        return cv2.dilate(values, np.ones((3, 3), np.uint8))

    @cached_property
    def _thinned(self) -> Surfels:
        near = self.surfels[self.surfels.ranges < MAX_RANGE * self.range_m]
        voxel = COARSE_VOXEL * self.range_m
        return near.thinned(voxel).with_steady_normals(2.5 * voxel)


def scan_all(
    captures: Mapping[str, CameraCapture], progress: Callable[[str], None] = lambda _: None
) -> dict[str, Scan]:
    depths = without_attached({name: capture.depth_m for name, capture in captures.items()})
    images = {name: image_of(replace(captures[name], depth_m=d)) for name, d in depths.items()}
    seen = [known for image in images.values() if (known := image.values[image.values > 0]).size]
    range_m = 1 / float(np.median([np.median(known) for known in seen] or 1))
    scans = {}
    for name, image in images.items():
        progress(f"finding the surfaces of {name}")
        scans[name] = Scan(captures[name], image, range_m)
    return scans


def image_of(capture: CameraCapture) -> InverseDepth:
    """Rectified, and at the working resolution."""
    return InverseDepth.of(
        rectify_depth(capture.depth_m, capture.intrinsics), capture.intrinsics.pinhole
    )


def sampled(surfels: Surfels, count: int) -> Surfels:
    """Objects have a quota of their own, or the walls would crowd them out."""
    objects = round(_OBJECT_SHARE * count)
    chosen = surfels[~surfels.background].at_most(objects)
    return chosen + surfels[surfels.background].at_most(count - objects)


def evidence(surfels: Surfels, range_m: float) -> Array:
    """Each surfel's area in units of the range squared, and less for one that is seen from afar."""
    return np.asarray(surfels.areas / np.maximum(surfels.ranges, range_m) ** 2)

"""Cameras whose poses relative to one another are settled, and the surfaces that they see."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rovi_core.arrays import Array
from rovi_core.planes import Plane
from rovi_core.registration import Surface
from rovi_core.transforms import basis_around, invert, rigid, transform_points
from rovi_rig.surfaces.scan import COARSE_VOXEL, Scan, evidence, sampled
from rovi_rig.surfaces.sensor import MAX_DISAGREEMENT, ROUGHLY_SAME_FACE_COSINE
from rovi_rig.surfaces.surfels import Surfels

UPRIGHT = np.array([0.0, -1, 0])
"""Which way is up in the optical frame, as far as can be guessed without a pose."""
MIN_OBJECT_AREA = 0.01
"""As a share of the scene's range squared: in a room, the side of one box."""
_UP_PREFERENCE = 2.5  # a floor then beats a wall that fills ten times as much of the image
# Of its score, for a plane with something behind it, such as a table top.
_PLATFORM_SCORE_SHARE = 0.5
_SAME_PLANE_COSINE = math.cos(math.radians(6))  # a little over the most that a match is off
_SAMPLES = 500  # to bound the time


@dataclass(frozen=True, eq=False)
class SharedPlane:
    plane: Plane
    centre: Array
    share: float
    """Of a camera's view, summed over the cameras."""
    floor_score: float
    """High for a large plane that faces up and has nothing behind it."""

    @property
    def T_plane_cluster(self) -> Array:
        """To a frame on the plane, whose z is the normal."""
        return invert(rigid(basis_around(self.plane.normal), self.centre))


class Cluster:
    """Its frame is the optical frame of its first camera."""

    def __init__(
        self,
        scans: Mapping[str, Scan],
        poses: Mapping[str, Array],
        surfels: Surfels,
        planes: list[SharedPlane],
    ) -> None:
        self.scans, self.surfels = dict(scans), surfels
        self.poses = dict(poses)
        """`T_cluster_optical` by camera."""
        self.planes = sorted(planes, key=lambda each: -each.floor_score)
        self.range_m = next(iter(scans.values())).range_m

    @classmethod
    def of(cls, name: str, scan: Scan, up: Array) -> "Cluster":
        """One camera. `up` is a guess, in its optical frame."""
        planes = []
        for region in scan.planes:
            score = math.sqrt(region.share) * math.exp(_UP_PREFERENCE * region.plane.normal @ up)
            score *= 1 if region.at_the_back else _PLATFORM_SCORE_SHARE
            planes.append(SharedPlane(region.plane, region.centre, region.share, score))
        return cls({name: scan}, {name: np.eye(4)}, scan.coarse, planes)

    def joined(self, other: "Cluster", T_self_other: Array) -> "Cluster":
        poses = self.poses | {name: T_self_other @ pose for name, pose in other.poses.items()}
        surfels = self.surfels + other.surfels.transformed(T_self_other)
        surfels = surfels.thinned(COARSE_VOXEL * self.range_m)
        # Surface that several cameras see is still one surface.
        most = np.maximum(COARSE_VOXEL * self.range_m, 0.01 * surfels.ranges) ** 2 * 1.5
        surfels = replace(surfels, areas=np.minimum(surfels.areas, most))
        planes = list(self.planes)
        for each in other.planes:
            plane, centre = each.plane.transformed(T_self_other), each.centre
            self._add(
                planes, replace(each, plane=plane, centre=transform_points(T_self_other, centre))
            )
        return Cluster(self.scans | other.scans, poses, surfels, planes)

    @cached_property
    def surface(self) -> Surface:
        points, normals = self.surfels.points, self.surfels.normals
        return Surface(points, normals, ROUGHLY_SAME_FACE_COSINE, slack=0.3)

    @cached_property
    def samples(self) -> Surfels:
        return sampled(self.surfels, _SAMPLES)

    @property
    def has_objects(self) -> bool:
        """Whether it sees more than floor and walls."""
        objects = self.samples[~self.samples.background]
        return bool(evidence(objects, self.range_m).sum() >= MIN_OBJECT_AREA)

    def _add(self, planes: list[SharedPlane], new: SharedPlane) -> None:
        for index, old in enumerate(planes):
            larger, smaller = (old, new) if old.share > new.share else (new, old)
            if (
                old.plane.normal @ new.plane.normal > _SAME_PLANE_COSINE
                and abs(larger.plane.height_of(smaller.centre)) < MAX_DISAGREEMENT * self.range_m
            ):
                score = old.floor_score + new.floor_score
                planes[index] = replace(larger, share=old.share + new.share, floor_score=score)
                return
        planes.append(new)

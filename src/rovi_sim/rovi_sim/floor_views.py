"""Exact depth of boxes, a ramp and a drop on a flat floor, fast enough for long runs.

The world has its origin on the floor under the camera, x ahead and z up. The ground has no
end and no walls, which a room of `rovi_sim.raycast` cannot give; the boxes are cast there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import from_xyz_rpy
from rovi_sim.raycast import Solid, draw_solids

D435 = Intrinsics(425.0, 425.0, 423.5, 239.5, 848, 480)
_FARTHEST_M = 20.0
_LEVER_M = 0.2
"""The camera sits this far ahead of the axle that the robot pitches about."""


@dataclass(frozen=True)
class Box:
    """A box along the axes of `FloorCamera`'s world, in metres.

    `x` is that of its near face, `y` of its middle and `z` of its underside. `length`, `width` and
    `height` run along x, y and z.
    """

    x: float
    y: float
    length: float
    width: float
    height: float
    z: float = 0.0

    @property
    def corners(self) -> Array:
        """The least and the greatest x, y and z."""
        low = np.array([self.x, self.y - self.width / 2, self.z])
        return np.array([low, np.add(low, (self.length, self.width, self.height))])

    @property
    def solid(self) -> Solid:
        """The same for the ray caster."""
        half_size_m = self.length / 2, self.width / 2, self.height / 2
        return Solid("box", half_size_m, from_xyz_rpy(self.corners.mean(axis=0)))


@dataclass(frozen=True)
class Ramp:
    """From `x` on, the floor rises by `degrees`, or falls for a negative angle.

    It spans y from `right` to `left`. Lengths are metres in `FloorCamera`'s world.
    """

    x: float
    degrees: float
    right: float = -math.inf
    left: float = math.inf

    def cut(self, floor_depth: Array, origin: Array, rays: Array) -> Array:
        """`floor_depth` in metres with this ramp in the floor, its upright sides included.

        `origin` is the camera's place in the world, and `rays` (3, rows, columns) are its pixels'
        directions there, for a depth of 1 m.
        """
        rise = math.tan(math.radians(self.degrees))
        closing = rays[0] * rise - rays[2]
        surface = np.where(closing > 0, (origin[2] + self.x * rise) / closing, np.inf)
        sides = self.right / rays[1], self.left / rays[1]
        enter, leave = np.minimum(*sides), np.maximum(*sides)
        if rise > 0:
            hit = np.maximum(surface, enter)
            return np.where((hit < leave) & (hit < floor_depth), hit, floor_depth).astype("f4")
        inside = (floor_depth * rays[0] > self.x) & (enter < floor_depth) & (floor_depth < leave)
        return np.where(inside, np.minimum(surface, leave), floor_depth).astype("f4")


@dataclass(frozen=True)
class FloorCamera:
    """A noiseless camera with `intrinsics`, `height_m` over a flat floor and `down_deg` down.

    Its world has the origin on the floor under the camera, x ahead and z up.
    """

    intrinsics: Intrinsics = D435
    height_m: float = 0.5
    down_deg: float = 20.0

    def pose(self, pitch_deg: float = 0.0, roll_deg: float = 0.0) -> Array:
        """`T_world_optical` while the robot is tilted by `pitch_deg`, nose down, and `roll_deg`."""
        T = np.eye(4)
        turn = Rotation.from_euler("yx", [self.down_deg + pitch_deg, roll_deg], degrees=True)
        T[:3, :3] = turn.as_matrix() @ [[0, 0, 1], [-1, 0, 0], [0, -1, 0]]
        T[2, 3] = self.height_m - _LEVER_M * math.sin(math.radians(pitch_deg))
        return T

    def render(
        self,
        boxes: Sequence[Box] = (),
        pitch_deg: float = 0.0,
        roll_deg: float = 0.0,
        drop: tuple[float, float] | None = None,
        ramp: Ramp | None = None,
    ) -> Array:
        """The depth of the floor, `boxes` and `ramp` in metres, with NaN for the sky.

        `pitch_deg` and `roll_deg` are as for `pose`. Past x = `drop[0]` the floor is `drop[1]`
        metres lower.
        """
        T = self.pose(pitch_deg, roll_deg)
        rays = np.tensordot(T[:3, :3].astype(np.float32), _rays(self.intrinsics), 1)
        origin = T[:3, 3].astype(np.float32)
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.where(rays[2] < 0, -origin[2] / rays[2], np.float32(np.inf))
            if drop:
                depth[depth * rays[0] > drop[0]] *= 1 + drop[1] / origin[2]
            if ramp:
                depth = ramp.cut(depth, origin, rays)
        draw_solids(depth, self.intrinsics, T, (box.solid for box in boxes))
        return np.where(depth < _FARTHEST_M, depth, np.float32(np.nan))


@lru_cache(maxsize=4)
def _rays(camera: Intrinsics) -> Array:
    rays = camera.back_project(np.ones((camera.height, camera.width)))
    return np.ascontiguousarray(np.moveaxis(rays, -1, 0), np.float32)

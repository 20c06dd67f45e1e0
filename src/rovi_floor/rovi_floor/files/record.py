"""What the job hands its writers for each frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics

MAP_UNKNOWN, MAP_FREE, MAP_LETHAL = -1, 0, 100


@dataclass(frozen=True, eq=False)
class MapSnapshot:
    """In the odometry frame, as an OccupancyGrid has it: a row runs along x from `origin`."""

    occupancy: Array
    origin: tuple[float, float]
    resolution_m: float

    @classmethod
    def from_costs(cls, costs: Array, origin: Array, resolution_m: float) -> "MapSnapshot":
        """From a Nav2 costmap, in which 0 is free, 254 lethal and 255 unknown."""
        values = np.r_[MAP_FREE, np.linspace(1, 99, 253), MAP_LETHAL, MAP_UNKNOWN].astype(np.int8)
        return cls(values[costs], (float(origin[0]), float(origin[1])), resolution_m)

    def lethal_near(self, xy: Array, reach_m: float) -> Array:
        """The middles of the lethal squares that are within `reach_m` in x and in y."""
        low, high = (
            np.maximum((xy + side - self.origin) // self.resolution_m, 0).astype(int)
            for side in (-reach_m, reach_m + self.resolution_m)
        )
        window = self.occupancy[low[1] : high[1], low[0] : high[0]]
        squares = np.argwhere(window == MAP_LETHAL)[:, ::-1] + low
        return np.asarray((squares + 0.5) * self.resolution_m + self.origin)


@dataclass(frozen=True, eq=False)
class Detection:
    """An obstacle, a drop or a void, with its corners as rows of x, y and z in the base frame."""

    kind: int
    id: int
    height_m: float
    range_m: float
    footprint: Array
    outline: Array | None = None


@dataclass(frozen=True, eq=False)
class FrameRecord:
    index: int
    stamp_ns: int
    state: str
    """As on /floor/state."""
    depth_m: Array
    camera: Intrinsics
    camera_frame: str
    base_frame: str
    cell_size_px: int
    images: Mapping[str, Array] = field(default_factory=dict)
    """Those that the node would publish, by their names under /floor."""
    T_base_camera: Array | None = None
    """None where the node would publish no footprints, which stops a robot."""
    things: Sequence[Detection] = ()
    T_odom_base: Array | None = None
    map: MapSnapshot | None = None
    """The same object until it is drawn again."""

"""The layer's costmap of a whole drive, as a map that Nav2's map server loads."""

from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_nav2._core import (
    FREE_COST,
    UNKNOWN_COST,
    VOID,
    FloorMemory,
    Observation,
    setting_table,
)

_TILE_CELLS = 256
_MOST_CELLS = 10**8
_GREYS = np.zeros(256, np.uint8)
_GREYS[[FREE_COST, UNKNOWN_COST]] = 254, 205
# The map server's own default for free, 0.25, would read the grey of unknown as free.
_DESCRIPTION = """\
image: map.pgm
mode: trinary
resolution: {resolution:g}
origin: [{x:.3f}, {y:.3f}, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def observation_of(
    stamp_s: float,
    robot: Sequence[float],
    T_base_optical: Array,
    camera: Sequence[float],
    detector: Any,
    footprints: Iterable[Any],
) -> Observation:
    """What `detector`, a `rovi_floor.Detector`, has just seen at `stamp_s`, for a `FloorMemory`.

    `robot` is the base's x and y in metres and yaw in radians, in the memory's fixed frame.
    `T_base_optical` is the camera's 4x4 pose, and `camera` is fx, fy, cx and cy of the grid of
    cells. `footprints` are the detector's, in the base frame.
    """
    voids = [each for each in footprints if each.kind == VOID]
    return Observation(
        stamp_s,
        robot,
        T_base_optical,
        camera,
        detector.cells,
        detector.mask,
        detector.depth,
        [each.polygon for each in voids if each.height_m == 0],
        [each.polygon for each in voids if each.height_m > 0],
    )


class DriveMap:
    """The costmap of a whole drive, in the fixed frame. `settings` are those of `FloorMemory`.

    Nothing is forgotten by age. It grows with the ground that is seen, and not with the time.
    """

    resolution_m = 0.05
    files = ("map.yaml", "map.pgm")

    def __init__(self, **settings: float) -> None:
        self.memory = FloorMemory(**settings)
        defaults = {name: default for name, default, *_ in setting_table()}
        self._reach_m = (defaults | settings)["max_range_m"]
        self._free: dict[tuple[int, int], Array] = {}

    def add(
        self,
        stamp_s: float,
        robot: Sequence[float],
        T_base_optical: Array,
        camera: Sequence[float],
        detector: Any,
        footprints: Iterable[Any],
    ) -> None:
        """Takes one frame. The arguments are those of `observation_of`."""
        frame = observation_of(stamp_s, robot, T_base_optical, camera, detector, footprints)
        self.memory.observe(frame)
        side_m = _TILE_CELLS * self.resolution_m
        reach_m = self._reach_m + np.linalg.norm(T_base_optical[:2, 3])
        spans = [
            range(int((at - reach_m) // side_m), int((at + reach_m) // side_m) + 1)
            for at in robot[:2]
        ]
        for i, j in product(*spans):
            tile = self._free.get((i, j))
            tile = np.full((_TILE_CELLS,) * 2, UNKNOWN_COST, np.uint8) if tile is None else tile
            if self.memory.draw_free_floor(
                frame, tile, (i * side_m, j * side_m), self.resolution_m
            ):
                self._free[i, j] = tile

    def costs(self) -> tuple[Array, Array]:
        """The costmap, whose rows run along x, and the x and y of its first corner in metres."""
        free = [
            np.argwhere(tile.T == FREE_COST) + np.multiply(at, _TILE_CELLS)
            for at, tile in self._free.items()
        ]
        marked = np.floor(self.memory.points()[:, :2] / self.resolution_m).astype(int)
        known = np.concatenate([marked, *free])
        known = known if len(known) else np.zeros((1, 2), int)
        first = known.min(axis=0) - 1
        width, height = (known.max(axis=0) + 2 - first).tolist()
        if width * height > _MOST_CELLS:
            sides = f"{width * self.resolution_m:.0f} by {height * self.resolution_m:.0f} m"
            raise InputError(
                f"the drive spans {sides}, too much for one map; does its odometry jump?"
            )
        costs = np.full((height, width), UNKNOWN_COST, np.uint8)
        for cells in free:
            costs[tuple((cells - first).T[::-1])] = FREE_COST
        origin = first * self.resolution_m
        self.memory.draw(costs, origin, self.resolution_m)
        return costs, origin

    def save(self, folder: Path) -> None:
        """Writes `files` into `folder`, for Nav2's map server."""
        costs, (x, y) = self.costs()
        header = f"P5\n{costs.shape[1]} {costs.shape[0]}\n255\n".encode()
        (folder / "map.pgm").write_bytes(header + _GREYS[costs[::-1]].tobytes())
        (folder / "map.yaml").write_text(
            _DESCRIPTION.format(resolution=self.resolution_m, x=x, y=y)
        )

"""The types of the C++ core. Its docstrings are in python/module.cpp, and `help` shows them."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Rectangle: TypeAlias = Sequence[float]
"""Least x, least y, greatest x and greatest y, in the fixed frame."""

FREE_COST: int
LETHAL_COST: int
UNKNOWN_COST: int
VOID: int
OBSTACLE: int
DROP: int

def setting_table() -> list[tuple[str, float, float, float, str]]: ...

class Observation:
    def __init__(
        self,
        stamp_s: float,
        robot: Sequence[float],
        T_base_optical: NDArray[np.float64],
        camera: Sequence[float],
        cells: NDArray[np.uint8],
        mask: NDArray[np.uint8],
        depth_mm: NDArray[np.uint16],
        voids: Sequence[NDArray[np.floating]] = (),
        too_near: Sequence[NDArray[np.floating]] = (),
    ) -> None: ...

class FloorMemory:
    def __init__(self, **settings: float) -> None: ...
    def observe(self, observation: Observation) -> None: ...
    def set_passable(self, area: NDArray[np.floating], passable: bool = True) -> None: ...
    def forget(self, now_s: float) -> None: ...
    def clear(
        self, area: _Rectangle | None = None, outside: bool = False, keep_drops: bool = False
    ) -> None: ...
    def draw(
        self, costs: NDArray[np.uint8], origin: Sequence[float], resolution_m: float
    ) -> _Rectangle | None: ...
    def draw_free_floor(
        self,
        observation: Observation,
        costs: NDArray[np.uint8],
        origin: Sequence[float],
        resolution_m: float,
    ) -> _Rectangle | None: ...
    def points(self, kind: int | None = None) -> NDArray[np.float64]: ...

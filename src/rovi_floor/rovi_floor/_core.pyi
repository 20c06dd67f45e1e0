"""The types of the C++ core. Its docstrings are in python/module.cpp, and `help` shows them."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Value: TypeAlias = bool | int | float | str
_Point: TypeAlias = tuple[float, float, float]
_Pinhole: TypeAlias = tuple[float, float, float, float]
"""fx, fy, cx, cy"""
_Pose: TypeAlias = tuple[_Point, tuple[float, float, float, float]]
"""A translation, and a quaternion as x, y, z, w."""

class _ParameterRow(TypedDict):
    name: str
    default: _Value
    min: float
    max: float
    description: str
    read_only: bool

class _Obstacle(TypedDict):
    id: int
    area_cells: int
    height_m: float
    range_m: float
    contour: list[_Point]
    footprint: list[_Point]

class _Scene(TypedDict):
    stamp_ns: int
    obstacles: list[_Obstacle]
    drops: list[_Obstacle]
    unknown: list[_Obstacle]
    """The voids, which are also among the obstacles."""

class _Footprint:
    kind: int
    """As in `cells`: 0 for a void, 2 for an obstacle and 3 for a drop."""
    id: int
    """0 for a void beside the lane, which is in no other list."""
    polygon: NDArray[np.float32]
    height_m: float
    """Of a void 0, unless it is something within the least range."""
    range_m: float

class _CameraModel(TypedDict):
    least_range_m: float
    fill: float
    """The share of pixels that have depth where all is well."""
    noise_m: dict[float, float]
    """The floor's deviation upwards, at those of 0.5, 1, 2 and 3 m at which it has seen floor."""
    reflection_error_m: dict[float, float]
    """The same downwards."""

TICK_PERIOD_S: float

def parameter_table() -> list[_ParameterRow]: ...
def unknown_parameter(name: str) -> str: ...
def instruction_sets() -> list[str]: ...

class Parameters:
    def __init__(self, **values: object) -> None: ...
    def __getitem__(self, name: str) -> Any: ...

class Frame:
    def __init__(
        self, data: Any, width: int, height: int, step: int, encoding: str, big_endian: bool = False
    ) -> None: ...

class DepthGrid:
    @property
    def depth(self) -> NDArray[np.uint16]: ...
    @property
    def valid(self) -> NDArray[np.uint16]: ...

class Reducer:
    def __init__(self, instruction_set: str = "", quick: bool = False) -> None: ...
    def reduce(self, frame: Frame, cell_size_px: int, min_range_m: float = 0.0) -> DepthGrid: ...

class Lut:
    def __init__(self, yaml: str) -> None: ...
    @property
    def cell_size_px(self) -> int: ...
    @property
    def camera_frame_id(self) -> str: ...
    @property
    def floor_mm(self) -> NDArray[np.uint16]: ...
    @property
    def t1_mm(self) -> NDArray[np.uint16]: ...
    @property
    def t2_mm(self) -> NDArray[np.uint16]: ...
    @property
    def made_with(self) -> dict[str, _Value]: ...
    def save(
        self, path: str | bytes | PathLike[str], camera_frame_id: str | None = None
    ) -> None: ...

def load_lut(path: str | bytes | PathLike[str]) -> Lut: ...

class Samples:
    def add(self, grid: DepthGrid) -> None: ...

def calibrate(
    samples: Samples,
    camera: _Pinhole | None,
    parameters: Parameters,
    frame_id: str = "camera_depth_optical_frame",
) -> tuple[Lut, str]: ...
def fit_plane(
    samples: Samples,
    camera: _Pinhole | None,
    parameters: Parameters,
    frame_id: str = "camera_depth_optical_frame",
) -> tuple[Lut, str]: ...

class Detector:
    def __init__(self, lut: Lut, camera: _Pinhole | None, parameters: Parameters) -> None: ...
    def use_instruction_set(self, name: str) -> None: ...
    def detect(self, grid: DepthGrid) -> None: ...
    @property
    def bins(self) -> NDArray[np.uint8]: ...
    @property
    def cells(self) -> NDArray[np.uint8]: ...
    @property
    def depth(self) -> NDArray[np.uint16]: ...
    @property
    def counts(self) -> tuple[int, int]: ...
    @property
    def least_heights_m(self) -> list[float | None]: ...
    @property
    def T_ground_camera(self) -> NDArray[np.float64]: ...
    @property
    def mask(self) -> NDArray[np.uint8]: ...
    @property
    def drop_mask(self) -> NDArray[np.uint8]: ...
    @property
    def camera_model(self) -> _CameraModel: ...
    @property
    def blind(self) -> bool: ...
    @property
    def floor(self) -> _Point: ...
    @property
    def lut(self) -> Lut: ...
    def scene_on_ground(self) -> _Scene: ...
    def footprints_on_ground(self) -> list[_Footprint]: ...
    def json_on_ground(self) -> str: ...

class Supervisor:
    def __init__(
        self,
        parameters: Parameters,
        lookup: Callable[[str, str, int], _Pose | None],
        forget_transforms: Callable[[], None],
        log: Callable[[int, str], None],
    ) -> None: ...
    def set_parameters(self, parameters: Parameters) -> None: ...
    def pause(self, paused: bool) -> None: ...
    def recalibrate(self) -> str: ...
    def stop(self) -> str: ...
    def on_camera_info(
        self,
        width: int,
        height: int,
        k: Sequence[float],
        p: Sequence[float],
        binning: Sequence[int],
        roi: Sequence[int],
        distortion_model: str = "",
        d: Sequence[float] = ...,
        image_topic: str = "",
    ) -> None: ...
    def on_frame(
        self, frame: Frame, frame_id: str, stamp_ns: int, clock_s: float, steady_s: float
    ) -> Detector | None: ...
    def grid_lens(self) -> Sequence[float] | None: ...
    def next_scene(self, steady_s: float) -> _Scene | None: ...
    def next_footprints(
        self, steady_s: float
    ) -> tuple[NDArray[np.float64], list[_Footprint]] | None: ...
    def poll(self, steady_s: float) -> tuple[str, int, bool] | None: ...

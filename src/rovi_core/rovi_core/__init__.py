"""Cameras, depth units, transforms, planes and file readers, without ROS.

The names in `__all__` are the API. Each is imported when it is first used, because OpenCV and SciPy
take half a second to load, and `rovi --help` or `rovi call` needs only the errors.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rovi_core.aliases import keep_released_names

if TYPE_CHECKING:
    from rovi_core.arrays import Array
    from rovi_core.camera import (
        CameraCapture,
        Intrinsics,
        parse_intrinsics,
        project_into_image,
        read_intrinsics,
        rectify_depth,
        rectify_image,
        rectify_labels,
        render_depth,
        reproject_depth,
    )
    from rovi_core.depth import temporal_median, to_metres, to_millimetres
    from rovi_core.depth.frames import DepthFrame
    from rovi_core.errors import InputError, NoAnswerError, RoviError
    from rovi_core.planes import Plane, fit_plane, ransac_plane
    from rovi_core.readers.clouds import Cloud, read_cloud, read_surface, write_cloud
    from rovi_core.readers.images import read_color, read_depth, read_labels, write_image
    from rovi_core.readers.messages import depth_frame_of, intrinsics_of
    from rovi_core.readers.recordings import Recording, read_frame
    from rovi_core.transforms import (
        T_LINK_OPTICAL,
        from_xyz_quaternion,
        from_xyz_rpy,
        invert,
        look_at,
        pose_difference,
        transform_points,
    )

__all__ = [
    "T_LINK_OPTICAL",
    "Array",
    "CameraCapture",
    "Cloud",
    "DepthFrame",
    "InputError",
    "Intrinsics",
    "NoAnswerError",
    "Plane",
    "Recording",
    "RoviError",
    "depth_frame_of",
    "fit_plane",
    "from_xyz_quaternion",
    "from_xyz_rpy",
    "intrinsics_of",
    "invert",
    "look_at",
    "parse_intrinsics",
    "pose_difference",
    "project_into_image",
    "ransac_plane",
    "read_cloud",
    "read_color",
    "read_depth",
    "read_frame",
    "read_intrinsics",
    "read_labels",
    "read_surface",
    "rectify_depth",
    "rectify_image",
    "rectify_labels",
    "render_depth",
    "reproject_depth",
    "temporal_median",
    "to_metres",
    "to_millimetres",
    "transform_points",
    "write_cloud",
    "write_image",
]

_MODULES = (
    "errors",
    "arrays",
    "depth",
    "camera",
    "depth.frames",
    "transforms",
    "planes",
    "readers.images",
    "readers.messages",
    "readers.clouds",
    "readers.recordings",
)
"""Lightest first."""


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if name in (names := vars(import_module(f"{__name__}.{module}"))):
            return names[name]
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


keep_released_names(__name__)

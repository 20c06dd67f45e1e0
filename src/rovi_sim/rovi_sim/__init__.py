"""A simulator that stands in for the hardware, on the same topics.

Its API makes depth for tests. The scenes are reached through `robot_mode:=sim`.
"""

from rovi_core.exports import lazy_exports

_MODULES = {
    "Box": "floor_views",
    "D435_ON_GLOSSY_FLOOR": "noise",
    "FloorCamera": "floor_views",
    "Ramp": "floor_views",
    "StereoNoise": "noise",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)

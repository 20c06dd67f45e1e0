"""`rovi_core.CameraCapture` under the names and the order of arguments of the pick's API."""

from typing import Any

import rovi_core.camera
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics


class CameraCapture(rovi_core.camera.CameraCapture):
    """A depth image for a `Supervisor`, which also takes a `rovi_core.CameraCapture`.

    `depth_m` is along the optical axis of `camera`, with NaN for none. `time_s` is on the joint
    states' clock, and `T_base_optical` is the camera's pose then, in the arm's base frame. `mask`
    is spheres (x, y, z, radius), in metres in that frame, round what is not the scene at rest.
    """

    __match_args__ = ("time_s", "depth_m", "camera", "T_base_optical", "mask")  # type: ignore[assignment]

    def __init__(
        self,
        time_s: float,
        depth_m: Array,
        camera: Intrinsics | None = None,
        T_base_optical: Array | None = None,
        mask: Array | None = None,
        **fields: Any,
    ) -> None:
        # `dataclasses.replace` passes the base's `fields`, and a change by the names above wins.
        given = {"intrinsics": camera, "T_world_optical": T_base_optical, "mask": mask}
        fields |= {name: value for name, value in given.items() if value is not None}
        super().__init__(time_s=time_s, depth_m=depth_m, **fields)

    @property
    def camera(self) -> Intrinsics:
        return self.intrinsics

    @property
    def T_base_optical(self) -> Array:
        return self.pose

    def seen_from(self, camera: Intrinsics, T_base_optical: Array) -> "CameraCapture":
        return super().seen_from(camera, T_base_optical)

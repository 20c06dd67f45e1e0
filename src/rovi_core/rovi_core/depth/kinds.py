"""What an image's values are, if they are not z: ray lengths, a depth buffer or disparity.

Over a plane, 1/z is linear in the pixel's coordinates. So is disparity, and so is a depth buffer.
A floor or a table is therefore flat under only one reading of the values, which shows the kind.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.config.values import as_array, as_text, require_metres
from rovi_core.depth import SATURATED, scaled_depth
from rovi_core.depth.inverse import Cells
from rovi_core.errors import InputError

FORMS = {
    "z": "z",
    "ray": "ray",
    "buffer": "buffer:NEAR_M,FAR_M",
    "disparity": "disparity:BASELINE_M[,STEPS_PER_PIXEL]",
}
_MEANINGS = {
    "ray": "each ray's length, and not z",
    "buffer": "a renderer's depth buffer, and not metres",
    "disparity": "disparity or inverse depth, and not depth",
}
_PLANE_SHARES = (0.3, 0.6)  # of the view: a floor among furniture, and an open one
_LEAST_FILLED, _SAMPLE_STEP = 0.2, 97
_FLATTER, _SURELY_FLATTER = 3.0, 5.0
"""Times. True depth from real cameras reaches 2.1, through a Kinect's bent lens."""
_FLAT, _EXACT = 0.01, 1e-6
"""Misfits, as shares of the value: the most of a plane, and what rounding to float32 leaves."""


@dataclass(frozen=True)
class DepthKind:
    name: str = "z"
    numbers: tuple[float, ...] = ()

    @classmethod
    def parse(cls, text: str, where: str = "--depth-kind") -> "DepthKind":
        name, _, rest = text.strip().lower().partition(":")
        as_text(name, where, FORMS)
        numbers = as_array(rest.split(","), where, (-1,)) if rest else np.empty(0)
        counts = {"buffer": [2], "disparity": [1, 2]}.get(name, [0])
        if len(numbers) not in counts or (numbers <= 0).any():
            raise InputError(f"{where} {text}: write it as {FORMS[name]}")
        if name == "buffer" and numbers[0] == numbers[1]:
            raise InputError(f"{where} {text}: the near and the far plane are the same")
        if name == "disparity":
            require_metres(numbers[0], f"{where}: the baseline", 2)
        return cls(name, tuple(numbers.tolist()))

    @property
    def has_unit(self) -> bool:
        """Whether the values are lengths."""
        return self.name in ("z", "ray")

    def values_of(self, raw: Array, unit_m: float) -> Array:
        """In metres, pixels of disparity or shares of the buffer's range; NaN where unknown."""
        if self.name == "buffer":
            shares = scaled_depth(raw, 1 if raw.dtype.kind == "f" else 1 / SATURATED)
            return np.where(shares < 1, shares, np.float32(np.nan))
        return scaled_depth(raw, unit_m if self.has_unit else 1 / (*self.numbers, 1)[1])

    def z_of(self, values: Array, lens: Intrinsics | None, source: object) -> Array:
        """From `values_of` an image that is not yet rectified. `lens` has the image's size."""
        if self.name == "z":
            return values
        if self.name == "buffer":
            near, far = self.numbers  # swapped for a reversed buffer
            return np.asarray(near * far / (far - values.astype(float) * (far - near)), np.float32)
        if lens is None:
            raise InputError(f"{source}: converting {self.name} needs the camera; add --intrinsics")
        if self.name == "ray":
            return np.asarray(values / _ray_lengths(lens))
        return np.asarray(np.float32(lens.fx * self.numbers[0]) / values)


@dataclass(frozen=True)
class OtherKind:
    name: str
    is_sure: bool

    def in_words(self, option: str = "--depth-kind ") -> str:
        return (
            f"its largest surface is flat only if the values are {_MEANINGS[self.name]}; convert "
            f"them with {option}{FORMS[self.name]}, or if that surface is curved, give {option}z"
        )


def other_kind(values: Array, camera: Intrinsics | None) -> OtherKind | None:
    """What the values are, if they seem not to be z.

    They are rectified, and NaN where unknown. Ray lengths show only with the `camera`.
    """
    if not fills_the_view(values) or not (cells := Cells.of(values)):
        return None
    readings = {"disparity": cells.values}
    if camera is not None:
        readings["ray"] = np.linalg.norm(camera.rays(cells.u, cells.v), axis=-1) / cells.values
    # Whole numbers, which come as thousandths, can lie on a plane exactly by chance.
    steps = 1000 * values[np.isfinite(values)][::_SAMPLE_STEP]
    is_rounded = np.abs(steps - np.rint(steps)).max() < 0.01
    rounding = 0.5 / np.median(steps) if is_rounded else _EXACT
    gain, name = 0.0, ""
    for share in _PLANE_SHARES:
        as_z = cells.plane(1 / cells.values, share)[1]
        for each, linear in readings.items():
            if (misfit := cells.plane(linear, share)[1]) < _FLAT:
                gain, name = max((gain, name), (as_z / max(misfit, rounding), each))
    if gain < _FLATTER:
        return None
    near_one = cells.values.max() <= 1 and np.median(cells.values) > 0.8
    if name == "disparity" and (near_one or _grows_upwards(cells)):
        name = "buffer"
    return OtherKind(name, gain > _SURELY_FLATTER)


def fills_the_view(values: Array) -> bool:
    """Enough to judge by: a narrow strip is flat under any reading."""
    return bool(np.isfinite(values).mean() > _LEAST_FILLED)


def _grows_upwards(cells: Cells) -> bool:
    """As a buffer's values do over a floor, where disparity falls."""
    return bool(cells.plane(cells.values, _PLANE_SHARES[0])[0][1] < 0)


@lru_cache(maxsize=4)
def _ray_lengths(camera: Intrinsics) -> Array:
    """For z = 1."""
    pixels = camera.undistort(np.indices((camera.width, camera.height), float).T)
    return np.linalg.norm(camera.rays(pixels[..., 0], pixels[..., 1]), axis=-1).astype(np.float32)

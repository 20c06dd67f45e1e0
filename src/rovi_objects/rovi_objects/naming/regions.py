"""What a detector says about an image, whether it is the user's own or the optional model."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError

MAX_REGIONS = 300
"""As many as a detection transformer gives at most."""

_LONGEST_NAME = 60
_MOST_CORNERS = 10_000
_MASK_SIDE = 256
"""A polygon is drawn this finely within its own box."""


@dataclass(frozen=True, eq=False)
class ImageRegion:
    """Where a detector saw the thing called `name`, with its `score` from 0 to 1."""

    name: str
    corners: Array = field(default_factory=lambda: np.empty((0, 2)))
    """(N, 2) as shares of the image's width and height, from its top left corner.

    Two are those of an upright box, and more are a polygon.
    """
    score: float = 1.0
    label: int = 0
    """With no corners, the value of the capture's labels that gets the name."""

    def __post_init__(self) -> None:
        corners = np.asarray(self.corners, float)
        object.__setattr__(self, "corners", corners)
        object.__setattr__(self, "name", " ".join(self.name.split())[:_LONGEST_NAME])
        where = f"region '{self.name}'"
        if not 0 <= self.score <= 1:
            raise InputError(f"{where}: its score is {self.score:g}, not 0 to 1")
        if not corners.size:
            if not self.label:
                raise InputError(f"{where}: needs a box, a polygon or a label")
        elif corners.shape[1:] != (2,) or not 2 <= len(corners) <= _MOST_CORNERS:
            raise InputError(
                f"{where}: needs 2 to {_MOST_CORNERS} corners, each a column and a row"
            )
        elif not (np.abs(corners - 0.5) < 1).all():
            raise InputError(f"{where}: lies far outside the image; is it of another image size?")

    @property
    def is_box(self) -> bool:
        return len(self.corners) == 2

    @property
    def bounds(self) -> Array:
        """The lowest and the highest corner, (2, 2)."""
        return np.array([self.corners.min(axis=0), self.corners.max(axis=0)])

    def holds(self, shares: Array, margin: float = 0.0) -> Array:
        """Which places `shares` (N, 2), given as `corners` are, lie in the region.

        `margin` widens a box by that share of its size.
        """
        low, high = self.bounds
        within = (shares - low) / np.maximum(high - low, 1e-9)
        inside = (np.abs(within - 0.5) <= 0.5 + margin * self.is_box).all(axis=1)
        if not self.is_box:
            scaled = (self.corners - low) / np.maximum(high - low, 1e-9) * _MASK_SIDE
            mask = np.zeros((_MASK_SIDE + 1, _MASK_SIDE + 1), np.uint8)
            cv2.fillPoly(mask, [np.rint(scaled).astype(np.int32)], 1)
            u, v = np.rint(within[inside] * _MASK_SIDE).astype(int).T
            inside[inside] = mask[v, u] > 0
        return np.asarray(inside)

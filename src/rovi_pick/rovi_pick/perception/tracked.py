"""The tracker's spheres as obstacles."""

from collections.abc import Sequence

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import transform_points
from rovi_pick.perception.masking import is_within
from rovi_pick.perception.movers import Mover
from rovi_pick.spheres.tracking import Track

_TURNING_M_S = 0.4  # how fast a sphere that turns right round leaves its predicted place


class TrackedSpheres:
    def __init__(self) -> None:
        self.time_s = -np.inf
        self.movers: list[Mover] = []
        self._load_ids: set[int] = set()

    def update(
        self, tracks: Sequence[Track], time_s: float, correction: Array, load: Array
    ) -> None:
        """A track that has once lain within the spheres `load` is the object in the hand."""
        self.time_s, self.movers = time_s, []
        self._load_ids &= {track.id for track in tracks}
        for track in tracks:
            centre = transform_points(correction, track.state[:3])
            if is_within(centre[None], load)[0]:
                self._load_ids.add(track.id)
            if track.id not in self._load_ids:
                sphere, velocity = np.append(centre, track.radius), track.state[3:]
                self.movers.append(Mover(time_s, sphere[None], velocity, track.variances))

    def at(self, time_s: float, max_age_s: float) -> list[Array]:
        """Each grown by what it may have strayed."""
        age_s = abs(time_s - self.time_s)
        fresh = self.movers if age_s <= max_age_s else []
        return [each.at(time_s) + np.array([0, 0, 0, _TURNING_M_S * age_s / 2]) for each in fresh]

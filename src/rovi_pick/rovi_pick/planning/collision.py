"""How close the arm and its load come to what stands still, and to what moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_pick.perception.movers import Mover
from rovi_pick.perception.occupancy import DistanceField
from rovi_pick.robot.manipulator import Manipulator
from rovi_pick.settings import PickSettings

STANDING_GAP_M = 0.02  # what a route may cut off a corner, between two checks of it
_NEAR_AN_END_M = 0.12  # a covering sphere's radius and the gap, with some to spare
_SIGMAS = 2.0  # covers 95% of a track's error along one axis
_MAX_SPREAD_M = 0.04  # with more, no gap between two things that shuttle is ever wide enough
_TIME_TO_DODGE_S = 1.2  # about what the hand needs to get out of a lane
_UNNOTICED_TURN_S = 0.15  # a track shows a turn only after a frame or two
_TIME_TO_STOP_S = 0.65  # to notice that turn, and to brake
_DOUBT_M_S = 0.1  # how fast the wanted gap shrinks for threats beyond that time


@dataclass(frozen=True, eq=False)
class Surroundings:
    time_s: float
    field: DistanceField
    movers: Sequence[Mover] = ()
    load: Array | None = None
    caution: float = 1.0
    """The share of the extra gap for a mover's future that is kept."""


class CollisionChecker:
    """Takes spheres as `Manipulator.spheres` gives them: centres (3, N, S) and radii (S,)."""

    def __init__(self, arm: Manipulator, settings: PickSettings, table_height: float) -> None:
        self.arm, self._settings, self._table_height = arm, settings, table_height
        self._keep_out = [np.array([box.min, box.max]) for box in arm.file.keep_out]

    def standing_gaps(self, centres: Array, radii: Array, field: DistanceField) -> Array:
        """(N, S), to the table, the keep-out boxes, and all that is occupied or unseen."""
        mapped = field.gaps(centres, radii, STANDING_GAP_M)
        return np.minimum(mapped, self.declared_gaps(centres, radii))

    def declared_gaps(self, centres: Array, radii: Array) -> Array:
        """(N, S), to the table and the keep-out boxes."""
        gaps = centres[2] - radii - self._table_height
        for low, high in (box[..., None, None] for box in self._keep_out):
            outside = np.maximum(np.maximum(low - centres, centres - high), 0)
            gaps = np.minimum(gaps, np.linalg.norm(outside, axis=0) - radii)
        return np.asarray(gaps)

    def ends(self, start: Array, goal: Array, around: Surroundings) -> tuple[Array, Array]:
        """The spheres' centres at a route's two ends, and the gap that is asked for near each.

        An end may lie closer to something than a route would go. The goal may not touch it.
        """
        centres, radii = self.arm.spheres(np.array([start, goal]), around.load)
        gaps = self.standing_gaps(centres, radii, around.field)
        asked = np.array([np.minimum(gaps[0] - 1e-4, 0), np.zeros(len(radii))])
        return centres, np.where(gaps < STANDING_GAP_M, asked, STANDING_GAP_M)

    def standing_shortfall(
        self, centres: Array, radii: Array, field: DistanceField, ends: tuple[Array, Array]
    ) -> Array:
        """(N,): by how much each configuration cuts into the gap to what stands still."""
        gaps, shortfall = self.standing_gaps(centres, radii, field), np.zeros(centres.shape[1])
        rows, columns = np.divmod(np.flatnonzero(gaps < STANDING_GAP_M), len(radii))
        offsets = centres[:, None, rows, columns] - ends[0][..., columns]
        near = np.einsum("aen,aen->en", offsets, offsets) < _NEAR_AN_END_M**2
        asked = np.where(near, ends[1][:, columns], STANDING_GAP_M).min(axis=0)
        np.maximum.at(shortfall, rows, asked.astype(float) - gaps[rows, columns])
        return shortfall

    def moving_shortfall(
        self, centres: Array, radii: Array, ahead_s: Array, around: Surroundings
    ) -> Array:
        """(N,): the same for what moves, with each configuration at its time from now."""
        shortfall, times_s = np.zeros(len(ahead_s)), around.time_s + ahead_s
        soon, turn_s = ahead_s <= _TIME_TO_STOP_S, around.time_s - _UNNOTICED_TURN_S
        centres_soon = centres[:, soon]
        retraced_s = turn_s - around.caution * (times_s[soon] - turn_s)
        for mover in around.movers if self._settings.avoid_obstacles else ():
            most = _SIGMAS * mover.sigmas(np.array(around.time_s)) + around.caution * _MAX_SPREAD_M
            spread = np.minimum(_SIGMAS * mover.sigmas(times_s), most)
            # A threat far ahead may not come true, and there is time to dodge it if it does.
            spread -= _DOUBT_M_S * np.maximum(ahead_s - _TIME_TO_DODGE_S, 0)
            wanted = self._settings.clearance_m + spread
            gaps = _gaps_to(mover, centres, radii, times_s, float(wanted.max()))
            short = np.maximum(wanted - gaps, 0)
            if np.linalg.norm(mover.velocity) > _DOUBT_M_S / 2 and soon.any():
                # It may have just turned back, so the arm does not cut in close behind it.
                behind = _gaps_to(mover, centres_soon, radii, retraced_s, 0.0)
                short[soon] = np.maximum(short[soon], -behind)
            shortfall += short
        return shortfall


def _gaps_to(mover: Mover, centres: Array, radii: Array, times_s: Array, within: float) -> Array:
    """(N,): the least gap to any of the mover's spheres; infinite beyond `within`."""
    spheres = mover.spheres.astype(np.float32)
    middle = spheres[:, :3].sum(axis=0) / len(spheres)
    parts, part_radii = spheres[:, :3] - middle, spheres[:, 3]
    places = middle[:, None] + np.outer(mover.velocity, times_s - mover.time_s)
    offsets = centres - places[..., None].astype(np.float32)
    squares = np.einsum("aij,aij->ij", offsets, offsets)
    bound = np.float32((np.linalg.norm(parts, axis=1) + part_radii).max() + within)
    gaps = np.full(len(times_s), np.inf, np.float32)
    if len(near := np.flatnonzero(squares < (radii + bound) ** 2)):
        to_each = squares.take(near) + (parts**2).sum(axis=1, keepdims=True)
        to_each -= 2 * parts @ offsets.reshape(3, -1).take(near, axis=1)
        nearest = (np.sqrt(np.maximum(to_each, 0)) - part_radii[:, None]).min(axis=0)
        rows, columns = np.divmod(near, len(radii))
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        gaps[rows[firsts]] = np.minimum.reduceat(nearest - radii[columns], firsts)
    return gaps

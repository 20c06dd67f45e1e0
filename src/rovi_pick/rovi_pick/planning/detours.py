"""A way round what stands still, through one or two postures that keep the fingers down."""

import numpy as np

from rovi_core.arrays import Array
from rovi_pick.planning.collision import CollisionChecker, Surroundings
from rovi_pick.robot.postures import Postures

# Of the first joint: the half circle in front of the arm.
_SWINGS = np.radians(np.arange(-90, 91, 18))
_CHECK_EVERY_S = 0.06  # at cruising speed: under 4 cm, which the standing gap covers
_BATCH = 32  # checked at once, so that the search can end at the first free one
_MOST_PAIRS = 640  # bounds the time of a search that finds nothing


def travel_time(cruise: Array, start: Array, end: Array) -> Array:
    return np.asarray(np.max(np.abs(end - start) / cruise, axis=-1))


def find_detour(
    checker: CollisionChecker, postures: Postures, start: Array, goal: Array, around: Surroundings
) -> Array | None:
    """Rows of joints to pass through: none if the direct way is free, and None if no way is."""
    arm, ends = checker.arm, checker.ends(start, goal, around)

    def is_free(joints: Array) -> Array:
        spheres = arm.spheres(joints, around.load)
        free = checker.standing_shortfall(*spheres, around.field, ends) == 0
        free[free] = arm.self_gap(joints[free], around.load) > least_self_gap if free.any() else 0
        return np.asarray(free)

    def are_free(firsts: Array, lasts: Array) -> Array:
        firsts, lasts = np.broadcast_arrays(firsts, lasts)
        counts = np.ceil(travel_time(arm.cruise, firsts, lasts) / _CHECK_EVERY_S).astype(int) + 1
        legs = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(legs)) + 1 - (counts.cumsum() - counts)[legs]) / counts[legs]
        free = np.ones(len(counts), bool)
        for some in (np.s_[::4], np.s_[:]):  # most legs fail at a glance
            left = free[legs[some]]
            leg, share = legs[some][left], shares[some][left, None]
            if len(leg):
                free[leg[~is_free(firsts[leg] + share * (lasts[leg] - firsts[leg]))]] = False
        return free

    least_self_gap = min(0.0, float(arm.self_gap(start[None], around.load)[0]) - 1e-4)
    if not is_free(goal[None])[0]:
        return None
    if are_free(start[None], goal[None])[0]:
        return np.empty((0, len(start)))
    vias = _vias(postures, start, goal)
    vias = vias[((arm.low < vias) & (vias < arm.high)).all(axis=1)]
    if not len(vias := vias[is_free(vias)]):
        return None
    firsts, lasts = vias[are_free(start, vias)], vias[are_free(vias, goal)]
    costs = travel_time(arm.cruise, firsts[:, None], lasts)
    costs += travel_time(arm.cruise, start, firsts)[:, None] + travel_time(arm.cruise, lasts, goal)
    order = np.argsort(costs, axis=None)
    # The cheapest pairs are much alike, so the dearer ones are sampled.
    order = np.append(order[: _MOST_PAIRS // 2], order[:: 2 * len(order) // _MOST_PAIRS + 1])
    for begin in range(0, len(order), _BATCH):
        first, last = np.unravel_index(order[begin : begin + _BATCH], costs.shape)
        if (free := are_free(firsts[first], lasts[last])).any():
            return np.array([firsts[first[free.argmax()]], lasts[last[free.argmax()]]])
    return None


def _vias(postures: Postures, start: Array, goal: Array) -> Array:
    """Each posture at the ends' swings and hand turns, and at a fan of swings between."""
    park = postures.many[0, 0]
    middle = (start[-1] + goal[-1]) / 2
    settings = [(end[0], roll) for end in (start, goal) for roll in (start[-1], goal[-1])]
    settings += [(park + swing, middle) for swing in _SWINGS]
    vias = np.tile(postures.many, (len(settings), 1, 1))
    vias[..., [0, -1]] = np.array(settings)[:, None]
    return vias.reshape(-1, len(start))

"""Which cameras to register to one another."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.progress import Counted
from rovi_core.transforms import invert
from rovi_rig.registration.band import Band
from rovi_rig.registration.graph import connected_to
from rovi_rig.registration.icp import Pair, PairResult
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.free_space import compare
from rovi_rig.surfaces.scan import evidence

_RASTER_PX = 256
_PARTNERS = 2  # so that every camera is in a loop
_LONGEST_DETOUR = 4  # pairs. Over a longer chain errors add up, and a direct pair is worth its time
_MAX_CAMERAS_ALL_PAIRED = 7  # 21 pairs. Beyond that, the square of the count rules the time


def overlapping_pairs(bands: Mapping[str, Band], settings: RefineSettings) -> list[Pair]:
    """Those whose footprints on the floor overlap."""
    size = next(iter(bands.values())).scan.size
    hulls = {
        name: _grown_hull(band.footprint, settings.overlap_margin * size)
        for name, band in bands.items()
    }
    least = max(settings.min_overlap_area * size**2, 1e-9)
    return [(a, b) for a, b in combinations(bands, 2) if shared_area(hulls[a], hulls[b]) >= least]


def register_pairs(
    bands: Mapping[str, Band],
    pairs: Sequence[Pair],
    register: Callable[[Pair], PairResult],
    progress: Callable[[str], None],
) -> list[PairResult]:
    """All the pairs of a small rig. Of a large one, each camera's best and what closes long loops.

    A pair that fails is made up for by others, which the count in `progress` then includes.
    """
    large = len(bands) > _MAX_CAMERAS_ALL_PAIRED
    waiting = sorted(pairs, key=lambda pair: -_seen_by_both(bands, pair)) if large else list(pairs)
    plan = _needed(waiting, []) if large else waiting
    results: list[PairResult] = []
    while plan:
        progress(Counted("registering pair", len(results) + 1, len(results) + len(plan)))
        pair, *plan = plan
        results.append(register(pair))
        if large and not results[-1].edge:
            held = [each.pair for each in results if each.edge]
            plan = _needed(waiting[waiting.index(pair) + 1 :], held)
    return results


def _seen_by_both(bands: Mapping[str, Band], pair: Pair) -> float:
    """The area of the source's objects that the target sees too, at the starting poses."""
    target, source = (bands[name] for name in pair)
    objects = source.scan.samples[~source.scan.samples.background]
    relative = invert(target.T_world_optical) @ source.T_world_optical
    return float(compare(target.scan, objects, relative[None])[0][0] @ evidence(objects, 1))


def _needed(candidates: Sequence[Pair], held: Sequence[Pair]) -> list[Pair]:
    """Those to add to the pairs that have `held`, if all of them hold too."""
    chosen = list(held)
    for pair in candidates:
        partners = min(sum(name in each for each in chosen) for name in pair)
        if partners < _PARTNERS or pair[1] not in connected_to(pair[0], chosen, _LONGEST_DETOUR):
            chosen.append(pair)
    return chosen[len(held) :]


def shared_area(first: Array, second: Array) -> float:
    """Of two convex polygons, to about 1%. Drawing them copes with edges that coincide."""
    if not (len(first) and len(second)):
        return 0.0
    low = np.maximum(first.min(axis=0), second.min(axis=0))
    size = np.minimum(first.max(axis=0), second.max(axis=0)) - low
    if (size < 1e-3).any():
        return 0.0
    masks = np.zeros((2, _RASTER_PX, _RASTER_PX), np.uint8)
    for mask, polygon in zip(masks, (first, second), strict=True):
        cv2.fillPoly(mask, [np.rint((polygon - low) / size * _RASTER_PX).astype(np.int32)], 1)
    return float(masks.all(axis=0).mean() * size.prod())


def _grown_hull(xy: Array, margin_m: float) -> Array:
    if not len(xy):
        return xy
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    circle = margin_m * np.column_stack([np.cos(angles), np.sin(angles)])
    # Indices keep full precision for a rig far from the origin.
    for offsets in (np.zeros((1, 2)), circle):
        xy = (xy[:, None] + offsets).reshape(-1, 2)
        xy = xy[cv2.convexHull((xy - xy[0]).astype(np.float32), returnPoints=False).ravel()]
    return xy

"""The test that a false match fails: nothing can stand where another camera sees empty space."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from rovi_core.arrays import Array
from rovi_rig.surfaces.scan import Scan, evidence
from rovi_rig.surfaces.sensor import GRAZING_COSINE, MAX_DISAGREEMENT
from rovi_rig.surfaces.surfels import Surfels

_MIN_FACING_COSINE = 0.15  # beyond 81°, a camera cannot be expected to see a surface
_OBJECT_DEPTH = 0.4  # of the range: how far behind its front the back of an object may be
# For objects and for background: what may stand in empty space, per area that both cameras see,
# and besides that. Areas are shares of the range squared, so 0.004 is a palm's breadth of a box.
_MAX_CONFLICT_SHARES = np.array([0.22, 0.08])
_STRAY_AREAS = np.array([0.004, 0.02])
_ONE_PAIR_ALLOWANCE = 3  # a single pair has less to go by than a camera has with all the others


def compare(seer: Scan, surfels: Surfels, T_seer_surfels: Array) -> tuple[Array, Array, Array]:
    """Which surfels the camera sees too, which it looks through, and which an object just hides.

    The transforms are stacked (poses, 4, 4), and the masks are (poses, surfels).
    """
    turns = T_seer_surfels[:, :3, :3].transpose(0, 2, 1)
    points = surfels.points @ turns + T_seer_surfels[:, None, :3, 3]
    ranges = np.sqrt(np.einsum("kij,kij->ki", points, points)) + 1e-9
    facing = -np.einsum("kij,kij->ki", points, surfels.normals @ turns) / ranges
    tolerance = MAX_DISAGREEMENT * np.maximum(np.maximum(ranges, surfels.ranges), seer.range_m)
    tolerance += 2 * surfels.sigmas
    beyond = seer.depth_beyond(points, cautious=True)
    # A flatter surface is taken as only grazing, or any gap would be forgiven.
    gap = beyond * np.maximum(np.abs(facing), GRAZING_COSINE)
    seen = (np.abs(gap) < tolerance) & (facing > _MIN_FACING_COSINE)
    through = gap > tolerance
    # Beside an outline, a small error is enough to put a point in front of the far background.
    distances = seer.tree.query(
        points[through], distance_upper_bound=2 * seer.range_m * MAX_DISAGREEMENT
    )
    through[through] = distances[0] > tolerance[through]
    hidden = ~seen & (beyond > -_OBJECT_DEPTH * seer.range_m) & (gap < tolerance)
    for wall in (each.plane for each in seer.planes if each.background):
        hidden &= wall.height_of(points) > tolerance
    return seen, through, hidden


def most_contradicted(
    scans: Mapping[str, Scan], poses: Mapping[str, Array], reference: str
) -> tuple[str, str] | None:
    """If any cameras disagree: the worst but for the reference, and whom it most disagrees with."""
    names = list(poses)
    if len(names) < 2:
        return None
    seen, through = np.zeros((2, len(names), len(names), 2))
    for (i, seer), (j, owner) in permutations(enumerate(names), 2):
        surfels, relative = scans[owner].samples, np.linalg.solve(poses[seer], poses[owner])
        kinds = np.column_stack([~surfels.background, surfels.background])
        areas = kinds * evidence(surfels, scans[owner].range_m)[:, None]
        seen[i, j], through[i, j], _ = (
            np.vstack(compare(scans[seer], surfels, relative[None])) @ areas
        )
    allowed = _MAX_CONFLICT_SHARES * (seen + seen.swapaxes(0, 1))
    through += through.swapaxes(0, 1)
    by_pair = (through / (allowed + _STRAY_AREAS)).max(axis=2)
    by_camera = (through.sum(axis=1) / (allowed.sum(axis=1) + _STRAY_AREAS)).max(axis=1)
    if by_camera.max() <= 1 and by_pair.max() <= _ONE_PAIR_ALLOWANCE:
        return None
    blame = by_camera + by_pair.max(axis=1) / _ONE_PAIR_ALLOWANCE
    blame[names.index(reference)] = -1
    return names[blame.argmax()], names[by_pair[blame.argmax()].argmax()]

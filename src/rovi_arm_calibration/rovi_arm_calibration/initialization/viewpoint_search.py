"""A camera pose from masks alone, for an arm that shows no landmarks.

Cameras all round the arm, at every roll, each pull the arm's points onto the masks and the masks'
points onto the arm. After every few steps the worse ones drop out.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from rovi_arm_calibration.detection.evidence import CameraFrame, Evidence
from rovi_arm_calibration.detection.foreground import large_regions, regions_at_the_base
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.model.meshes import visible_shapes
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.transforms import invert, pose_difference, rigid

_MAX_VIEWS = 10  # a first pose needs few, and each adds to the search's time
_POSES_A_SEARCH = 6  # the best by this rough score is not always the right one
_SAME_VIEWPOINT = np.radians(8)  # the alignment closes a gap of this size
_ROUNDS = ((400, 24, 4), (100, 40, 6), (24, 80, 10), (6, 160, 15))
"""Cameras, points a view, and steps."""
_SOFTNESS = 0.03
"""As a share of the image's width."""


def search_camera(estimate: Estimate, evidence: Evidence, camera: str) -> Array | None:
    """The likeliest `T_root_optical`; None if no frame shows anything."""
    return next(candidate_poses(estimate, evidence, camera), None)


def candidate_poses(estimate: Estimate, evidence: Evidence, camera: str) -> Iterator[Array]:
    """Distinct poses, the likeliest first. Later ones cost further searches."""
    views = evidence.views_of(camera)
    found: list[Array] = []
    if not views or not visible_shapes(estimate.arm):
        return
    for masks in _mask_choices(views):
        shown = {view: mask for view, mask in zip(views, masks, strict=True) if mask.any()}
        poses = _search(estimate, shown, evidence.pinholes[camera]) if shown else []
        for pose in poses[:_POSES_A_SEARCH]:
            if all(pose_difference(pose, other)[1] > _SAME_VIEWPOINT for other in found):
                found.append(pose)
                yield pose


def _mask_choices(views: Sequence[CameraFrame]) -> Iterator[list[Array]]:
    """Points are spread evenly over a mask, so even a speck far from the arm would get one."""
    masks = [view.mask for view in views]
    if any(view.masked for view in views):
        yield [large_regions(mask) for mask in masks]
        return
    yield regions_at_the_base(masks)
    # For hard shadows that touch the arm, and for an arm that shows only in pieces.
    moved = [view.difference.moved for view in views if view.difference]
    yield [large_regions(mask) for mask in moved]
    yield [large_regions(mask) for mask in masks]


def _search(
    estimate: Estimate, masks: dict[CameraFrame, Array], pinhole: Intrinsics
) -> list[Array]:
    # The arm is in every mask, so the largest are those with someone else in them too.
    views = sorted(masks, key=lambda view: int(masks[view].sum()))[:_MAX_VIEWS]
    rng, most = np.random.default_rng(0), _ROUNDS[-1][1]
    joints, xyz = _arm_points(estimate, most, still_parts=views[0].masked)
    points = np.array([estimate.place(view.capture, joints, xyz) for view in views])
    pixels = np.array(
        [_spread(rng.choice(np.argwhere(masks[v])[:, ::-1], 10 * most), most) for v in views]
    )

    turns = Rotation.random(_ROUNDS[0][0], random_state=0).as_matrix()
    centre, middle = points.mean((0, 1)), pixels.mean((0, 1))
    across = np.linalg.norm(
        ((points - centre).reshape(-1, 3) @ turns[:, :2].swapaxes(1, 2)).std(1), axis=1
    )
    depths = pinhole.fx * across / max(float(np.linalg.norm(pixels.std((0, 1)))), 1.0)
    shifts = depths[:, None] * pinhole.rays(*middle) - turns @ centre
    costs = np.zeros(len(turns))
    for cameras, count, steps in _ROUNDS:
        best = np.argsort(costs, kind="stable")[:cameras]
        turns, shifts = turns[best], shifts[best]
        for _ in range(steps):
            turns, shifts, costs = _step(
                turns, shifts, points[:, :count], pixels[:, :count], pinhole
            )
    return [invert(rigid(turns[index], shifts[index])) for index in np.argsort(costs)]


def _arm_points(estimate: Estimate, count: int, still_parts: bool) -> tuple[Array, Array]:
    shapes = [shape for shape in visible_shapes(estimate.arm) if shape.joint or still_parts]
    spacing_m = max(estimate.arm.lengths.sum(), 0.1) / 40
    samples = [(shape.joint, shape.surface_points(spacing_m)) for shape in shapes]
    joints = np.concatenate([np.full(len(points), joint) for joint, points in samples])
    xyz = np.vstack([points for _, points in samples])
    chosen = _spread_order(estimate.place(0, joints, xyz), count)
    return joints[chosen], xyz[chosen]


def _spread(points: Array, count: int) -> Array:
    return points[_spread_order(points, count)].astype(float)


def _spread_order(points: Array, count: int) -> list[int]:
    """Each is the farthest from those before it, so any first few cover the whole."""
    order, distances = [], np.full(len(points), np.inf)
    for _ in range(count):
        order.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[order[-1]], axis=1))
    return order


def _projection_gradients(pinhole: Intrinsics, seen: Array) -> Array:
    """(..., 2, 3): of column and row with respect to points in the optical frame."""
    x, y, z = np.moveaxis(seen, -1, 0)
    zero = np.zeros_like(z)
    rows = pinhole.fx * np.stack([z, zero, -x], -1), pinhole.fy * np.stack([zero, z, -y], -1)
    return np.asarray(np.stack(rows, -2) / (z**2)[..., None, None])


def _step(
    turns: Array, shifts: Array, points: Array, pixels: Array, pinhole: Intrinsics
) -> tuple[Array, Array, Array]:
    """One Gauss-Newton step of every camera, and the cost before it."""
    seen = points @ turns[:, None].swapaxes(2, 3) + shifts[:, None, None]
    seen[..., 2] = np.maximum(seen[..., 2], 0.05)
    model = pinhole.project(seen)
    a, b = model.astype(np.float32)[..., None, :], pixels.astype(np.float32)[:, None]
    squared = (a[..., 0] - b[..., 0]) ** 2 + (a[..., 1] - b[..., 1]) ** 2
    views = np.arange(len(pixels))[:, None]
    nearest_model = np.take_along_axis(seen, squared.argmin(2)[..., None], axis=2)
    seen = np.concatenate([seen, nearest_model], axis=2)
    targets = np.concatenate(
        [pixels[views, squared.argmin(3)], np.broadcast_to(pixels, model.shape)], 2
    )
    errors = pinhole.project(seen) - targets
    misses = (errors**2).sum(3) / (_SOFTNESS * pinhole.width) ** 2
    # What the image cuts off cannot be in the mask.
    counted = np.ones(misses.shape, bool)
    counted[..., : points.shape[1]] = ((model > 0) & (model < (pinhole.width, pinhole.height))).all(
        3
    )
    costs = (np.log1p(misses) * counted).sum((1, 2)) / counted.sum((1, 2))

    weights = (counted / (1 + misses) ** 0.25)[..., None]
    gradients = _projection_gradients(pinhole, seen) * weights[..., None]
    rows = np.concatenate([gradients, np.cross(seen[..., None, :], gradients)], 4).reshape(
        len(turns), -1, 6
    )
    columns = rows.swapaxes(1, 2)
    step = np.linalg.solve(
        columns @ rows + np.eye(6), -columns @ (errors * weights).reshape(len(turns), -1, 1)
    )[..., 0]
    turned = Rotation.from_rotvec(step[:, 3:])
    return turned.as_matrix() @ turns, turned.apply(shifts) + step[:, :3], costs

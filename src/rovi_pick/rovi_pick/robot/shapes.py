"""The links' collision shapes, as points on their surfaces and as spheres that cover them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from rovi_core.arm.file import ArmFile, GripperMount
from rovi_core.arm.model import Arm
from rovi_core.arm.urdf_shapes import shape_triangles
from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.transforms import invert, normalized, transform_points
from rovi_pick.robot.description import gripper_mount

_SPACING_M = 0.006  # of the surface points: about one depth pixel at arm's length
_SIDES = 32  # of a round shape: within 0.5% of its radius
_MOST_TRIANGLES = 4000  # for a hull; a mesh with more is a drawing, and its corners lie close
_POINTS_TO_COVER = 900  # bounds the set cover's time; the radii are then fitted to all points
# Under the surface: from the middle of a finger to that of a thick link.
_CENTRE_DEPTHS_M = np.array([0.004, 0.02, 0.035, 0.05, 0.07])
_BETWEEN_POINTS_M = 0.003  # added to each radius, for what lies between points, and openings


@dataclass(frozen=True, eq=False)
class LinkShape:
    """All that one joint carries, in that joint's frame."""

    points: Array
    normals: Array
    """Of the parts that are rigid, which the fingers are not."""
    spheres: Array
    """Rows of x, y, z and radius. They cover the fingers at any opening, and the attachments."""
    attachments: Array
    fingers: tuple[Array, Array]
    """The corners of the parts that move, fully open and then closed."""


def link_shapes(arm: Arm, arm_file: ArmFile, bulge_m: float) -> list[LinkShape]:
    """The base's, then each chain joint's. No sphere stands out by much more than `bulge_m`."""
    model, carriers, geometry = arm.model, [0, *arm.chain], arm.geometry("collision")
    rigid: list[list[Array]] = [[] for _ in carriers]
    moving: list[list[Array]] = [[] for _ in carriers]
    # A mesh of several parts may be taken as its hull: the spheres only cover it.
    shapes = [
        shape_triangles(each.geometry, _SIDES, renumber=False) for each in geometry.geometryObjects
    ]
    for share in (1.0, 0.5, 0.0):
        frames = _frames_at(arm, gripper_mount(arm_file), share)
        for each, corners in zip(geometry.geometryObjects, shapes, strict=True):
            carrier = max(set(model.supports[each.parentJoint]) & set(carriers))
            is_rigid = carrier == each.parentJoint
            on_base = model.frames[each.parentFrame].name == arm_file.base
            if (carrier or on_base) and (share == 1 or not is_rigid):
                T_root_shape = frames[each.parentJoint] @ each.placement.homogeneous
                T_joint_shape = invert(frames[carrier]) @ T_root_shape
                triangles = transform_points(T_joint_shape, corners)
                (rigid if is_rigid else moving)[carriers.index(carrier)].append(triangles)
    if not any(rigid[1:]):
        raise InputError("the robot description has no collision shapes; add them to the URDF")
    attached: list[list[list[float]]] = [[] for _ in carriers]
    for each in arm_file.attachments:
        joint, T_joint_link = arm.mount(each.link)
        centre = transform_points(T_joint_link, each.xyz)
        carrier = max(set(model.supports[joint]) & set(carriers))
        attached[carriers.index(carrier)].append([*centre, each.radius])
    return [_shape(*parts, bulge_m) for parts in zip(rigid, moving, attached, strict=True)]


def _frames_at(arm: Arm, mount: GripperMount, open_share: float) -> Array:
    """`T_root_joint` of each joint, with the fingers this far open and the rest at zero."""
    finger = np.array(arm.joints) == mount.joint
    position = mount.position_at(open_share)
    row = np.where(finger, position, arm.coupled(finger * position))
    return np.asarray(arm.posture(row[None]).frames[0])


def _shape(
    rigid: list[Array], moving: list[Array], attached: list[list[float]], bulge_m: float
) -> LinkShape:
    attachments, nothing = np.reshape(attached, (-1, 4)), np.empty((0, 3))
    points, normals = _sample(np.vstack(rigid)) if rigid else (nothing, nothing)
    spheres = _cover([*rigid, *moving], bulge_m) if rigid or moving else np.empty((0, 4))
    third = len(moving) // 3
    opened, closed = (
        np.vstack([nothing, *(part.reshape(-1, 3) for part in parts)])
        for parts in (moving[:third], moving[2 * third :])
    )
    return LinkShape(
        points, normals, np.vstack([spheres, attachments]), attachments, (opened, closed)
    )


def _sample(triangles: Array) -> tuple[Array, Array]:
    """Points in random order, so that any slice of them is spread over the whole surface."""
    a, b, c = triangles.transpose(1, 0, 2)
    normals, rng = np.cross(b - a, c - a), np.random.default_rng(0)
    areas = np.linalg.norm(normals, axis=1) / 2
    if areas.sum() > 10:
        raise InputError("a link's collision shape is over 10 m² large; is it in millimetres?")
    chosen = rng.choice(len(areas), int(areas.sum() / _SPACING_M**2) + 20, p=areas / areas.sum())
    weights = rng.dirichlet((1, 1, 1), len(chosen))
    return np.einsum("nk,nkd->nd", weights, triangles[chosen]), normalized(normals[chosen])


def _cover(parts: list[Array], bulge_m: float) -> Array:
    """Greedy set cover, by spheres that are centred inside a part and reach `bulge_m` out of it."""
    surface, normals = _sample(np.vstack(parts))
    some = (part.reshape(-1, 3)[:: len(part) // _MOST_TRIANGLES + 1] for part in parts)
    hulls = [ConvexHull(corners, qhull_options="QJ") for corners in some]
    corners = np.vstack([hull.points[hull.vertices] for hull in hulls])
    points = np.vstack([surface[:_POINTS_TO_COVER], corners[:: len(corners) // 300 + 1]])
    inward = _CENTRE_DEPTHS_M[:, None, None] * normals[:200]
    centres = (surface[:200] - inward).reshape(-1, 3)
    outside = [(centres @ h.equations[:, :3].T + h.equations[:, 3]).max(axis=1) for h in hulls]
    distances = cdist(centres, points)
    covers = distances < bulge_m - np.min(outside, axis=0)[:, None]
    chosen, left = [], covers.any(axis=0)
    while left.any():
        chosen.append(best := covers[:, left].sum(axis=1).argmax())
        left &= ~covers[best]
    for index in chosen[::-1]:  # drop those that later ones have made needless
        others = [each for each in chosen if each != index]
        if others and covers[others].any(axis=0)[covers[index]].mean() > 0.97:
            chosen = others
    # Each sphere then takes just the size that its share of the whole surface needs.
    gaps = cdist(centres[chosen], np.vstack([surface, corners]))
    owner = (gaps + np.min(outside, axis=0)[chosen, None]).argmin(axis=0)
    radii = np.where(owner == np.arange(len(chosen))[:, None], gaps, 0).max(axis=1)
    return np.column_stack([centres[chosen], radii + _BETWEEN_POINTS_M])

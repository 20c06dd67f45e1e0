"""Measure the table, and correct each camera's pose by what it sees of the arm and the table.

A correction is multiplied on the left of a camera's pose. The table is taken to be square to the
base's z axis, at any height.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import NoAnswerError
from rovi_core.planes import Plane, ransac_plane
from rovi_core.registration import Correspondences, Surface, cauchy_weights, icp
from rovi_core.transforms import (
    from_xyz_rotation_vector,
    pose_difference,
    rigid,
    transform_points,
)

# A camera that is off by 1 cm and 1° is measured as up to half as much again.
_NOTABLE = 0.015, np.radians(1.5)
_CORRECTABLE = 0.035, np.radians(3.5)  # further off, a link's points match another link
_HINT_RANGE_M = 0.15  # allows for a rough `table` parameter, and still leaves out the floor
_TABLE_TOLERANCE_M = 0.01  # four deviations of the merged depth at 1.3 m
_FEWEST_TABLE_POINTS = 300  # a fifth of the samples; a smaller plane may be a box's top
_ICP_REACH_M, _ICP_STEPS = 0.06, 16  # the reach is beyond the correctable error
_ICP_DAMPING = np.full(6, 0.01)  # in matches: it holds only what nothing else does
_STRAY_MEDIANS = 2.0  # a match that is this many median gaps long has a quarter of the weight
_SAMPLES = 1500  # ample for six unknowns, and quick enough to repeat for each plan
_LEAST_ARM_IN_VIEW = 0.25  # less does not fix all six degrees of freedom
_LEAST_AGREEMENT = 0.6  # most of the arm must fit; cables and covers are not in the URDF
_AGREES_M = 0.015  # noise, and a collision shape's slack round its link
_CELL_M = 0.003  # as fine as the fixed camera places an object
_UNMEASURABLE_M = 0.003  # the fixed camera places an object no better than this


@dataclass(frozen=True, eq=False)
class Calibration:
    correction: Array
    table_height: float
    remark: str = ""
    """What the user should hear about it."""


def calibrate_fixed(
    capture: CameraCapture,
    arm_surface: tuple[Array, Array] | None,
    table_hint: Array,
    name: str = "fixed",
) -> Calibration:
    """Point-to-plane ICP of a still, merged capture against the arm's surface and a level table.

    Without the surface's points and normals, only the camera's tilt is corrected.
    """
    points = capture.points().reshape(-1, 3)
    points = points[np.isfinite(points[:, 2])].astype(float)
    low, high = table_hint
    near = ((low < points) & (points < high))[:, :2].all(axis=1)
    near &= np.abs(points[:, 2] - high[2]) < _HINT_RANGE_M
    if (found := _table_in(points[near])) is None:
        raise NoAnswerError(
            f"the {name} camera sees no level table within {_HINT_RANGE_M:g} m of the parameter "
            "`table`; check it and the camera's TF"
        )
    plane, table = found
    levelling = _levelling(plane, capture.eye)
    by_table = Calibration(levelling, _height(levelling, table), _judge(name, levelling, capture))
    if arm_surface is None:
        return by_table
    arm_points, arm_normals = arm_surface
    facing = np.einsum("ij,ij->i", arm_normals, capture.eye - arm_points) > 0
    arm_points, arm_normals = arm_points[facing], arm_normals[facing]
    if np.isfinite(capture.depth_behind(arm_points)).mean() < _LEAST_ARM_IN_VIEW:
        return replace(by_table, remark="the fixed camera sees too little of the arm to be checked")

    arm = Surface(arm_points, arm_normals)
    raised = points[plane.height_of(points) > 3 * _TABLE_TOLERANCE_M]
    seen, correction = _some(raised[arm.match(raised, None, _ICP_REACH_M).found]), levelling
    if len(seen):
        reaches = [np.inf] * _ICP_STEPS
        correction = icp(arm, seen, levelling, reaches, _weigh, _ICP_DAMPING, level_points=table)

    corrected = replace(capture, T_world_optical=correction @ capture.pose)
    behind = corrected.depth_behind(arm_points)
    unhidden = behind[behind > -_AGREES_M]
    if len(unhidden) < 0.1 * len(behind) or (unhidden < _AGREES_M).mean() < _LEAST_AGREEMENT:
        raise NoAnswerError(
            "the fixed camera does not see the arm where TF and the joint states put it; "
            "calibrate the camera"
        )
    return Calibration(correction, _height(correction, table), _judge("fixed", correction, capture))


def level_wrist(capture: CameraCapture, table_height: float) -> CameraCapture:
    """With the tilt and height that put the table where the fixed camera measured it."""
    points = capture.points().reshape(-1, 3)
    found = _table_in(points[np.abs(points[:, 2] - table_height) < _CORRECTABLE[0] + 0.015])
    if found is None:
        raise NoAnswerError("the wrist camera does not see the table where it is; calibrate it")
    correction = _levelling(found[0], capture.eye)
    correction[2, 3] += table_height - _height(correction, found[1])
    _judge("wrist", correction, capture)
    return replace(capture, T_world_optical=correction @ capture.pose)


def wrist_offset(from_wrist: Array, from_fixed: Array, table_height: float) -> Array:
    """The level shift of the wrist camera's raised points that best puts the fixed one's in them.

    The two cameras see different sides, so all under a surface that the wrist sees counts as solid.
    """
    tops = from_wrist[np.unique(from_wrist // _CELL_M, axis=0, return_index=True)[1]]
    cells = np.unique(tops[:, :2] // _CELL_M, axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((tops[:, 2], cells))
    columns = tops[order[np.append(np.diff(cells[order]) > 0, True)]]
    levels = np.arange(table_height, tops[:, 2].max(), 2 * _CELL_M)
    under = [np.insert(columns[columns[:, 2] > z, :2], 2, z, axis=1) for z in levels]
    tree = KDTree(np.vstack([tops, *under]), balanced_tree=False)
    some = from_fixed[:: len(from_fixed) // 300 + 1]

    def cost(shift: Array) -> float:
        gaps = tree.query(some - (*shift, 0), distance_upper_bound=_CORRECTABLE[0])[0]
        return float(np.mean(np.log1p((np.minimum(gaps, _CORRECTABLE[0]) / 0.006) ** 2)))

    options = {"initial_simplex": [(0, 0), (0.008, 0), (0, 0.008)], "xatol": 3e-4, "fatol": 1}
    shift = minimize(cost, np.zeros(2), method="Nelder-Mead", options=options).x
    return np.append(shift * (np.linalg.norm(shift) > _UNMEASURABLE_M), 0)


def _table_in(points: Array) -> tuple[Plane, Array] | None:
    points = _some(points)
    found = ransac_plane(points, _TABLE_TOLERANCE_M, up=(0, 0, 1), max_tilt_rad=0.17, iterations=60)
    if found is None or found[1].sum() < _FEWEST_TABLE_POINTS:
        return None
    return found[0], points[found[1]]


def _weigh(matches: Correspondences, _reach_m: float) -> Array:
    """Fingers and cables are not in the surface, and on a small arm they are much of the view."""
    scale = _STRAY_MEDIANS * float(np.median(matches.distances)) + 1e-9
    return cauchy_weights(matches.distances, scale) ** 2


def _levelling(table: Plane, eye: Array) -> Array:
    turn = from_xyz_rotation_vector((0, 0, 0), np.cross(table.normal, (0, 0, 1)))
    return rigid(None, eye) @ turn @ rigid(None, -eye)


def _judge(camera: str, correction: Array, capture: CameraCapture) -> str:
    off = pose_difference(correction @ capture.pose, capture.pose)
    words = (
        f"the {camera} camera is {1000 * off[0]:.0f} mm and {np.degrees(off[1]):.1f}° off its TF"
    )
    if np.greater(off, _CORRECTABLE).any():
        raise NoAnswerError(f"{words}, which is too much to correct; calibrate it")
    return words if np.greater(off, _NOTABLE).any() else ""


def _height(correction: Array, table: Array) -> float:
    return float(transform_points(correction, table)[:, 2].mean())


def _some(points: Array) -> Array:
    return points[:: len(points) // _SAMPLES + 1]

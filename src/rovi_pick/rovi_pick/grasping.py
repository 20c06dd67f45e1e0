"""Choose a grasp that the arm can make, and work out the straight moves around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import from_xyz_rpy, invert, rigid, transform_points
from rovi_objects.antipodal import sample_antipodal_grasps
from rovi_objects.gripper import Grasp, load_gripper
from rovi_pick import panda
from rovi_pick.arm import Arm
from rovi_pick.completion import ObjectModel, complete
from rovi_pick.control import UnreachableError, solve_line, solve_pose
from rovi_pick.settings import PickSettings

_LIFT_OVER_RIM_M = 0.06
_LOOK_HEIGHT_M = 0.13
_RELEASE_HEIGHT_M = 0.012
_BASKET_WALL_M = 0.015
_MIN_DEXTERITY = 0.04
_GRASPS_TO_TRY = 25
_LOAD_CELL_M = 0.06
_LOAD_MARGIN_M = 0.005
_SAME_GRASP_M = 0.015
_SAME_GRASP_COSINE = 0.9


@dataclass(frozen=True, eq=False)
class Pick:
    """Lines are rows of joint positions, along which the tool goes straight."""

    model: ObjectModel
    neighbours: list[Array]
    """The box around each other thing on the table, as its lowest and highest corner."""
    grasp: Grasp
    look: Array
    """The joint positions for the wrist camera's look."""
    line_in: Array
    """From the pre-grasp pose to the grasp."""
    line_down: Array
    """From above the basket to where the fingers open."""
    load: Array
    """Rows of x, y, z and radius that cover the object, in the tool frame."""


def choose_pick(
    arm: Arm,
    seen: Array,
    others: Sequence[Array],
    settings: PickSettings,
    failed: Sequence[Grasp] = (),
    joints: Array = panda.HOME,
) -> Pick:
    """The best grasp on the `seen` points, with the least turn of the wrist from `joints`."""
    model = complete(seen, settings.table_height)
    obstacles = [complete(each, settings.table_height).points for each in others]
    grasps = sample_antipodal_grasps(
        model.points,
        model.normals,
        load_gripper("panda"),
        np.random.default_rng(len(failed)),
        table_height=settings.table_height,
        obstacles=np.vstack([np.empty((0, 3)), *obstacles]),
    )
    reason = "the hand fits around no part of it"
    neighbours = [bounds_of(each) for each in obstacles if len(each)]
    for grasp in sorted(grasps, key=lambda each: -_merit(each, failed))[:_GRASPS_TO_TRY]:
        try:
            return _worked_out(arm, model, neighbours, grasp, joints, settings)
        except UnreachableError as error:
            reason = str(error)
    raise NoAnswerError(f"no grasp on the object of {model.size_in_words}: {reason}")


def bounds_of(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _merit(grasp: Grasp, failed: Sequence[Grasp]) -> float:
    repeats = sum(
        np.linalg.norm(grasp.point - each.point) < _SAME_GRASP_M
        and abs(grasp.closing @ each.closing) > _SAME_GRASP_COSINE
        for each in failed
    )
    upright = -grasp.approach[2]
    return float(grasp.confidence * upright**3 * 0.5**repeats)


def _worked_out(
    arm: Arm,
    model: ObjectModel,
    neighbours: list[Array],
    grasp: Grasp,
    joints: Array,
    settings: PickSettings,
) -> Pick:
    grasp, start = _least_turn(arm, grasp, joints)
    lift = np.ptp(settings.basket_box[:, 2]) + _LIFT_OVER_RIM_M
    pre_grasp = grasp.pose @ rigid(None, (0, 0, lift / grasp.approach[2]))
    line_in = solve_line(arm, pre_grasp, grasp.point, start)
    load = _cover(transform_points(invert(grasp.pose), model.points))
    line_down = _line_down(arm, model, grasp.pose, line_in[0], load, lift, settings)
    upright = replace(grasp, approach=np.array([0, 0, -1.0])).pose
    upright[:3, 3] = (*model.centre[:2], model.top + _LOOK_HEIGHT_M)
    look = solve_pose(arm, upright, line_in[0])
    if min(map(arm.dexterity, [*line_in, *line_down])) < _MIN_DEXTERITY:
        raise UnreachableError("the arm would be near a singularity")
    return Pick(model, neighbours, grasp, look, line_in, line_down, load)


def _least_turn(arm: Arm, grasp: Grasp, joints: Array) -> tuple[Grasp, Array]:
    """Of the two ways round that the hand can be, the nearer, and joints that are close to it."""
    azimuth = np.arctan2(grasp.point[1], grasp.point[0])
    options = []
    for each in (grasp, replace(grasp, closing=-grasp.closing)):
        yaw = np.arctan2(each.closing[0], -each.closing[1])
        start = panda.reaching_down(azimuth, yaw)
        if arm.low[6] + 0.5 < start[6] < arm.high[6] - 0.5:
            options.append((each, start))
    return min(options, key=lambda option: abs(option[1][6] - joints[6]))


def _line_down(
    arm: Arm,
    model: ObjectModel,
    T_base_grasp: Array,
    lifted: Array,
    load: Array,
    lift: float,
    settings: PickSettings,
) -> Array:
    """To the basket's floor, or to its rim where hand and load would not pass between the walls."""
    floor, rim = basket = settings.basket_box
    middle = np.array([*basket.mean(axis=0)[:2], floor[2]])
    turn = np.arctan2(middle[1], middle[0]) - np.arctan2(model.centre[1], model.centre[0])
    foot = np.array([*model.centre[:2], settings.table_height])
    placed = from_xyz_rpy(middle, (0, 0, turn)) @ rigid(None, -foot) @ T_base_grasp
    above, start = rigid(None, (0, 0, lift)) @ placed, lifted + turn * np.eye(7)[0]
    line = solve_line(arm, above, placed[:3, 3] + (0, 0, _RELEASE_HEIGHT_M), start)
    (centres,), radii = arm.spheres(line[-1:], load)
    room = np.minimum(centres - floor, rim - centres)[:, :2].min(axis=1) - _BASKET_WALL_M
    if ((centres[:, 2] - radii > rim[2]) | (room > radii)).all():
        return line
    return solve_line(
        arm, above, placed[:3, 3] + (0, 0, rim[2] - floor[2] + _RELEASE_HEIGHT_M), start
    )


def _cover(points: Array) -> Array:
    """A sphere around the points in each cell of a coarse grid."""
    low, high = bounds_of(points)
    counts = np.ceil((high - low) / _LOAD_CELL_M).astype(int)
    cells = np.minimum((points - low) / (high - low) * counts, counts - 1).astype(int)
    labels = np.ravel_multi_index(tuple(cells.T), counts)
    spheres = []
    for label in np.unique(labels):
        part = points[labels == label]
        centre = bounds_of(part).mean(axis=0)
        spheres.append([*centre, np.linalg.norm(part - centre, axis=1).max() + _LOAD_MARGIN_M])
    return np.array(spheres)

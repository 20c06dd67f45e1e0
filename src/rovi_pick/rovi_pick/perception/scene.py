"""All that is known of the arm's surroundings, kept up to date frame by frame."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import NoAnswerError
from rovi_pick.perception.calibration import Calibration
from rovi_pick.perception.masking import is_within
from rovi_pick.perception.movers import Mover, MoverTracker
from rovi_pick.perception.occupancy import OccupancyGrid
from rovi_pick.perception.survey import Survey
from rovi_pick.perception.tabletop import FRAMES_TO_MERGE
from rovi_pick.perception.tracked import TrackedSpheres
from rovi_pick.robot.manipulator import Manipulator, moved
from rovi_pick.robot.state import ArmHistory, RobotState
from rovi_pick.settings import PickSettings
from rovi_pick.spheres.tracking import Track

AT_HOME_RAD = 0.15
"""Near enough to leave the fixed camera's view clear, or to give the wrist camera its own."""

_OBJECT_WIDTH_PX, _OBSTACLE_WIDTH_PX = 640, 215  # finer images cost time and add nothing
_OBSTACLE_HEIGHT_M = 0.025  # over the table: four deviations of one frame's depth at 1.3 m
_LEAST_DEPTH_SHARE = 0.2  # with less, a covered lens could pass for a clear way
_RESTING_RAD, _RESTING_S = 0.004, 0.3  # for a view from the wrist: 4 mm on the table
_SAME_VIEWPOINT_RAD = 0.03
_LOW_THINGS_M = 0.12  # what a wrist camera has not looked at may hold things this high
_NO_SPHERES = np.empty((0, 4))


@dataclass(eq=False)
class _Map:
    """What was made through one calibration, and goes with it."""

    calibration: Calibration
    grid: OccupancyGrid
    viewpoint: Array
    """The arm's joints at that time."""
    tracker: MoverTracker = field(default_factory=MoverTracker)
    movers: list[Mover] = field(default_factory=list)
    captures: deque[CameraCapture] = field(default_factory=lambda: deque(maxlen=FRAMES_TO_MERGE))
    """The latest, corrected and masked."""
    has_new_frame: bool = False


class Scene:
    """Give it each joint state, each frame, and the spheres' tracks.

    Where the wrist camera is the only one, it stands in for the fixed one while the arm is home.
    """

    def __init__(self, arm: Manipulator, settings: PickSettings) -> None:
        self.history = ArmHistory()
        self._arm, self._settings = arm, settings
        self._survey, self._tracked = Survey(arm, settings), TrackedSpheres()
        self._load: Array | None = None
        self._object_places = _NO_SPHERES
        self._wrist: CameraCapture | None = None
        self._reset()

    @property
    def state(self) -> RobotState:
        if (state := self.history.latest) is None:
            raise NoAnswerError("no arm and finger positions on joint_states")
        return state

    @property
    def calibration(self) -> Calibration:
        return self._mapped().calibration

    @property
    def grid(self) -> OccupancyGrid:
        return self._mapped().grid

    @property
    def movers(self) -> list[Mover]:
        return [*self._tracked.movers, *(self._map.movers if self._map else ())]

    @property
    def has_new_frame(self) -> bool:
        """Since the last joint state. It has taken much of this step's time."""
        return bool(self._map and self._map.has_new_frame)

    @property
    def load(self) -> Array | None:
        """Spheres round what the hand holds, in the tool frame."""
        return self._load

    @property
    def home(self) -> Array:
        """The joints at which the table is in view."""
        if self._settings.cameras == "wrist" and self._map and self._is_home(self._map.viewpoint):
            return self._map.viewpoint
        return self._arm.park

    def require_calibration(self) -> None:
        self._mapped()

    def is_calibrated_as(self, calibration: Calibration) -> bool:
        return self._map is not None and self._map.calibration is calibration

    def staleness(self) -> tuple[float, str]:
        """The age of the oldest input, and its name. One from the future is no better than old."""
        now_s, settings = self.state.time_s, self._settings
        ages = [(abs(now_s - self._depth_time_s), f"depth from the {settings.table_camera} camera")]
        if settings.needs_tracks:
            ages.insert(0, (abs(now_s - self._tracked.time_s), "obstacle tracks"))
        stale = [each for each in ages if each[0] > settings.stale_after_s]
        return (max(ages)[0], stale[0][1]) if stale else max(ages)

    def captures_since(self, time_s: float) -> list[CameraCapture]:
        """Enough frames of the table to merge, none older than `time_s`; or none."""
        captures = list(self._map.captures) if self._map else []
        return captures if len(captures) == FRAMES_TO_MERGE and captures[0].time_s >= time_s else []

    def wrist_since(self, time_s: float) -> CameraCapture | None:
        return self._wrist if self._wrist and self._wrist.time_s >= time_s else None

    def carry(self, load: Array | None, T_base_tool: Array | None = None) -> None:
        """The hand now holds `load`, which it took up at that pose; or nothing."""
        self._load = load
        if load is not None and T_base_tool is not None:
            self.grid.forget(moved(load, T_base_tool))

    def expect_object_in(self, spheres: Array = _NO_SPHERES) -> None:
        """What comes or goes within them is no moving obstacle."""
        self._object_places = spheres

    def add_state(self, state: RobotState) -> None:
        if (last := self.history.latest) and state.time_s < last.time_s:
            self._reset()
        self.history.add(state)
        if self._map and self._map.has_new_frame:  # a step after the frame, so that neither is slow
            self._map.has_new_frame = False
            self._map.grid.refresh(state.time_s)

    def add_tracks(self, tracks: Sequence[Track], time_s: float) -> None:
        """They come from the fixed camera, so its correction is theirs too."""
        if self._map and self._settings.needs_tracks:
            correction = self._map.calibration.correction
            self._tracked.update(tracks, time_s, correction, self._load_at(time_s))
        else:
            self._tracked.update([], time_s, np.eye(4), _NO_SPHERES)

    def add_fixed(self, capture: CameraCapture) -> None:
        """Raises NoAnswerError for a frame that shows too little to be trusted."""
        capture, name = capture.no_wider_than(_OBJECT_WIDTH_PX), self._settings.table_camera
        if np.isfinite(capture.depth_m[::8, ::8]).mean() < _LEAST_DEPTH_SHARE:
            raise NoAnswerError(f"the {name} camera is blind: nearly all of its pixels lack depth")
        if abs(capture.time_s - self.state.time_s) > self._settings.stale_after_s:
            raise NoAnswerError(
                f"the {name} camera's stamps are far from those of the joint states"
            )
        if not self._survey.continues_with(capture):
            self._reset()
        self._survey.add(capture, self.history.measured(np.array([capture.time_s]))[0])
        if self._map:
            self._take_in(capture, self._map)
        elif self._survey.is_steady:
            self._begin_map()

    def add_wrist(self, capture: CameraCapture) -> None:
        capture, time_s = capture.no_wider_than(_OBJECT_WIDTH_PX), capture.time_s
        moving = (each.at(time_s) for each in (self._map.movers if self._map else ()))
        self._wrist = replace(capture, mask=np.vstack([self._known_at(time_s), *moving]))
        if self._settings.cameras == "wrist":
            self._survey_from_wrist(capture)

    def add_voxels(self, free: Array, occupied: Array) -> None:
        """Those that `grid.voxels_in` found in a close-up."""
        self.grid.add(free, occupied)

    def recheck_camera(self) -> None:
        """Before a plan. A camera that was knocked spoils all that was mapped through it."""
        known = self.calibration
        try:
            if self._survey.is_steady and self._survey.has_moved_since(known):
                name = self._settings.table_camera
                raise NoAnswerError(
                    f"the {name} camera or the table has moved; ask again in a second"
                )
        except NoAnswerError:
            self._reset()
            raise

    def _mapped(self) -> _Map:
        if self._map is None:
            raise NoAnswerError(self._problem)
        return self._map

    def _reset(self) -> None:
        self._survey.clear()
        self._map: _Map | None = None
        self._depth_time_s, name = -np.inf, self._settings.table_camera
        self._problem = f"too little fresh depth from the {name} camera, with the arm at rest"

    def _is_home(self, joints: Array) -> bool:
        return bool(np.abs(joints - self._arm.park).max() <= AT_HOME_RAD)

    def _survey_from_wrist(self, capture: CameraCapture) -> None:
        span_s = _RESTING_S + self.history.reports.repeat_s
        joints = self.history.measured(capture.time_s - np.linspace(0, span_s, 3))
        is_usable = np.ptp(joints, axis=0).max() < _RESTING_RAD
        if self._map and np.abs(joints[0] - self._map.viewpoint).max() > _SAME_VIEWPOINT_RAD:
            if is_usable and self._is_home(joints[0]) and not len(self._object_places):
                self._reset()
            else:
                is_usable = False
        if is_usable:
            self.add_fixed(self._survey.in_survey_view(capture))
        elif self._map:
            self._map.movers, self._depth_time_s = [], capture.time_s
        else:
            self._survey.clear()

    def _begin_map(self) -> None:
        try:
            calibration = self._survey.calibrate()
        except NoAnswerError as error:
            self._problem = str(error)
            self._survey.clear()
            return
        around = self._arm.body(np.array([self._arm.park, self.state.joints]))
        top_m = (around[:, 2] + around[:, 3]).max()
        around[:, 3] += self._settings.assumed_clear_m
        grid = OccupancyGrid(self._arm.scale, calibration.table_height, around, top_m)
        self._map = _Map(calibration, grid, self.state.joints)
        for capture in self._survey.captures:
            self._take_in(capture, self._map)
        if self._settings.cameras == "wrist":
            grid.assume_clear_out_of_view(
                self._map.captures[-1], calibration.table_height + _LOW_THINGS_M
            )
        grid.refresh(self.state.time_s)
        self._map.captures.clear()  # what moves was not yet known in these

    def _take_in(self, capture: CameraCapture, known: _Map) -> None:
        time_s, table_height = capture.time_s, known.calibration.table_height
        capture = replace(capture, T_world_optical=known.calibration.correction @ capture.pose)
        coarse = capture.no_wider_than(_OBSTACLE_WIDTH_PX)
        rays, depth_m = coarse.rays(), coarse.depth_m
        raised = depth_m * rays[..., 2] > table_height + _OBSTACLE_HEIGHT_M - coarse.eye[2]
        points = rays[raised] * depth_m[raised][:, None] + coarse.eye
        points = points[known.grid.contains(points)]

        mask = self._known_at(time_s)
        is_moving = known.grid.update(coarse, points, is_within(points, mask), self._object_places)
        known.movers = known.tracker.update(coarse, points[is_moving], mask)
        self._depth_time_s, known.has_new_frame = time_s, True
        aloft = (each.spheres for each in known.movers if _is_underway(each, table_height))
        known.captures.append(replace(capture, mask=np.vstack([mask, *aloft])))

    def _known_at(self, time_s: float) -> Array:
        """Spheres round the tracks, and round the arm then and a moment before, since many drivers
        stamp an image when it arrives."""
        joints = self.history.during(time_s, self._settings.stamp_delay_s)
        tracked = self._tracked.at(time_s, self._settings.stale_after_s)
        return np.vstack([self._arm.body(joints, self._load), *tracked])

    def _load_at(self, time_s: float) -> Array:
        if self._load is None:
            return _NO_SPHERES
        return moved(self._load, self._arm.pose(self.history.during(time_s, 0)[0]))


def _is_underway(mover: Mover, table_height: float) -> bool:
    """An object that was just put down is a mover for a moment, and yet part of the tabletop."""
    bottom = (mover.spheres[:, 2] - mover.spheres[:, 3]).min()
    return bool(bottom > table_height + 0.08 or np.linalg.norm(mover.velocity) > 0.05)

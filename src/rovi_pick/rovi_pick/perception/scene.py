"""All that is known of the arm's surroundings, kept up to date frame by frame."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.depth import temporal_median
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import pose_difference, transform_points
from rovi_pick.perception.calibration import Calibration, calibrate_fixed
from rovi_pick.perception.capture import CameraCapture, is_within
from rovi_pick.perception.movers import Mover, MoverTracker
from rovi_pick.perception.occupancy import OccupancyGrid
from rovi_pick.perception.tabletop import FRAMES_TO_MERGE
from rovi_pick.robot.arm import Arm, moved
from rovi_pick.robot.state import JointHistory, RobotState
from rovi_pick.settings import PickSettings
from rovi_pick.spheres.tracking import Track

_OBJECT_WIDTH_PX, _OBSTACLE_WIDTH_PX = 640, 215  # finer images cost time and add nothing
_OBSTACLE_HEIGHT_M = 0.025  # over the table: four deviations of one frame's depth at 1.3 m
_LEAST_DEPTH_SHARE = 0.2  # with less, a covered lens could pass for a clear way
_TURNING_M_S = 0.4  # how fast a sphere that turns right round leaves its predicted place
_CAMERA_STILL = 1e-3  # metres and radians
_ARM_STILL_RAD = 0.005  # under 3 mm at the hand, so the merged frames show one pose
_CAMERA_BUMPED = 0.008, np.radians(0.5)  # three times what two calibrations differ by
_NO_SPHERES = np.empty((0, 4))


class Scene:
    """Give it each joint state, each frame of the fixed camera, and the spheres' tracks."""

    def __init__(self, arm: Arm, settings: PickSettings) -> None:
        self._arm, self._settings, self._history = arm, settings, JointHistory()
        self.load: Array | None = None
        """Spheres round what the hand holds, in the tool frame."""
        self.at_rest = _NO_SPHERES
        """Spheres round the object's places. What comes or goes there is no moving obstacle."""
        self.wrist: CameraCapture | None = None
        self.captures: deque[CameraCapture] = deque(maxlen=FRAMES_TO_MERGE)
        """The fixed camera's latest, corrected and masked."""
        self._tracks: list[Mover] = []
        self._tracks_time_s = -np.inf
        self._load_ids: set[int] = set()
        self._has_new_frame = False
        self._reset()

    @property
    def state(self) -> RobotState:
        if (state := self._history.latest) is None:
            raise NoAnswerError("no arm and finger positions on joint_states")
        return state

    @property
    def calibration(self) -> Calibration:
        self.require_calibration()
        assert self._calibration
        return self._calibration

    @property
    def grid(self) -> OccupancyGrid:
        if self._grid is None:
            raise NoAnswerError(self._problem)
        return self._grid

    @property
    def movers(self) -> list[Mover]:
        return [*self._tracks, *self._movers]

    def require_calibration(self) -> None:
        if self._calibration is None:
            raise NoAnswerError(self._problem)

    def is_calibrated_as(self, calibration: Calibration) -> bool:
        return self._calibration is calibration

    def staleness(self) -> tuple[float, str]:
        """The age of the oldest input, and its name. One from the future is no better than old."""
        now_s = self.state.time_s
        ages = [(abs(now_s - self._depth_time_s), "depth from the fixed camera")]
        if self._settings.use_sphere_tracks:
            ages.insert(0, (abs(now_s - self._tracks_time_s), "obstacle tracks"))
        stale = [each for each in ages if each[0] > self._settings.stale_after_s]
        return (max(ages)[0], stale[0][1]) if stale else max(ages)

    def captures_since(self, time_s: float) -> list[CameraCapture]:
        """Enough frames to merge, none older than `time_s`; or none."""
        enough = len(self.captures) == FRAMES_TO_MERGE and self.captures[0].time_s >= time_s
        return list(self.captures) if enough else []

    def add_state(self, state: RobotState) -> None:
        if (last := self._history.latest) and state.time_s < last.time_s:
            self._reset()
        self._history.add(state)
        if self._grid and self._has_new_frame:  # a step after the frame, so that neither is slow
            self._has_new_frame = False
            self._grid.refresh(state.time_s)

    def add_tracks(self, tracks: Sequence[Track], time_s: float) -> None:
        """They come from the fixed camera, so its correction is theirs too."""
        self._tracks_time_s, self._tracks = time_s, []
        if not (self._calibration and self._settings.use_sphere_tracks):
            return
        correction, load = self._calibration.correction, self._load_at(time_s)
        self._load_ids &= {track.id for track in tracks}
        for track in tracks:
            centre = transform_points(correction, track.state[:3])
            if is_within(centre[None], load)[0]:
                self._load_ids.add(track.id)
            if track.id not in self._load_ids:
                sphere, velocity = np.append(centre, track.radius), track.state[3:]
                self._tracks.append(Mover(time_s, sphere[None], velocity, track.variances))

    def add_fixed(self, capture: CameraCapture) -> None:
        """Raises NoAnswerError for a frame that shows too little to be trusted."""
        capture = capture.no_wider_than(_OBJECT_WIDTH_PX)
        if np.isfinite(capture.depth_m[::8, ::8]).mean() < _LEAST_DEPTH_SHARE:
            raise NoAnswerError("the fixed camera is blind: nearly all of its pixels lack depth")
        if abs(capture.time_s - self.state.time_s) > self._settings.stale_after_s:
            raise NoAnswerError("the fixed camera's stamps are far from those of the joint states")
        if self._raw and not _continues(self._raw[-1][0], capture):
            self._reset()
        self._raw.append((capture, self._history.at(np.array([capture.time_s]))[0]))
        if self._calibration:
            self._take_in(capture)
        elif self._arm_has_been_still():
            self._calibrate()

    def add_wrist(self, capture: CameraCapture) -> None:
        mask = np.vstack([self._body_at(capture.time_s), *self._mover_spheres(capture.time_s)])
        self.wrist = replace(capture.no_wider_than(_OBJECT_WIDTH_PX), mask=mask)

    def recheck_camera(self) -> None:
        """Before a plan. A camera that was knocked spoils all that was mapped through it."""
        if not self._arm_has_been_still():
            return
        pose, known = self._raw[-1][0].T_base_optical, self.calibration
        try:
            measured = self._measure()
        except NoAnswerError:
            self._reset()
            raise
        difference = pose_difference(measured.correction @ pose, known.correction @ pose)
        table_moved = abs(measured.table_height - known.table_height) > _CAMERA_BUMPED[0]
        if table_moved or np.greater(difference, _CAMERA_BUMPED).any():
            self._reset()
            raise NoAnswerError("the fixed camera or the table has moved; ask again in a second")

    def _reset(self) -> None:
        self._raw: deque[tuple[CameraCapture, Array]] = deque(maxlen=FRAMES_TO_MERGE)
        self._calibration: Calibration | None = None
        self._grid: OccupancyGrid | None = None
        self._problem = "too little fresh depth from the fixed camera, with the arm at rest"
        self._tracker, self._depth_time_s = MoverTracker(), -np.inf
        self._movers: list[Mover] = []
        self.captures.clear()

    def _arm_has_been_still(self) -> bool:
        joints = [each for _, each in self._raw]
        return len(joints) == FRAMES_TO_MERGE and np.ptp(joints, axis=0).max() < _ARM_STILL_RAD

    def _measure(self) -> Calibration:
        last, joints = self._raw[-1]
        merged = replace(last, depth_m=temporal_median([each.depth_m for each, _ in self._raw]))
        surface = self._arm.surface(joints) if self._settings.calibrate_on_arm else None
        return calibrate_fixed(merged, surface, self._settings.table_box)

    def _calibrate(self) -> None:
        try:
            self._calibration = self._measure()
        except NoAnswerError as error:
            self._problem = str(error)
            self._raw.clear()
            return
        around = self._arm.body(np.array([self._arm.park, self.state.joints]))
        around[:, 3] += self._settings.assumed_clear_m
        self._grid = OccupancyGrid(self._arm.scale, self._calibration.table_height, around)
        for capture, _ in self._raw:
            self._take_in(capture)
        self._grid.refresh(self.state.time_s)
        self.captures.clear()  # what moves was not yet known in these

    def _take_in(self, capture: CameraCapture) -> None:
        time_s, table_height = capture.time_s, self.calibration.table_height
        pose = self.calibration.correction @ capture.T_base_optical
        capture = replace(capture, T_base_optical=pose)
        coarse = capture.no_wider_than(_OBSTACLE_WIDTH_PX)
        rays, depth_m = coarse.rays(), coarse.depth_m
        raised = depth_m * rays[..., 2] > table_height + _OBSTACLE_HEIGHT_M - coarse.eye[2]
        points = rays[raised] * depth_m[raised][:, None] + coarse.eye
        points = points[self.grid.contains(points)]

        known = np.vstack([self._body_at(time_s), *self._tracked_spheres(time_s)])
        is_moving = self.grid.update(coarse, points, is_within(points, known), self.at_rest)
        self._movers = self._tracker.update(coarse, points[is_moving], known)
        self._depth_time_s, self._has_new_frame = time_s, True
        aloft = (each.spheres for each in self._movers if _is_underway(each, table_height))
        self.captures.append(replace(capture, mask=np.vstack([known, *aloft])))

    def _body_at(self, time_s: float) -> Array:
        """With where it was a moment before, since many drivers stamp an image when it arrives."""
        joints = self._history.at(time_s - np.linspace(0, self._settings.stamp_delay_s, 3))
        still = np.ptp(joints, axis=0).max() < 4 * _ARM_STILL_RAD
        return self._arm.body(joints[:1] if still else joints, self.load)

    def _load_at(self, time_s: float) -> Array:
        if self.load is None:
            return _NO_SPHERES
        return moved(self.load, self._arm.pose(self._history.at(np.array([time_s]))[0]))

    def _tracked_spheres(self, time_s: float) -> list[Array]:
        lag_s = abs(time_s - self._tracks_time_s)
        fresh = self._tracks if lag_s <= self._settings.stale_after_s else []
        return [each.at(time_s) + np.array([0, 0, 0, _TURNING_M_S * lag_s / 2]) for each in fresh]

    def _mover_spheres(self, time_s: float) -> list[Array]:
        return [*self._tracked_spheres(time_s), *(each.at(time_s) for each in self._movers)]


def _is_underway(mover: Mover, table_height: float) -> bool:
    """An object that was just put down is a mover for a moment, and yet part of the tabletop."""
    bottom = (mover.spheres[:, 2] - mover.spheres[:, 3]).min()
    return bool(bottom > table_height + 0.08 or np.linalg.norm(mover.velocity) > 0.05)


def _continues(last: CameraCapture, capture: CameraCapture) -> bool:
    moved_by = np.abs(last.T_base_optical - capture.T_base_optical).max()
    return (
        last.time_s < capture.time_s and last.camera == capture.camera and moved_by < _CAMERA_STILL
    )

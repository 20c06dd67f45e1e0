"""One episode, with the nodes' libraries and the simulator stepped in turn in one process."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchmarks.pick.controllers import Controllers
from rovi_core.camera import CameraCapture
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import invert, transform_points
from rovi_objects import Capture, ObjectAnalysis, ObjectAnalyzer
from rovi_pick import (
    Command,
    Goal,
    GoalKind,
    PickSettings,
    Selection,
    Supervisor,
    TrackerSettings,
)
from rovi_pick.execution.task import Task
from rovi_pick.planning.picks import MAX_TILT_DEG
from rovi_pick.spheres.detection import color_mask, detect_spheres, require_sight
from rovi_pick.spheres.tracking import Track, Tracker
from rovi_sim.pick import cameras
from rovi_sim.pick.scene import Layout
from rovi_sim.pick.world import JOINT_RATE_HZ, World

_PERIOD_S = 1 / JOINT_RATE_HZ
_STEPS_A_FRAME = JOINT_RATE_HZ // cameras.FRAME_RATE_HZ
_WARM_UP_S, _BETWEEN_ASKS_S = 1.8, 0.8
_PLAN_TRIES = 8
_BACKGROUND_WORK_S = 0.15
_TIME_LIMIT_S = 90.0
_LOST_M = 0.3
_AT_THE_SPOT_M = 0.1


@dataclass
class Outcome:
    seed: int
    object_name: str
    cause: str = ""
    """Of the failure; empty for a success."""
    last: str = ""
    """What the task last said."""
    setbacks: list[str] = field(default_factory=list)
    duration_s: float = 0.0
    least_clearance_m: float = 0.0
    tracking_errors_m: list[float] = field(default_factory=list)
    """For each sphere in each frame, hidden or not; infinite where it has no track."""
    steps_s: list[tuple[float, float]] = field(default_factory=list)
    """Wall-clock and CPU time of the steps that take in a frame, plan and control."""
    steps_between_s: list[tuple[float, float]] = field(default_factory=list)
    """The same for the steps between those."""
    plan_tries: int = 0
    collided: bool = False
    false_done: bool = False


def run_episode(
    seed: int, layout: Layout, settings: PickSettings, goal: Goal | None = None
) -> Outcome:
    episode = Episode(seed, layout, settings, goal)
    try:
        return episode.run()
    finally:
        episode.world.close()


class Episode:
    """With other objects on the table, or a `goal`, the object is selected in the analyzer."""

    def __init__(
        self, seed: int, layout: Layout, settings: PickSettings, goal: Goal | None = None
    ) -> None:
        self.world, self.outcome = World(layout), Outcome(seed, layout.model.name)
        self.camera_works, self.stamps_are_late, self._goal = True, False, goal
        self._selects = bool(goal or layout.others or layout.standing)
        rng = np.random.default_rng(seed)
        self._fixed = cameras.Camera(cameras.FIXED, rng)
        self._wrist = cameras.Camera(cameras.WRIST, rng)
        self._tracker, self._tracker_settings = Tracker(), TrackerSettings()
        self._worker = _SlowWorker(self.world)
        settings = replace(settings, basket=tuple(layout.robot.basket.ravel().tolist()))
        if layout.cameras != "both":
            settings = replace(settings, cameras=layout.cameras)
        self.supervisor = Supervisor(
            layout.robot.urdf, replace(settings, arm=layout.robot.file.source), self._worker
        )
        self.controllers = Controllers(self.world, self.supervisor.arm)
        self._frames: deque[tuple[CameraCapture, Any]] = deque()
        """On their way: each capture, with its colour image if it is the fixed camera's."""
        self._latest: CameraCapture | None = None

    def run(self) -> Outcome:
        world, outcome = self.world, self.outcome
        try:
            task = self.supervisor.task or self.plan_and_confirm()
        except NoAnswerError as error:
            outcome.cause, outcome.last = "no_plan", str(error)
        else:
            while not task.is_over and world.time_s < _TIME_LIMIT_S and not world.collided:
                self.step()
            outcome.cause, outcome.last = self._cause(task), f"{task.state}: {task.detail}"
            outcome.setbacks = task.sequence.setbacks
            outcome.false_done = task.state == "DONE" and not self._has_arrived()
        outcome.duration_s, outcome.least_clearance_m = world.time_s, world.least_clearance_m
        outcome.collided = world.collided
        return outcome

    def plan_and_confirm(self) -> Task:
        """As a client would, which asks again if something hid the object."""
        supervisor, refusals = self.supervisor, 0
        while True:
            self.wait(max(_WARM_UP_S - self.world.time_s, _BETWEEN_ASKS_S))
            try:
                self.outcome.plan_tries = refusals + 1
                selects = self._selects and not supervisor.task
                plan = supervisor.plan(self.select(), self._goal) if selects else supervisor.plan()
                self.wait(2 * _BACKGROUND_WORK_S)
                supervisor.confirm(plan.id)
            except NoAnswerError:
                if (refusals := refusals + 1) == _PLAN_TRIES:
                    raise
            else:
                assert supervisor.task
                return supervisor.task

    def select(self) -> Selection:
        chosen, capture = self.analyze()
        box = chosen.shape.box
        return Selection(box.pose, box.extents, chosen.plan.grasps).moved(capture.pose)

    def analyze(self) -> tuple[ObjectAnalysis, CameraCapture]:
        """What the analyzer makes of one frame. Only the user's choice comes from the truth."""
        assert self._latest
        pose, wanted = self._latest.pose, self.world.object_poses()[0][:2, 3]
        analyzer = ObjectAnalyzer(self.supervisor.arm.gripper, max_tilt_deg=MAX_TILT_DEG)
        capture = Capture.from_depth(self._latest.depth_m, self._latest.intrinsics, up=pose[2, :3])
        found = [
            o for o in analyzer.analyze_scene(capture).objects if isinstance(o, ObjectAnalysis)
        ]
        offsets = [np.linalg.norm(transform_points(pose, o.centre)[:2] - wanted) for o in found]
        if min(offsets, default=np.inf) > 0.04:
            raise NoAnswerError("the analyzer does not offer the object")
        chosen = found[int(np.argmin(offsets))]
        if not chosen.graspable:
            raise NoAnswerError(f"the analyzer has no grasp: {chosen.reason}")
        return chosen, self._latest

    def send(self, command: Command | None) -> None:
        self.controllers.send(command)

    def wait(self, duration_s: float) -> None:
        for _ in range(round(duration_s / _PERIOD_S)):
            self.step()

    def step(self) -> None:
        world, supervisor, scene = self.world, self.supervisor, self.supervisor.scene
        world.advance(_PERIOD_S)
        state = self.controllers.exchange()
        self._worker.catch_up()
        if self.camera_works and round(world.time_s / _PERIOD_S) % _STEPS_A_FRAME == 1:
            self._shoot()
        if state is None:
            return

        started, tracks = (time.perf_counter(), time.thread_time()), None
        scene.add_state(state)
        while (
            self._frames
            and self._frames[0][0].time_s + world.layout.latency_s < world.time_s + 1e-6
        ):
            capture, color = self._frames.popleft()
            if self.stamps_are_late:
                capture = replace(capture, time_s=world.time_s)
            if color is None:
                scene.add_wrist(capture)
                if world.layout.cameras == "wrist":
                    tracks, self._latest = [], capture
            else:
                tracks, self._latest = self._track(capture, color), capture
                scene.add_tracks(tracks, capture.time_s)
                scene.add_fixed(capture)
        at_work = supervisor.running
        if at_work and (failure := self.controllers.goals.failure):
            self.send(supervisor.stop(f"the fingers' driver {failure}", "FAILED"))
        self.send(supervisor.step())
        spent = time.perf_counter() - started[0], time.thread_time() - started[1]
        if at_work and tracks is None:
            self.outcome.steps_between_s.append(spent)
        elif at_work and tracks is not None:
            self.outcome.steps_s.append(spent)
            self._score(tracks)

    def _shoot(self) -> None:
        world, layout = self.world, self.world.layout
        if layout.cameras != "wrist":
            pose = layout.robot.T_world_fixed
            shot, believed = self._fixed.shoot(world, pose), pose @ layout.T_fixed_believed
            self._frames.append(
                (CameraCapture(believed, shot.depth_m, cameras.FIXED, world.time_s), shot.color)
            )
        if self.supervisor.wants_wrist_view and layout.cameras != "fixed":
            # TF has the hand where the joint states put it, and those may be old.
            arm, joints = self.supervisor.arm, self.controllers.reported_joints
            told = arm.pose(joints) @ invert(arm.mount.T_link_tool) @ layout.robot.T_hand_wrist
            pose = world.link_poses()[layout.robot.hand] @ layout.robot.T_hand_wrist
            shot, believed = self._wrist.shoot(world, pose), told @ layout.T_wrist_believed
            self._frames.append(
                (CameraCapture(believed, shot.depth_m, cameras.WRIST, world.time_s), None)
            )

    def _track(self, capture: CameraCapture, color: Any) -> list[Track]:
        settings = self._tracker_settings
        require_sight(color, capture)
        found = detect_spheres(color_mask(color, settings), capture, settings)
        tool = self.supervisor.arm.pose(self.supervisor.scene.state.joints)[:3, 3]
        return self._tracker.update(capture.time_s, found, tool, settings)

    def _score(self, tracks: list[Track]) -> None:
        for truth in self.world.flight_positions():
            errors = (np.linalg.norm(track.state[:3] - truth) for track in tracks)
            error = min(errors, default=np.inf)
            self.outcome.tracking_errors_m.append(float(error) if error < _LOST_M else np.inf)

    def _has_arrived(self) -> bool:
        world, goal = self.world, self._goal
        if goal and goal.kind is GoalKind.TABLE and goal.point is not None:
            offset = np.linalg.norm((world.object_poses()[0][:3, 3] - goal.point)[:2])
            return bool(world.object_is_put_down and offset < _AT_THE_SPOT_M)
        return world.object_in_basket

    def _cause(self, task: Task) -> str:
        if self.world.collided:
            return f"touched_{self.world.touched or 'a_mover'}"
        if not task.is_over:
            return "out_of_time"
        if task.state in ("DONE", "UNVERIFIED"):
            arrived = "" if task.state == "DONE" else "unverified"
            return arrived if self._has_arrived() else "missed_the_goal"
        first = task.sequence.setbacks[0] if task.sequence.setbacks else task.detail
        words = {"slipped": "slipped", "missed": "grasp_missed", "blocked": "blocked"}
        words["fingers"] = "gripper_fault"
        return next((cause for word, cause in words.items() if word in first), "no_grasp")


class _SlowWorker(Executor):
    """Stands in for the node's worker thread: a result comes a fixed simulated time later."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._jobs: list[tuple[float, Future[Any], Callable[[], Any]]] = []

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._jobs.append(
            (self._world.time_s + _BACKGROUND_WORK_S, future, lambda: fn(*args, **kwargs))
        )
        return future

    def catch_up(self) -> None:
        while self._jobs and self._jobs[0][0] <= self._world.time_s:
            _, future, job = self._jobs.pop(0)
            try:
                future.set_result(job())
            except NoAnswerError as error:
                future.set_exception(error)

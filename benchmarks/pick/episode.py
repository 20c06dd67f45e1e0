"""One episode, with the nodes' libraries and the simulator stepped in turn in one process."""

import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rovi_core.errors import NoAnswerError
from rovi_pick.control import LOOKAHEAD_S
from rovi_pick.detection import color_mask, detect_spheres, require_sight
from rovi_pick.motion import Senses
from rovi_pick.settings import PickSettings, TrackerSettings
from rovi_pick.supervisor import Supervisor
from rovi_pick.task import Command, Task
from rovi_pick.tracking import Tracker
from rovi_pick.view import View
from rovi_sim.pick import cameras
from rovi_sim.pick.scene import draw_layout
from rovi_sim.pick.world import JOINT_RATE_HZ, URDF, World

_PERIOD_S = 1 / JOINT_RATE_HZ
_STEPS_A_FRAME = JOINT_RATE_HZ // cameras.FRAME_RATE_HZ
_WARM_UP_S = 0.8
_PLAN_TRIES = 5
_THINKING_S = 0.3
_TIME_LIMIT_S = 90.0
_LOST_M = 0.3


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
    """Wall-clock and CPU time of tracking, planning and control, in the steps that do all three."""

    @property
    def collided(self) -> bool:
        return self.least_clearance_m <= 0


def run_episode(seed: int, object_name: str, settings: PickSettings) -> Outcome:
    episode = Episode(seed, object_name, settings)
    try:
        return episode.run()
    finally:
        episode.world.close()


class Episode:
    def __init__(self, seed: int, object_name: str, settings: PickSettings) -> None:
        self.world, self.outcome = World(draw_layout(seed, object_name)), Outcome(seed, object_name)
        self.camera_works = True
        rng = np.random.default_rng(seed)
        self._fixed = cameras.Camera(cameras.FIXED, rng)
        self._wrist = cameras.Camera(cameras.WRIST, rng)
        self._tracker, self._tracker_settings = Tracker(), TrackerSettings()
        self._thinker = _SlowThinker(self.world)
        self.supervisor = Supervisor(URDF.read_text(), settings, self._thinker)
        self._command: Command | None = None
        self.senses = Senses(0.0, self.world.joint_states()[0][:7], 0.0, [], -np.inf)

    def run(self) -> Outcome:
        world, outcome = self.world, self.outcome
        try:
            task = self.supervisor.task or self.plan_and_confirm()
        except NoAnswerError as error:
            outcome.cause, outcome.last = "no_plan", str(error)
        else:
            while not task.is_over and world.time_s < _TIME_LIMIT_S and world.least_clearance_m > 0:
                self.step()
            outcome.cause, outcome.last = self._cause(task), f"{task.state}: {task.detail}"
            outcome.setbacks = task.setbacks
        outcome.duration_s, outcome.least_clearance_m = world.time_s, world.least_clearance_m
        return outcome

    def plan_and_confirm(self) -> Task:
        """As a client would, which asks again if a sphere hid the object."""
        supervisor, refusals = self.supervisor, 0
        while True:
            self.wait(_WARM_UP_S)
            try:
                plan = supervisor.plan(self.senses)
                self.wait(_THINKING_S)
                supervisor.confirm(plan.id, self.senses)
            except NoAnswerError:
                if (refusals := refusals + 1) == _PLAN_TRIES:
                    raise
            else:
                assert supervisor.task
                return supervisor.task

    def send(self, command: Command | None) -> None:
        """A command takes a step to arrive, as it does over topics on a busy machine."""
        self._command = command

    def wait(self, duration_s: float) -> None:
        for _ in range(round(duration_s / _PERIOD_S)):
            self.step()

    def step(self) -> None:
        world, task = self.world, self.supervisor.task
        world.advance(_PERIOD_S)
        self._deliver(self._command)
        self._thinker.catch_up()
        positions, _ = world.joint_states()
        framed = self.camera_works and round(world.time_s / _PERIOD_S) % _STEPS_A_FRAME == 0
        shot = self._fixed.shoot(world, cameras.T_WORLD_FIXED) if framed else None

        started = time.perf_counter(), time.thread_time()
        self.senses = replace(
            self.senses, time_s=world.time_s, joints=positions[:7], opening=positions[7:].sum()
        )
        if shot:
            self._track(shot)
        self.send(self.supervisor.step(self.senses))
        spent = time.perf_counter() - started[0], time.thread_time() - started[1]

        if shot and world.time_s > _WARM_UP_S:
            self.outcome.steps_s.append(spent)
            self._score_tracks()
        if shot and task and task.wants_wrist_view:
            pose = world.link_poses()["panda_hand"] @ cameras.T_HAND_WRIST
            depth_m = self._wrist.shoot(world, pose).depth_m
            self.supervisor.eyes.add_wrist(
                View(world.time_s, depth_m, cameras.WRIST, pose), self.senses
            )

    def _track(self, shot: cameras.Shot) -> None:
        time_s, settings = self.world.time_s, self._tracker_settings
        view = View(time_s, shot.depth_m, cameras.FIXED, cameras.T_WORLD_FIXED)
        require_sight(shot.color, view)
        found = detect_spheres(color_mask(shot.color, settings), view, settings)
        tool = self.supervisor.arm.pose(self.senses.joints)[:3, 3]
        tracks = self._tracker.update(time_s, found, tool, settings)
        self.senses = replace(self.senses, tracks=tracks, tracks_time_s=time_s)
        self.supervisor.eyes.add_fixed(view, self.senses)

    def _deliver(self, command: Command | None) -> None:
        if command:
            self.world.arm.follow(np.array([LOOKAHEAD_S]), command.joints[None])
        if command and command.opening is not None:
            self.world.gripper.follow(np.zeros(1), np.array([[command.opening / 2]]))

    def _score_tracks(self) -> None:
        for truth in self.world.sphere_positions():
            errors = (np.linalg.norm(track.state[:3] - truth) for track in self.senses.tracks)
            error = min(errors, default=np.inf)
            self.outcome.tracking_errors_m.append(float(error) if error < _LOST_M else np.inf)

    def _cause(self, task: Task) -> str:
        if self.world.least_clearance_m <= 0:
            return "touched_a_sphere"
        if self.world.hit_fixture:
            return "touched_table_or_basket"
        if not task.is_over:
            return "out_of_time"
        if self.world.object_in_basket:
            return ""
        if task.state == "DONE":
            return "missed_the_basket"
        first = task.setbacks[0] if task.setbacks else task.detail
        words = {"slipped": "slipped", "missed": "grasp_missed", "blocked": "blocked"}
        return next((cause for word, cause in words.items() if word in first), "no_grasp")


class _SlowThinker(Executor):
    """Stands in for the node's worker thread: a result comes a fixed simulated time later."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._jobs: list[tuple[float, Future[Any], Callable[[], Any]]] = []

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._jobs.append((self._world.time_s + _THINKING_S, future, lambda: fn(*args, **kwargs)))
        return future

    def catch_up(self) -> None:
        while self._jobs and self._jobs[0][0] <= self._world.time_s:
            _, future, job = self._jobs.pop(0)
            try:
                future.set_result(job())
            except NoAnswerError as error:
                future.set_exception(error)

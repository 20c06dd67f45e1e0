"""The steps of one pick, as a generator that yields once a control step and returns its ending."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import NoAnswerError
from rovi_objects import Grasp
from rovi_pick.execution.motion import Motion, Step
from rovi_pick.perception.masking import is_within
from rovi_pick.perception.scene import Scene
from rovi_pick.perception.tabletop import Tabletop
from rovi_pick.perception.verification import has_arrived, has_left, is_in_hand, is_still_there
from rovi_pick.planning.grasps import Pick
from rovi_pick.planning.picks import is_blind_to
from rovi_pick.planning.plan import Plan, Planners
from rovi_pick.planning.request import GoalKind
from rovi_pick.robot.manipulator import moved
from rovi_pick.settings import PickSettings

Ending = tuple[str, str]
"""A state and its detail."""

_EMPTY_M = 0.002  # thinner than a cup's wall
_TOO_WIDE_M, _STROKE_M = 0.015, 0.008  # a width seen from the wrist is good to about 5 mm
_RELEASE_GAP_M = 0.02  # frees the object; fingers that opened fully could hit its neighbours
_STEP_BACK_S = 1.5  # for a person to take the object and their hand away
_LOOK_PATIENCE_S = 10.0  # a closer look is not worth waiting longer for
_VERIFYING_LOOKS = 6  # something that moves may hide either place for a few seconds
# Added to the radii: an object never lies quite as planned.
_AT_REST_MARGIN = np.array([0, 0, 0, 0.02])
_SUCCESSES = {
    GoalKind.BASKET: "the object is in the basket",
    GoalKind.TABLE: "the object is at its new place",
    GoalKind.HAND_OVER: "the object was handed over",
}


class _Setback(NoAnswerError):
    """A failure after which it is worth looking again."""


class PickSequence:
    def __init__(
        self,
        plan: Plan,
        scene: Scene,
        planners: Planners,
        worker: Executor,
        settings: PickSettings,
    ) -> None:
        self._plan, self._scene, self._worker, self._settings = plan, scene, worker, settings
        self._arm, self._picks = planners.arm, planners.picks
        self._table_height = planners.table_height
        self.motion = Motion(scene, planners, worker, settings.controller_latency_s)
        self.phase = "RETURNING" if plan.clears_up else "APPROACHING"
        self.pick = plan.pick
        self.motion.opening = 0.0 if plan.clears_up and plan.pick else None
        self.setbacks: list[str] = []
        self.wants_wrist_view = self._is_released = False
        self._uses_wrist = bool(plan.pick and plan.pick.look is not None)
        self._failed: list[Grasp] = []
        self._seen_in_hand = False
        self._before_release: list[CameraCapture] = []

    def release(self) -> None:
        self._is_released = True

    def holds(self) -> bool:
        """As far as the fingers can tell."""
        if not self._arm.mount.joint:
            return self.motion.opening == 0
        return self.motion.gap > _EMPTY_M

    def run(self) -> Generator[Step, None, Ending]:
        plan, motion = self._plan, self.motion
        if plan.pick and not plan.clears_up:
            return (yield from self._pick_and_place(plan.pick))
        if len(plan.rise) > 1:
            yield from motion.leave(plan.rise[::-1])
        if plan.pick:
            yield from self._deliver(plan.pick)
        yield from self._go_home()
        return (yield from self._verify(plan.pick)) if plan.pick else ("READY", "the arm is home")

    def _pick_and_place(self, pick: Pick) -> Generator[Step, None, Ending]:
        while True:
            try:
                if self.setbacks:
                    pick = yield from self._look_again(pick)
                self.motion.opening = self._arm.gripper.max_width
                if self._uses_wrist and pick.look is not None:
                    pick = yield from self._look_closely(pick, pick.look)
                yield from self._take(pick)
                yield from self._deliver(pick)
            except _Setback as setback:
                self.setbacks.append(str(setback))
                self._failed.append(pick.grasp)
            else:
                yield from self._go_home()
                return (yield from self._verify(pick))
            yield from self._go_home()
            if len(self.setbacks) >= self._settings.max_attempts:
                raise NoAnswerError("; then ".join(self.setbacks))

    def _look_again(self, last: Pick) -> Generator[Step, None, Pick]:
        self.phase, park = "LOOKING", self._scene.home
        captures = yield from self._fresh_captures(park)
        on = last, captures, self._scene.grid.field, park, self._failed
        pick: Pick = yield from self._in_background(park, self._picks.plan_retry, *on)
        return pick

    def _look_closely(self, first: Pick, stay: Array) -> Generator[Step, None, Pick]:
        scene = self._scene
        self._adopt(first)
        wrist, deadline_s = None, self.motion.active_s + _LOOK_PATIENCE_S
        while not wrist and self.motion.active_s < deadline_s:
            wrist = yield from self._wrist_view(stay, deadline_s)
        if not wrist or is_blind_to(wrist, first.context.target):
            return first
        fixed = [] if self._settings.cameras == "wrist" else scene.captures_since(-np.inf)
        wrist, seen, target = yield from self._in_background(
            stay, self._picks.align_wrist, first, wrist, fixed
        )
        voxels = yield from self._in_background(stay, scene.grid.voxels_in, wrist, seen.raised)
        scene.add_voxels(*voxels)
        on_seen = first, target, seen, scene.grid.field, self._failed
        pick: Pick = yield from self._in_background(stay, self._picks.refine_from_wrist, *on_seen)
        return pick

    def _wrist_view(
        self, stay: Array, deadline_s: float
    ) -> Generator[Step, None, CameraCapture | None]:
        """None if the arm had to give way first, or has not got there by the deadline."""
        motion, scene, self.phase = self.motion, self._scene, "APPROACHING"
        yield from motion.travel(
            stay,
            lambda: (motion.is_at(stay) and motion.has_caught_up) or motion.active_s > deadline_s,
        )
        self.phase, self.wants_wrist_view = "LOOKING", True
        since_s = scene.state.time_s + self._settings.stamp_delay_s + scene.history.reports.repeat_s

        def seen_or_displaced() -> bool:
            if scene.state.time_s > since_s + self._settings.give_up_after_s:
                raise NoAnswerError("the wrist camera sends no depth")
            return bool(scene.wrist_since(since_s)) or not motion.is_at(stay)

        yield from motion.travel(stay, seen_or_displaced)
        self.wants_wrist_view = False
        return scene.wrist_since(since_s) if motion.is_at(stay) else None

    def _take(self, pick: Pick) -> Iterator[Step]:
        motion, scene, self.phase = self.motion, self._scene, "GRASPING"
        self._adopt(pick)
        yield from motion.set_fingers(pick.grasp.opening, pick.line_in[0])
        reached = yield from motion.visit(pick.line_in, 0.0, pick.load, pick.context.field)
        gripped, opening = reached and self.holds(), motion.gap
        if gripped and opening > max(
            pick.grasp.width + _TOO_WIDE_M, pick.grasp.opening - _STROKE_M
        ):
            raise NoAnswerError(
                f"the fingers stopped at {1000 * opening:.0f} mm, short of an object of "
                f"{1000 * pick.grasp.width:.0f} mm"
            )
        if gripped:
            scene.carry(pick.load, pick.T_base_tool)
            self.phase = "CARRYING"
        yield from motion.leave(pick.line_in)
        if not gripped:
            raise _Setback("the grasp missed" if reached else "the way in was blocked")

    def _deliver(self, pick: Pick) -> Iterator[Step]:
        motion, scene, self.phase = self.motion, self._scene, "CARRYING"
        # Fingers that wrap round an object report less than its width.
        opening = min(
            max(motion.gap, pick.grasp.width) + _RELEASE_GAP_M, self._arm.gripper.max_width
        )
        self._before_release = scene.captures_since(-np.inf)
        self._adopt(pick)
        if not self._arm.mount.joint:
            yield from self._require_object_gone(pick)
        if pick.goal.kind is GoalKind.HAND_OVER:
            yield from self._hand_over(pick, opening)
            return
        line, field = pick.line_down, pick.context.field
        released = yield from motion.visit(line, opening, pick.load, field, self.holds)
        if not released and self.holds():
            raise NoAnswerError(f"the way down to {pick.goal.in_words} is blocked")
        scene.carry(None)
        self.phase = "RETURNING"
        yield from motion.leave(line)
        if not released:
            raise _Setback("the object slipped")

    def _require_object_gone(self, pick: Pick) -> Iterator[Step]:
        """Fingers that report nothing have missed if the object is seen in its old place."""
        if self._settings.cameras == "wrist":
            return
        yield from self.motion.travel(stay := pick.line_down[0])
        captures = yield from self._fresh_captures(stay)

        def has_missed() -> bool:
            after = Tabletop.merged(captures, self._table_height)
            return is_still_there(pick.context.target, after)

        if (yield from self._in_background(stay, has_missed)):
            self._scene.carry(None)
            raise _Setback("the grasp missed")

    def _hand_over(self, pick: Pick, opening: float) -> Iterator[Step]:
        """The arm does not dodge here, for the hand that comes is welcome."""
        motion, scene, (joints,) = self.motion, self._scene, pick.line_down
        yield from motion.travel(joints, lambda: motion.is_at(joints) or not self.holds())
        if not self.holds():
            scene.carry(None)
            raise _Setback("the object slipped")
        still, since_s = (
            Step(joints, joints[None]),
            scene.state.time_s + self._settings.stamp_delay_s,
        )
        is_watched = self._settings.cameras != "wrist"
        while not (captures := scene.captures_since(since_s)) and is_watched:
            yield still
        look = self._worker.submit(self._is_in_hand, pick, captures)
        self.phase = "HANDING_OVER"
        while not (look.done() and (self._is_released or not self.holds())):
            yield still
        self._seen_in_hand, self.phase = look.result(), "RETURNING"
        scene.carry(None)
        yield from motion.grip(opening, joints)
        until_s = motion.active_s + _STEP_BACK_S
        while motion.active_s < until_s:
            yield still

    def _is_in_hand(self, pick: Pick, captures: list[CameraCapture]) -> bool:
        (joints,), arm = pick.line_down, self._arm
        if not captures:  # it is too near for the only camera, and the fingers must tell
            return bool(arm.mount.joint)
        points = Tabletop.merged(
            [replace(each, mask=each.mask[:0]) for each in captures], self._table_height
        ).raised
        points = points[is_within(points, moved(pick.load, arm.pose(joints)), 0.0)]
        return is_in_hand(pick.context.target, points, arm.surface(joints)[0])

    def _verify(self, pick: Pick) -> Generator[Step, None, Ending]:
        self.phase, target = "VERIFYING", pick.context.target
        handed = pick.goal.kind is GoalKind.HAND_OVER
        left, arrived = False, handed and self._seen_in_hand

        def judge(captures: list[CameraCapture]) -> tuple[bool, bool]:
            after, befores = Tabletop.merged(captures, self._table_height), [target.tabletop]
            if not self._plan.clears_up:
                befores.append(self._plan.tabletop)
            if self._before_release:
                befores.append(Tabletop.merged(self._before_release, self._table_height))
            arrival = not handed and has_arrived(target, befores, after, pick.arrival)
            return has_left(target, after), arrival

        if handed and not self._is_released:
            return "UNVERIFIED", "the object left the fingers before its release was asked for"
        for _ in range(_VERIFYING_LOOKS):
            captures = yield from self._fresh_captures(self._scene.home)
            evidence = yield from self._in_background(self._scene.home, judge, captures)
            left, arrived = left or evidence[0], arrived or evidence[1]
            if left and arrived:
                return "DONE", _SUCCESSES[pick.goal.kind]
        doubt = f"arrive at {pick.goal.in_words}" if left else "leave its place"
        return "UNVERIFIED", f"the fingers opened, but the object was not seen to {doubt}"

    def _go_home(self) -> Iterator[Step]:
        self.phase = "RETURNING"
        yield from self.motion.travel(self._scene.home)

    def _fresh_captures(self, stay: Array) -> Generator[Step, None, list[CameraCapture]]:
        since_s = self._scene.state.time_s
        yield from self.motion.travel(stay, lambda: bool(self._scene.captures_since(since_s)))
        return self._scene.captures_since(since_s)

    def _in_background(
        self, stay: Array, work: Callable[..., Any], *on: object
    ) -> Generator[Step, None, Any]:
        """On the worker, while the arm stays and gives way."""
        result = self._worker.submit(work, *on)
        yield from self.motion.travel(stay, result.done)
        try:
            return result.result()
        except NoAnswerError as error:
            raise _Setback(str(error)) from None

    def _adopt(self, pick: Pick) -> None:
        poses = pick.T_base_tool, self._arm.pose(pick.line_down[-1])
        places = poses[: 1 + (pick.goal.kind is not GoalKind.HAND_OVER)]
        self.pick = pick
        spheres = np.vstack([moved(pick.load, T) for T in places])
        self._scene.expect_object_in(spheres + _AT_REST_MARGIN)

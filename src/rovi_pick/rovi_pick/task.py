"""One pick and place, from the confirmed plan to the arm back at home, a control step at a time."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_objects.gripper import Grasp
from rovi_pick import panda
from rovi_pick.arm import Arm
from rovi_pick.control import LOOKAHEAD_S, joint_velocity, limit_acceleration
from rovi_pick.eyes import Eyes
from rovi_pick.grasping import Pick, bounds_of
from rovi_pick.motion import Motion, Senses, Step
from rovi_pick.plan import Plan
from rovi_pick.settings import PickSettings

_EMPTY_M = 0.002
_RELEASE_GAP_M = 0.01
_STUCK_RAD = 0.01
_STUCK_SPEED_RAD_S = 0.2
_PATIENCE_S = 5.0


@dataclass(frozen=True, eq=False)
class Command:
    time_s: float
    joints: Array
    """To be reached in `LOOKAHEAD_S`, and then held."""
    opening: float | None
    path: list[Array]
    """The tool's poses from here on, as now planned."""


class Task:
    """`state` and `detail` say what it is doing; it is over at DONE, FAILED or STOPPED."""

    def __init__(
        self,
        plan: Plan,
        arm: Arm,
        eyes: Eyes,
        thinker: Executor,
        settings: PickSettings,
        senses: Senses,
    ) -> None:
        self._arm, self._eyes, self._thinker, self._settings = arm, eyes, thinker, settings
        self._motion = Motion(arm, settings, senses)
        picks = None if plan.clears_up else plan.pick
        self._script = self._pick_and_place(picks) if picks else self._clear_up(plan)
        self._velocity = np.zeros(len(panda.JOINTS))
        self._last_move = senses
        self._failed: list[Grasp] = []
        self._phase = self.state = "APPROACHING" if picks else "RETURNING"
        self.detail = ""
        self.setbacks: list[str] = []
        self.pick = plan.pick
        self.wants_wrist_view = False

    @property
    def is_over(self) -> bool:
        return self.state in ("DONE", "FAILED", "STOPPED")

    def carried(self, senses: Senses) -> Pick | None:
        """The pick whose object is in the fingers, as far as they can tell."""
        return self.pick if self._motion.opening == 0 and senses.opening > _EMPTY_M else None

    def step(self, senses: Senses) -> Command:
        period_s, self._motion.senses = senses.time_s - self._motion.senses.time_s, senses
        age_s = senses.tracks_age_s
        if period_s < 0:
            return self.end("FAILED", "time jumped back")
        if age_s > self._settings.give_up_after_s:
            return self.end(
                "FAILED", f"no obstacle tracks for {self._settings.give_up_after_s:g} s"
            )
        if age_s > self._settings.stale_after_s:
            self.state, self.detail = "STALE", "the arm stands still until obstacle tracks return"
            return self._halt()
        self._motion.active_s += period_s
        try:
            self._require_following(senses)
            step = next(self._script)
        except StopIteration as finish:
            return self.end("DONE", finish.value)
        except NoAnswerError as error:
            return self.end("FAILED", str(error))
        except Exception as error:
            # The script is dead, and at the next step would seem to have finished.
            self.end("FAILED", f"internal error: {error!r}")
            raise
        self.state = "WAITING" if step.waiting else self._phase
        self.detail = (
            f"for a safe way while {self._phase.lower()}" if step.waiting else self._attempt()
        )
        wanted = joint_velocity(self._arm, senses.joints, self._arm.pose(step.aim), step.aim)
        self._velocity = limit_acceleration(wanted, self._velocity, period_s)
        aim = np.clip(senses.joints + LOOKAHEAD_S * self._velocity, self._arm.low, self._arm.high)
        return Command(
            senses.time_s, aim, self._motion.opening, list(map(self._arm.pose, step.path))
        )

    def end(self, state: str, detail: str) -> Command:
        self.state, self.detail, self.wants_wrist_view = state, detail, False
        return self._halt()

    def _pick_and_place(self, pick: Pick) -> Generator[Step, None, str]:
        while True:
            try:
                if self.setbacks:
                    pick = yield from self._look_from_home()
                pick = yield from self._look_closely(pick)
                yield from self._take(pick)
                yield from self._deliver(pick)
            except _Setback as setback:
                self.setbacks.append(str(setback))
                self._failed.append(pick.grasp)
            else:
                yield from self._go_home()
                return "the object is in the basket"
            yield from self._go_home()
            if len(self.setbacks) >= self._settings.max_attempts:
                raise NoAnswerError("; then ".join(self.setbacks))

    def _clear_up(self, plan: Plan) -> Generator[Step, None, str]:
        motion, carried = self._motion, plan.pick
        if carried:
            motion.load, motion.opening = carried.load, 0.0
        if len(plan.rise) > 1:
            yield from motion.leave(plan.rise[::-1])
        if carried:
            yield from self._deliver(carried)
        yield from self._go_home()
        return "the object is in the basket" if carried else "the arm is home"

    def _look_from_home(self) -> Generator[Step, None, Pick]:
        self._phase, since_s = "LOOKING", self._motion.senses.time_s

        def seen() -> bool:
            self._require_frames("fixed", since_s)
            return bool(self._eyes.fixed_since(since_s))

        yield from self._motion.travel(panda.HOME, seen)
        sightings = self._eyes.fixed_since(since_s)
        return (yield from self._think(panda.HOME, self._eyes.first_look, sightings, self._failed))

    def _look_closely(self, first: Pick) -> Generator[Step, None, Pick]:
        motion, eyes = self._motion, self._eyes
        self._adopt(first)
        while True:
            self._phase = "APPROACHING"
            yield from motion.travel(first.look)
            self._phase, self.wants_wrist_view, since_s = "LOOKING", True, motion.senses.time_s
            motion.opening = panda.MAX_OPENING_M

            def seen_or_displaced(since_s: float = since_s) -> bool:
                self._require_frames("wrist", since_s)
                fresh = eyes.wrist is not None and eyes.wrist.view.time_s >= since_s
                return fresh or not motion.is_at(first.look)

            yield from motion.travel(first.look, seen_or_displaced)
            self.wants_wrist_view = False
            if motion.is_at(first.look):
                return (
                    yield from self._think(
                        first.look, eyes.second_look, eyes.wrist, first, self._failed
                    )
                )

    def _think(
        self, stay: Array, look: Callable[..., Pick], *on: object
    ) -> Generator[Step, None, Pick]:
        result: Future[Pick] = self._thinker.submit(look, *on)
        yield from self._motion.travel(stay, result.done)
        try:
            return result.result()
        except NoAnswerError as error:
            raise _Setback(str(error)) from None

    def _take(self, pick: Pick) -> Iterator[Step]:
        motion, self._phase = self._motion, "GRASPING"
        self._adopt(pick)
        motion.opening = pick.grasp.opening
        reached = yield from motion.visit(pick.line_in, 0.0, pick.load)
        gripped = reached and self._holds()
        if gripped:
            motion.boxes, motion.load, self._phase = pick.neighbours, pick.load, "CARRYING"
        yield from motion.leave(pick.line_in)
        if not gripped:
            raise _Setback("the grasp missed" if reached else "the way in was blocked")

    def _deliver(self, pick: Pick) -> Iterator[Step]:
        motion, self._phase = self._motion, "CARRYING"
        opening = min(
            max(pick.grasp.opening, motion.senses.opening + _RELEASE_GAP_M), panda.MAX_OPENING_M
        )
        released = yield from motion.visit(pick.line_down, opening, pick.load, self._holds)
        if not released and self._holds():
            raise NoAnswerError("the way down into the basket is blocked")
        motion.load, self._phase = None, "RETURNING"
        yield from motion.leave(pick.line_down)
        if not released:
            raise _Setback("the object slipped")

    def _go_home(self) -> Iterator[Step]:
        self._phase = "RETURNING"
        yield from self._motion.travel(panda.HOME)

    def _adopt(self, pick: Pick) -> None:
        self.pick, self._motion.boxes = pick, [bounds_of(pick.model.points), *pick.neighbours]

    def _holds(self) -> bool:
        return self._motion.senses.opening > _EMPTY_M

    def _attempt(self) -> str:
        return f"attempt {len(self.setbacks) + 1}, as {self.setbacks[-1]}" if self.setbacks else ""

    def _halt(self) -> Command:
        senses, self._velocity = self._motion.senses, np.zeros_like(self._velocity)
        return Command(senses.time_s, senses.joints, None, [])

    def _require_frames(self, camera: str, since_s: float) -> None:
        if self._motion.senses.time_s > since_s + self._settings.give_up_after_s:
            raise NoAnswerError(f"the {camera} camera sends no depth")

    def _require_following(self, senses: Senses) -> None:
        moved = np.abs(senses.joints - self._last_move.joints).max() > _STUCK_RAD
        if moved or np.abs(self._velocity).max() < _STUCK_SPEED_RAD_S:
            self._last_move = senses
        elif senses.time_s > self._last_move.time_s + _PATIENCE_S:
            raise NoAnswerError("the arm does not follow its commands")


class _Setback(NoAnswerError):
    """A failure after which it is worth looking again."""

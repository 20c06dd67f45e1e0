"""One confirmed plan at work: the guards round its script, and the command of each step."""

from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_pick.execution.script import Script
from rovi_pick.perception.scene import Scene
from rovi_pick.planning.grasps import Pick
from rovi_pick.planning.plan import Plan, Planners
from rovi_pick.robot.control import LOOKAHEAD_S, joint_velocity, limit_acceleration
from rovi_pick.robot.state import StallMonitor
from rovi_pick.settings import PickSettings

ENDINGS = ("DONE", "UNVERIFIED", "READY", "FAILED", "STOPPED")


@dataclass(frozen=True, eq=False)
class Command:
    joints: Array | None = None
    """To be reached in `LOOKAHEAD_S`, and then held. None means: brake."""
    opening: float | None = None
    """None leaves the fingers as they are."""
    path: Array = field(default_factory=lambda: np.empty((0, 0)))
    """Rows of joints from here on, as now planned."""


class Task:
    """`state` and `detail` say what it is doing, until the state is one of `ENDINGS`."""

    def __init__(
        self,
        plan: Plan,
        scene: Scene,
        planners: Planners,
        worker: Executor,
        settings: PickSettings,
    ) -> None:
        self._scene, self._arm, self._settings = scene, planners.arm, settings
        self.script = Script(plan, scene, planners, worker, settings)
        self._steps, self._time_s = self.script.run(), scene.state.time_s
        self._stalls = StallMonitor(self._arm, settings.controller_latency_s)
        self._velocity = np.zeros(len(self._arm.joints))
        self._calibration = scene.calibration
        self.state, self.detail = self.script.phase, ""

    @property
    def is_over(self) -> bool:
        return self.state in ENDINGS

    @property
    def carried(self) -> Pick | None:
        """The pick whose object is in the fingers, as far as they can tell."""
        script, opening = self.script, self._scene.state.opening
        closed = (
            script.pick
            and script.motion.opening == 0
            and opening < script.pick.grasp.opening - 1e-3
        )
        return script.pick if closed and script.holds() else None

    def step(self) -> Command:
        state, script, settings = self._scene.state, self.script, self._settings
        period_s, self._time_s = state.time_s - self._time_s, state.time_s
        if period_s < 0:
            return self.end("FAILED", "time jumped back")
        if not self._scene.is_calibrated_as(self._calibration):
            return self.end("FAILED", "the fixed camera has moved or changed")
        age_s, source = self._scene.staleness()
        if age_s > settings.give_up_after_s:
            return self.end("FAILED", f"no {source} for {settings.give_up_after_s:g} s")
        if age_s > settings.stale_after_s:
            self.state, self.detail = "STALE", f"the arm stands still for lack of {source}"
            return self._brake()
        if fault := self._stalls.fault(state):
            return self.end("FAILED", f"the arm is blocked, or does not follow: {fault}")
        script.motion.active_s += period_s
        try:
            step = next(self._steps)
        except StopIteration as finish:
            return self.end(*finish.value)
        except NoAnswerError as error:
            return self.end("FAILED", str(error))
        except Exception as error:
            # The script is dead, and at the next step would seem to have finished.
            self.end("FAILED", f"internal error: {error!r}")
            raise
        self.state = "WAITING" if step.waiting else script.phase
        self.detail = (
            f"for a safe way while {script.phase.lower()}" if step.waiting else self._note()
        )
        wanted = joint_velocity(self._arm, state.joints, self._arm.pose(step.aim), step.aim)
        self._velocity = limit_acceleration(wanted, self._velocity, period_s)
        aim = np.clip(state.joints + LOOKAHEAD_S * self._velocity, self._arm.low, self._arm.high)
        self._stalls.note(state, aim)
        return Command(aim, script.motion.opening, step.path)

    def end(self, state: str, detail: str) -> Command:
        self.state, self.detail, self.script.wants_wrist_view = state, detail, False
        self._scene.at_rest = self._scene.at_rest[:0]
        return self._brake()

    def _note(self) -> str:
        if self.script.phase == "HANDING_OVER":
            return "hold the object, and ask for its release"
        setbacks = self.script.setbacks
        return f"attempt {len(setbacks) + 1}, as {setbacks[-1]}" if setbacks else ""

    def _brake(self) -> Command:
        self._velocity = np.zeros_like(self._velocity)
        self._stalls.note(self._scene.state, self._scene.state.joints)
        return Command()

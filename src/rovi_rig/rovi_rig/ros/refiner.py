"""The `rig_refiner` node: capture, solve in a worker, store, and publish to TF."""

import threading
import time
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from itertools import chain, count
from pathlib import Path
from typing import Any, TypeVar

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rovi_core.calibrations.rig import JOB, POSES, Placement, read_placements, write_placements
from rovi_core.calibrations.store import parse_pairs
from rovi_core.camera import CameraCapture
from rovi_core.errors import InputError, NoAnswerError, RoviError
from rovi_core.progress import Counted
from rovi_core.writers.storage import calibration_folder, timestamp
from rovi_rig import report
from rovi_rig.files.rig_file import write_rig
from rovi_rig.refine import Refinement, refine
from rovi_rig.ros.capture import RigStreams
from rovi_rig.ros.display import before_and_after
from rovi_rig.ros.links import Links, Start
from rovi_rig.settings import NodeSettings
from rovi_rig.verification.agreement import check_agreement
from rovi_ros.evidence import facts_of
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.state import ERROR, OK, WARN, Fact, StateReporter, steady_clock

Result = TypeVar("Result")
_POLL_S = 0.05
_TF_PERIOD_S = 0.5
_CHECK_FRAMES = 3


class RigRefiner(Node):
    def __init__(self) -> None:
        super().__init__("rig_refiner")
        self._parameters_in_use = Parameters(self, NodeSettings)
        self._cameras = list(dict.fromkeys(self._settings.cameras))
        self._state = StateReporter(self, "rig/state")
        self._links = Links(self, self._cameras, self._settings.world_frame)
        self._store = calibration_folder(JOB) / POSES
        self._before = self.create_publisher(MarkerArray, "rig/before", LATCHED)
        self._after = self.create_publisher(MarkerArray, "rig/after", LATCHED)
        self._captured: tuple[datetime, dict[str, CameraCapture]] | None = None
        """The capture that the last run solved, until it is saved or outdated."""
        self._in_force: list[str] | None = None
        self._busy, self._stopping, self._worker = False, threading.Event(), ThreadPoolExecutor(1)
        self._checked_at, self._checking, self._check_warned = time.monotonic(), False, False

        jobs = {"refine": self._refine, "save_capture": self._save_capture, "reset": self._reset}
        for name, job in jobs.items():
            # Reentrant, so that a second call is answered at once, and not run after the first.
            group = ReentrantCallbackGroup()
            self.create_service(Trigger, f"rig/{name}", self._serving(job), callback_group=group)
        group = ReentrantCallbackGroup()
        self.create_service(Trigger, "rig/check", self._serve_check, callback_group=group)
        self.create_service(Trigger, "rig/stop", self._stop)
        self.create_timer(_TF_PERIOD_S, self._check_if_due, group, steady_clock())
        self.create_timer(_TF_PERIOD_S, self._keep_tf, clock=steady_clock())
        self._restore()

    def destroy_node(self) -> None:
        self._stopping.set()
        self._worker.shutdown()
        super().destroy_node()

    @property
    def _settings(self) -> NodeSettings:
        return self._parameters_in_use.current

    async def _refine(self) -> str:
        settings = self._settings
        self._state.set("CAPTURING", ", ".join(self._cameras))
        views, starts, notes = await self._capture()
        self._captured = datetime.now(), views
        result = await self._in_worker(refine, views, settings, "z", self._show_progress)
        shown = (views, result.poses, settings.band_height, settings.world_frame)
        before, after = await self._in_worker(before_and_after, *shown)

        self._require_running()
        if settings.search and not result.trusted:
            raise NoAnswerError(
                "; ".join([report.summary(result), *notes, *report.warnings(result)])
            )
        self._adopt(
            self._links.placements | _placements(result, starts, settings), report.meta_of(result)
        )
        self._before.publish(before)
        self._after.publish(after)

        notes += report.warnings(result)
        notes += [
            f"{name}_link has another publisher, which should publish {name}_mount instead"
            for name in self._links.contested
        ]
        message = "; ".join([report.summary(result), *notes])
        verdicts = (f"{name} is {report.verdict_of(result, name)}" for name in result.trusted)
        self._report("; ".join([message, *verdicts]), warn=bool(notes))
        return message

    async def _save_capture(self) -> str:
        """It leaves the state alone, which may be an alarm."""
        taken, views = self._captured or (datetime.now(), (await self._capture())[0])
        folder = Path(self._settings.capture_folder or self._store.parent).expanduser().absolute()
        stem = f"{taken:capture-%Y%m%d-%H%M%S}"
        names = chain([stem], (f"{stem}-{number}" for number in count(2)))
        path = next(folder / name for name in names if not (folder / name).exists()) / "rig.json"
        await self._in_worker(write_rig, path, views)
        self._captured = None
        return str(path)

    async def _reset(self) -> str:
        self._adopt({}, {})
        self._in_force = None
        return "the cameras are back at their rough poses"

    async def _capture(self) -> tuple[dict[str, CameraCapture], dict[str, Start], list[str]]:
        """The views, where each camera was in TF, and why any was left out."""
        views, starts, notes = await self._grab(self._cameras, self._settings.frames)
        if not views:
            raise NoAnswerError("; ".join(notes) or "the parameter 'cameras' is empty")
        return views, starts, notes

    async def _grab(
        self, cameras: list[str], frames: int
    ) -> tuple[dict[str, CameraCapture], dict[str, Start], list[str]]:
        settings = self._settings
        capture = RigStreams(
            self, cameras, frames, settings.capture_timeout_s, settings.still_images
        )
        await self._until(lambda: capture.finished() or self._stopping.is_set())
        capture.close()
        self._require_running()
        views, starts, notes = {}, {}, []
        for name, camera in capture.cameras.items():
            try:
                camera.require_data()
                pose, starts[name] = self._links.start(name, camera.frame_id, settings.search)
                views[name] = await self._in_worker(camera.view, pose)
            except RoviError as error:
                notes.append(f"{name} is left out: {error}")
        return views, starts, notes

    async def _check(self) -> tuple[bool, str]:
        """Whether all the trusted cameras agree, and the findings. It moves nothing."""
        placements = self._links.placements
        cameras = [c for c in self._cameras if self._links.refined(c) and placements[c].trusted]
        if len(cameras) < 2:
            return False, "fewer than two cameras have a trusted pose; call rig/refine with icp on"
        views, _, notes = await self._grab(cameras, _CHECK_FRAMES)
        for name, view in views.items():
            views[name] = replace(view, depth_m=view.depth_m / placements[name].depth_scale)
        agreement = await self._in_worker(check_agreement, views, self._settings.check_tolerance_m)
        if self._busy or placements is not self._links.placements:
            return False, "the poses are being refined"
        findings = "; ".join([*report.agreement_findings(agreement), *notes])
        if agreement.moved:
            self._captured = None
            moved = [("moved", True, name) for each in agreement.moved for name in each]
            self._state.set("BUMPED", f"{findings}; call rig/refine", ERROR, evidence=moved)
        elif findings and self._state.name != "BUMPED":
            self._report(findings, warn=True)
        elif not findings and (self._state.name == "BUMPED" or self._check_warned):
            self._report(f"{', '.join(cameras)} agree")
        self._check_warned = bool(findings)
        return not findings, findings or f"{', '.join(cameras)} agree"

    async def _serve_check(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        if self._busy or self._checking:
            reply.message = f"busy with an earlier call ({self._state.name})"
            return reply
        self._checking = True
        try:
            reply.success, reply.message = await self._check()
        except Exception as error:
            reply.message = self._described(error)
        self._checked_at, self._checking = time.monotonic(), False
        return reply

    async def _check_if_due(self) -> None:
        if 0 < self._settings.check_period_s < time.monotonic() - self._checked_at:
            await self._serve_check(Trigger.Request(), Trigger.Response())

    def _stop(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        if self._busy:
            self._stopping.set()
        reply.success, reply.message = True, "stopping" if self._busy else "nothing is running"
        return reply

    def _adopt(self, placements: dict[str, Placement], evidence: dict[str, Any]) -> None:
        """Disk first: TF never shows what a restart would lose."""
        write_placements(self._store, self._settings.world_frame, placements, evidence)
        self._links.placements = placements
        self._links.publish()
        self._in_force = list(filter(self._links.refined, self._cameras))

    def _restore(self) -> None:
        try:
            if self._store.exists():
                self._links.placements = read_placements(self._store, self._settings.world_frame)
        except (InputError, OSError) as error:
            self._state.set(
                "FAILED", f"{error}; the rough poses hold until rig/refine", ERROR, "bad_store"
            )
            self._in_force = []
        self._keep_tf()

    def _keep_tf(self) -> None:
        """Publish the links, and say so whenever other results than before are in force."""
        self._links.publish()
        in_force = list(filter(self._links.refined, self._cameras))
        if self._busy or in_force == self._in_force:
            return
        self._in_force = in_force
        if stale := [c for c in self._cameras if c in self._links.placements and c not in in_force]:
            detail = f"the rough pose of {', '.join(stale)} has changed; call rig/refine"
            self._state.set("UNREFINED", detail, WARN, "rough_pose_changed")
        elif in_force:
            placements = {name: self._links.placements[name] for name in in_force}
            evidence = (f"{name} is {each.evidence}" for name, each in placements.items())
            self._report("; ".join([f"stored poses of {', '.join(in_force)}", *evidence]))
        else:
            self._state.set("UNREFINED", "call rig/refine", WARN)

    def _report(self, detail: str, warn: bool = False) -> None:
        """The state of the poses that are in force."""
        placed = {name: each for name in self._cameras if (each := self._links.refined(name))}
        trust = [each.trusted for each in placed.values()]
        reason = "untrusted_camera" if not all(trust) else "warnings" if warn else ""
        if not reason and len(placed) < len(self._cameras):
            reason = "camera_left_out"
        name, level = "REFINED" if any(trust) else "UNTRUSTED", WARN if reason else OK
        self._state.set(name, detail, level, reason * any(trust), evidence=self._facts())

    def _facts(self) -> list[Fact]:
        placed = ((name, self._links.refined(name)) for name in self._cameras)
        return [f for name, p in placed if p for f in facts_of(name, p.evidence, p.trusted)]

    def _serving(self, job: Callable[[], Awaitable[str]]) -> Callable[..., Awaitable[Any]]:
        async def serve(_: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
            if self._busy:
                reply.message = f"busy with an earlier call ({self._state.name})"
                return reply
            self._busy = True
            try:
                reply.message, reply.success = await job(), True
            except Exception as error:
                reply.message = (
                    f"{self._described(error)}; TF and the stored poses are as they were"
                )
                if self._state.name != "BUMPED":
                    self._state.set("FAILED", reply.message, ERROR, evidence=self._facts())
            self._busy = False
            self._stopping.clear()
            return reply

        return serve

    def _described(self, error: Exception) -> str:
        if not isinstance(error, RoviError):
            self.get_logger().error(traceback.format_exc())
        return str(error)

    def _require_running(self) -> None:
        if self._stopping.is_set():
            raise NoAnswerError("it was stopped")

    def _show_progress(self, detail: str) -> None:
        self._require_running()
        count = (detail.done, detail.total) if isinstance(detail, Counted) else (0, 0)
        self._state.set("SOLVING", detail, progress=count)

    async def _in_worker(self, work: Callable[..., Result], *arguments: Any) -> Result:
        task = self._worker.submit(work, *arguments)
        await self._until(task.done)
        return task.result()

    async def _until(self, condition: Callable[[], bool]) -> None:
        """Let the executor go on with its other work until the condition holds."""
        met = Future(executor=self.executor)

        def poll() -> None:
            if not met.done() and condition():
                met.set_result(None)

        timer = self.create_timer(_POLL_S, poll, clock=steady_clock())
        await met
        self.destroy_timer(timer)


def _placements(
    result: Refinement, starts: dict[str, Start], settings: NodeSettings
) -> dict[str, Placement]:
    """What goes to TF. Of a search, that is only what it stands behind."""
    moved = result.floors.keys() | (result.alignment.poses.keys() if result.alignment else ())
    date, serials = timestamp(), parse_pairs(settings.serials)
    return {
        name: replace(
            starts[name].placed_at(result.poses[name]),
            trusted=verdict.trusted,
            depth_scale=verdict.depth_scale or 1.0,
            date=date,
            serial=serials.get(name, ""),
            reason=verdict.reason,
            uncertainty_mm=report.uncertainty_of(verdict)[0],
            uncertainty_deg=report.uncertainty_of(verdict)[1],
        )
        for name, verdict in result.verdicts.items()
        if verdict.trusted or (name in moved and not settings.search)
    }

"""The `rig_refiner` node: capture, solve in a worker, store, and publish to TF."""

import threading
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rovi_core.errors import InputError, NoAnswerError, RoviError
from rovi_core.storage import calibration_folder
from rovi_core.transforms import invert
from rovi_rig import report
from rovi_rig.capture import CameraCapture
from rovi_rig.files.rig_file import write_rig
from rovi_rig.files.store import Placement, read_placements, write_placements
from rovi_rig.refine import refine
from rovi_rig.ros.capture import Capture
from rovi_rig.ros.display import before_and_after
from rovi_rig.ros.links import Links
from rovi_rig.settings import NodeSettings
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.state import ERROR, OK, WARN, StateReporter, steady_clock

Result = TypeVar("Result")
_POLL_S = 0.05
_TF_PERIOD_S = 0.5


class RigRefiner(Node):
    def __init__(self) -> None:
        super().__init__("rig_refiner")
        self._parameters_in_use = Parameters(self, NodeSettings)
        self._cameras = list(dict.fromkeys(self._settings.cameras))
        self._state = StateReporter(self, "rig/state")
        self._links = Links(self, self._cameras, self._settings.world_frame)
        self._store = calibration_folder("rig") / "poses.yaml"
        self._before = self.create_publisher(MarkerArray, "rig/before", LATCHED)
        self._after = self.create_publisher(MarkerArray, "rig/after", LATCHED)
        self._views: dict[str, CameraCapture] = {}
        self._in_force: list[str] | None = None
        self._busy, self._stopping, self._worker = False, threading.Event(), ThreadPoolExecutor(1)

        jobs = {"refine": self._refine, "save_capture": self._save_capture, "reset": self._reset}
        for name, job in jobs.items():
            # Reentrant, so that a second call is answered at once, and not run after the first.
            group = ReentrantCallbackGroup()
            self.create_service(Trigger, f"rig/{name}", self._serving(job), callback_group=group)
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
        starts, notes = await self._capture()
        views = self._views
        result = await self._in_worker(refine, views, settings, "z", self._show_progress)
        shown = (views, result.poses, settings.band_height, settings.world_frame)
        before, after = await self._in_worker(before_and_after, *shown)

        placements = dict(self._links.placements)
        for name in result.floors:
            motion = result.poses[name] @ invert(views[name].T_world_optical)
            placements[name] = self._links.moved(starts[name], motion)
        self._adopt(placements, report.meta_of(result))
        self._before.publish(before)
        self._after.publish(after)

        notes += report.warnings(result)
        notes += [
            f"{name}_link has another publisher, which should publish {name}_mount instead"
            for name in self._links.contested
        ]
        message = "; ".join([report.summary(result), *notes])
        self._state.set("REFINED", message, WARN if notes else OK)
        return message

    async def _save_capture(self) -> str:
        if not self._views:
            await self._capture()
            self._in_force = None
        folder = Path(self._settings.capture_folder or self._store.parent).expanduser()
        path = folder.absolute() / f"{datetime.now():capture-%Y%m%d-%H%M%S}" / "rig.json"
        await self._in_worker(write_rig, path, self._views)
        return str(path)

    async def _reset(self) -> str:
        self._adopt({}, {})
        self._in_force = None
        return "the cameras are back at their rough poses"

    async def _capture(self) -> tuple[dict[str, Placement], list[str]]:
        """Fill `_views`. Returns where each camera was in TF, and why any was left out."""
        self._state.set("CAPTURING", ", ".join(self._cameras))
        settings = self._settings
        capture = Capture(self, self._cameras, settings.frames, settings.capture_timeout_s)
        await self._until(capture.finished)
        capture.close()
        views, starts, notes = {}, {}, []
        for name, camera in capture.cameras.items():
            try:
                camera.require_data()
                pose, starts[name] = self._links.start(name, camera.frame_id)
                views[name] = await self._in_worker(camera.view, pose)
            except RoviError as error:
                notes.append(f"{name} is left out: {error}")
        if not views:
            raise NoAnswerError("; ".join(notes) or "the parameter 'cameras' is empty")
        self._views = views
        return starts, notes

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
            self._state.set("FAILED", f"{error}; the rough poses hold until /rig/refine", ERROR)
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
            detail = f"the rough pose of {', '.join(stale)} has changed; call /rig/refine"
            self._state.set("UNREFINED", detail, WARN)
        elif in_force:
            self._state.set("REFINED", f"stored poses of {', '.join(in_force)}")
        else:
            self._state.set("UNREFINED", "call /rig/refine", WARN)

    def _serving(self, job: Callable[[], Awaitable[str]]) -> Callable[..., Awaitable[Any]]:
        async def serve(_: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
            if self._busy:
                reply.message = f"busy with an earlier call ({self._state.name})"
                return reply
            self._busy = True
            try:
                reply.message, reply.success = await job(), True
            except Exception as error:
                if not isinstance(error, RoviError):
                    self.get_logger().error(traceback.format_exc())
                reply.message = f"{error}; TF and the stored poses are as they were"
                self._state.set("FAILED", reply.message, ERROR)
            self._busy = False
            return reply

        return serve

    def _show_progress(self, detail: str) -> None:
        if self._stopping.is_set():
            raise NoAnswerError("the node is stopping")
        self._state.set("SOLVING", detail)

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

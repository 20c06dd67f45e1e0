"""The object analyzer node. It looks and reports, and never moves an arm.

Callbacks only take note of things. One worker thread does the work, so that a selection is
acknowledged at once.
"""

import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from rovi_msgs import msg
from rovi_msgs.srv import SaveSelection, SelectNamedObject, SelectObject
from sensor_msgs.msg import Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rovi_core.errors import NoAnswerError, RoviError
from rovi_core.readers.clouds import write_cloud
from rovi_core.readers.clouds.files import is_saved_cloud
from rovi_core.transforms import transform_points
from rovi_core.writers.outputs import require_replaceable
from rovi_core.writers.storage import calibration_folder
from rovi_objects.analyzer import ObjectAnalyzer
from rovi_objects.drawing.overlay import Overlay
from rovi_objects.ros.answers import Answer, answer_for, failure
from rovi_objects.ros.inputs import Inputs, Snapshot
from rovi_objects.ros.messages import to_detections, to_names, to_scene
from rovi_objects.ros.names import Names
from rovi_objects.ros.robot import RobotFilter
from rovi_objects.segmentation.segment import find_objects
from rovi_objects.segmentation.tracking import Detection, Tracker, detection_at, detection_called
from rovi_objects.segmentation.work_area import within
from rovi_objects.settings import ObjectSettings
from rovi_objects.shapes.table_frame import NoDepthError
from rovi_ros.convert import to_image, xyz_of
from rovi_ros.frames import Frames
from rovi_ros.markers import replacing_all
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import WARN, StateReporter, steady_clock
from rovi_ros.synchronizer import Bundle


@dataclass(frozen=True, eq=False)
class DetectedFrame:
    frame: Snapshot
    detections: list[Detection]


class ObjectAnalyzerNode(Node):
    def __init__(self) -> None:
        super().__init__("object_analyzer")
        self._settings = Parameters(self, ObjectSettings)
        settings = self._settings.current
        self._analyzer = ObjectAnalyzer(settings.gripper, settings.max_tilt_deg)
        self._tracker = Tracker()
        self._frames = Frames(self)
        self._inputs = Inputs(self, self._frames, settings)
        self._robot = RobotFilter(self, self._frames)
        self._names = Names(self, self._inputs, settings)
        self._worker, self._lock = ThreadPoolExecutor(1), threading.RLock()
        self._detecting: Future[None] | None = None
        self._last_bundle: Bundle | None = None
        self._detected: DetectedFrame | None = None
        self._problem, self._analyzing = "", False
        self._selection: tuple[Snapshot, Detection] | None = None
        self._frozen: Answer | None = None

        self._state = StateReporter(self, "objects/state")
        self._detections = self.create_publisher(msg.DetectedObjects, "objects/detections", 5)
        self._analysis = self.create_publisher(msg.ObjectAnalysis, "objects/analysis", LATCHED)
        self._scene = self.create_publisher(msg.ObjectScene, "objects/scene", 5)
        self._named = self.create_publisher(msg.ObjectNames, "objects/names", 5)
        self._assessment = self.create_publisher(msg.GraspAssessment, "objects/assessment", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "objects/markers", LATCHED)
        self._overlay = self.create_publisher(Image, "objects/overlay", 2)
        self.create_subscription(PointStamped, "clicked_point", self._on_click, 5)
        self.create_service(SelectObject, "objects/select", self._on_select)
        self.create_service(SelectNamedObject, "objects/select_named", self._on_select_named)
        self.create_service(SaveSelection, "objects/save", self._on_save)
        self.create_service(Trigger, "objects/clear", self._on_clear)
        self.create_timer(1 / settings.detection_rate_hz, self._on_timer, clock=steady_clock())
        self._on_timer()

    def destroy_node(self) -> None:
        self._worker.shutdown()
        self._names.shutdown()
        super().destroy_node()

    def _on_timer(self) -> None:
        if self._detecting and not self._detecting.done():
            return
        try:
            bundle = self._inputs.newest(self._settings.current.stale_after_s)
        except NoAnswerError as error:
            self._note(None, str(error))
            return
        if bundle is not self._last_bundle:
            self._last_bundle, self._detecting = bundle, self._worker.submit(self._detect, bundle)

    def _detect(self, bundle: Bundle) -> None:
        settings = self._settings.current
        try:
            frame = self._robot.without_robot(self._inputs.decode(bundle, settings.up_frame))
            found = find_objects(frame.capture, settings.max_object_size_m, settings.max_range_m)
            found = self._names.given_to(found, frame)
            if any(settings.work_area):
                T_area_depth = self._frames.lookup(settings.up_frame, frame.header.frame_id)
                area = np.reshape(settings.work_area, (2, 3))
                found = within(found, frame.capture, T_area_depth, area)
            detections = self._tracker.identify(frame.capture, found.segments)
            overlay = frame.overlay()
            outlines = [overlay.draw_outline(each.points) for each in detections]
            for each in detections:
                overlay.draw_number(each.id, each.points, name=each.segment.name)
            self._note(DetectedFrame(frame, detections), "")
            self._named.publish(to_names(frame.header, detections))
            self._scene.publish(
                to_scene(frame.header, overlay.image, detections, outlines, found.left_out)
            )
            self._detections.publish(to_detections(frame.header, detections, outlines))
            if (frozen := self._frozen) and frozen.overlay:
                self._show(frozen.overlay, frozen.message.header)
            else:
                self._show(overlay, frame.header)
        except Exception as error:
            self._note(None, self._explain(error))

    def _note(self, detected: DetectedFrame | None, problem: str) -> None:
        with self._lock:
            old_news = problem and problem == self._problem
            self._detected, self._problem = detected, problem
            if not old_news and not self._analyzing:
                self._report()

    def _report(self) -> None:
        if self._detected is None:
            self._state.set("WAITING", self._problem, WARN)
        elif self._frozen:
            self._state.set(*self._frozen.state)
        else:
            count = len(self._detected.detections)
            self._state.set("READY", f"{count} object{'s' * (count != 1)}")

    def _on_click(self, point: PointStamped) -> None:
        self._on_select(SelectObject.Request(point=point), SelectObject.Response())

    def _on_select(
        self, request: SelectObject.Request, _: SelectObject.Response
    ) -> SelectObject.Response:
        return self._select(lambda detected: self._chosen(request, detected))

    def _on_select_named(
        self, request: SelectNamedObject.Request, _: SelectNamedObject.Response
    ) -> SelectNamedObject.Response:
        reply = self._select(lambda detected: detection_called(request.name, detected.detections))
        return SelectNamedObject.Response(success=reply.success, message=reply.message, id=reply.id)

    def _select(self, choose: Callable[[DetectedFrame], Detection]) -> SelectObject.Response:
        with self._lock:
            if self._analyzing:
                return SelectObject.Response(message="still analyzing; ask again")
            self._analyzing, detected, problem = True, self._detected, self._problem
            self._state.set("ANALYZING")
        try:
            if detected is None or not len(detected.frame.capture.points):
                raise NoDepthError(problem or "the depth image is empty")
            chosen = choose(detected)
        except Exception as error:
            self._selection, cause = None, self._explain(error)
            answer = failure(error, cause, detected.frame if detected else None)
            self._worker.submit(self._conclude, answer)
            return SelectObject.Response(message=answer.message.reason)
        self._selection = detected.frame, chosen
        self._worker.submit(self._analyze, *self._selection)
        return SelectObject.Response(success=True, message="analyzing", id=chosen.id)

    def _chosen(self, request: SelectObject.Request, detected: DetectedFrame) -> Detection:
        by_id = {each.id: each for each in detected.detections}
        if request.id:
            if request.id not in by_id:
                raise NoAnswerError(f"there is no object {request.id}; there are {list(by_id)}")
            return by_id[request.id]
        point, source = xyz_of(request.point.point), request.point.header.frame_id
        if source not in ("", target := detected.frame.header.frame_id):
            point = transform_points(self._frames.lookup(target, source), point)
        if (found := detection_at(point, detected.detections)) is None:
            raise NoAnswerError("there is no object at that point")
        return found

    def _analyze(self, frame: Snapshot, chosen: Detection) -> None:
        """Ends in a published answer, whatever goes wrong."""
        try:
            self._conclude(answer_for(frame, chosen, self._analyzer))
        except Exception as error:
            self._conclude(failure(error, self._explain(error), frame, chosen))

    def _conclude(self, answer: Answer) -> None:
        with self._lock:
            self._analyzing, self._frozen = False, answer if answer.overlay else None
            answer.assessment.header, answer.assessment.id = (
                answer.message.header,
                answer.message.id,
            )
            self._assessment.publish(answer.assessment)
            self._analysis.publish(answer.message)
            self._markers.publish(replacing_all(answer.markers, answer.message.header))
            self._state.set(*answer.state)
        if answer.overlay:
            self._show(answer.overlay, answer.message.header)

    def _on_clear(self, *_: object) -> Trigger.Response:
        with self._lock:
            if self._analyzing:
                return Trigger.Response(message="still analyzing; ask again")
            if self._frozen:
                self._markers.publish(replacing_all([], self._frozen.message.header))
            self._selection = self._frozen = None
            self._report()
        return Trigger.Response(success=True, message="cleared")

    def _on_save(
        self, request: SaveSelection.Request, _: SaveSelection.Response
    ) -> SaveSelection.Response:
        if self._selection is None:
            return SaveSelection.Response(message="nothing is selected; call /objects/select first")
        frame, chosen = self._selection
        name = request.path or f"{datetime.now():%Y%m%d-%H%M%S-%f}.npz"
        try:
            path = calibration_folder("objects") / Path(name).expanduser()
            require_replaceable(path, "objects/save", is_saved_cloud)
            write_cloud(path, frame.capture.around(chosen.segment.indices))
        except (RoviError, ValueError, RuntimeError) as error:
            return SaveSelection.Response(message=str(error))
        return SaveSelection.Response(success=True, message="saved", path=str(path))

    def _show(self, overlay: Overlay, header: Header) -> None:
        if self._overlay.get_subscription_count():
            self._overlay.publish(to_image(overlay.image, "bgr8", header))

    def _explain(self, error: Exception) -> str:
        if not isinstance(error, RoviError):
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=5.0)
        return str(error) or type(error).__name__


def main() -> int:
    return run_node(ObjectAnalyzerNode)

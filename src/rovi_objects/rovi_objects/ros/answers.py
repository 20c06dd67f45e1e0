"""All that the node publishes about one selection: a result, "no depth" or "analysis failed"."""

from dataclasses import dataclass, field

from rovi_msgs import msg
from visualization_msgs.msg import Marker

from rovi_objects import verdict
from rovi_objects.analysis import Unmeasured
from rovi_objects.analyzer import ObjectAnalyzer
from rovi_objects.drawing.overlay import Overlay
from rovi_objects.ros.inputs import DepthFrame
from rovi_objects.ros.messages import to_analysis, to_markers
from rovi_objects.segmentation.tracking import Detection
from rovi_objects.shapes.table_frame import NoDepthError
from rovi_ros.state import ERROR, OK, WARN


@dataclass(frozen=True, eq=False)
class Answer:
    message: msg.ObjectAnalysis
    state: tuple[str, str, bytes]
    """Name, detail and diagnostic level."""
    overlay: Overlay | None = None
    """None if there was no frame to draw on."""
    markers: list[Marker] = field(default_factory=list)


def answer_for(frame: DepthFrame, chosen: Detection, analyzer: ObjectAnalyzer) -> Answer:
    result = analyzer.analyze_segment(frame.capture, chosen.segment)
    if isinstance(result, Unmeasured):
        raise NoDepthError(result.reason)
    message, overlay = to_analysis(result), frame.overlay()
    message.header, message.id = frame.header, chosen.id
    overlay.draw_results([result], analyzer.gripper)
    markers = to_markers(result, analyzer.gripper)
    return Answer(message, ("RESULT", message.summary, OK), overlay, markers)


def failure(
    error: Exception, cause: str, frame: DepthFrame | None, chosen: Detection | None = None
) -> Answer:
    if isinstance(error, NoDepthError):
        reason = cause if cause.startswith("no depth") else f"no depth: {cause}"
        outcome, shown, state = msg.ObjectAnalysis.NO_DEPTH, verdict.NO_DEPTH, ("NO_DEPTH", WARN)
    else:
        reason = f"analysis failed: {cause}"
        outcome, shown, state = msg.ObjectAnalysis.FAILED, verdict.FAILED, ("FAILED", ERROR)
    message = msg.ObjectAnalysis(outcome=outcome, summary=shown.text, reason=reason)
    message.id, overlay = chosen.id if chosen else 0, None
    if frame:
        message.header, overlay = frame.header, frame.overlay()
        overlay.draw_verdict(shown, overlay.rectangle_around(chosen.points) if chosen else (0,) * 4)
    return Answer(message, (state[0], reason, state[1]), overlay)

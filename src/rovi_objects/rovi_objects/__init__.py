"""The shape of an object on a table, and where a gripper can take it."""

from rovi_objects.analysis import ObjectAnalysis, SceneAnalysis, Unmeasured
from rovi_objects.analyzer import ObjectAnalyzer
from rovi_objects.capture import Capture, read_capture
from rovi_objects.gripper import Grasp, Gripper, load_gripper
from rovi_objects.site import NoDepthError

__all__ = [
    "Capture",
    "Grasp",
    "Gripper",
    "NoDepthError",
    "ObjectAnalysis",
    "ObjectAnalyzer",
    "SceneAnalysis",
    "Unmeasured",
    "load_gripper",
    "read_capture",
]

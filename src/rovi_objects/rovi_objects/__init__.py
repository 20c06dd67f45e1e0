"""The shape of an object on a table, and where a gripper can take it."""

from rovi_objects.analysis import ObjectAnalysis, SceneAnalysis, Unmeasured
from rovi_objects.analyzer import ObjectAnalyzer
from rovi_objects.capture import Capture
from rovi_objects.files.captures import read_capture
from rovi_objects.geometry.points import clusters
from rovi_objects.grasping.antipodal import sample_antipodal_grasps
from rovi_objects.grasping.gripper import Grasp, Gripper, load_gripper
from rovi_objects.shapes.table_frame import NoDepthError

__all__ = [
    "Capture",
    "Grasp",
    "Gripper",
    "NoDepthError",
    "ObjectAnalysis",
    "ObjectAnalyzer",
    "SceneAnalysis",
    "Unmeasured",
    "clusters",
    "load_gripper",
    "read_capture",
    "sample_antipodal_grasps",
]

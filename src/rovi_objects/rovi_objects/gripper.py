"""Import these from `rovi_objects`."""

from rovi_objects.grasping.gripper import Grasp, Gripper, load_gripper

__all__ = ["Grasp", "Gripper", "load_gripper"]

"""The ROS side of the refiner. Nothing outside this folder imports ROS."""

from rovi_rig.ros.refiner import RigRefiner
from rovi_ros.run import run_node


def main() -> int:
    return run_node(RigRefiner)

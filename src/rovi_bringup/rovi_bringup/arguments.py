"""The launch arguments, for the launch file and for any other starter."""

from collections.abc import Iterable

from rovi_core.errors import InputError

ARGUMENTS = {
    "stack": ("depth_perception", "Which nodes to start."),
    "robot_mode": ("real", "The source of images: real, sim or replay."),
    "camera": ("true", "false starts no source and no mount transform."),
    "rviz": ("false", "Open the stack's RViz view."),
    "web": ("false", "Serve the stack's web page, and print its address."),
    "namespace": ("", "Put every topic, service and stored file of the stack under this name."),
    "input": ("", "For replay: a depth image, a folder of them, or a bag."),
    "intrinsics": ("", "For replay without camera_info: FX,FY,CX,CY or a calibration file."),
    "depth_unit": ("0.001", "For replay: metres in one unit of an integer image."),
    "topic": ("", "For replay: a bag's depth topic, or a pattern of files."),
    "seed": ("0", "For sim: draws the scene and its noise."),
    "cameras": ("", "NAME=SERIAL,NAME=SERIAL. Empty takes the stack's own."),
    "mount": ("0,0,0.5,0,0.35,0", "camera_link in base_footprint: x,y,z,roll,pitch,yaw, or none."),
    "publish_markers": ("auto", "auto is off on a robot, and on in sim, replay and with RViz."),
    "use_sim_time": ("auto", "auto is on in sim alone."),
    "params_file": ("", "A ROS parameter file, read after the stack's own."),
}
"""Default and description by name. There are also `mount.CAMERA` and `NODE.PARAMETER`."""


def parse_assignments(words: Iterable[str]) -> dict[str, str]:
    """Read `name:=value` words."""
    assignments = {}
    for word in words:
        name, separator, value = word.partition(":=")
        if not (name and separator):
            raise InputError(f"argument '{word}': write it as name:=value")
        assignments[name] = value
    return assignments


def as_switch(name: str, text: str, auto: bool | None = None) -> bool:
    meanings = {"true": True, "1": True, "false": False, "0": False, "auto": auto}
    if (meaning := meanings.get(text.lower())) is None:
        raise InputError(f"{name}:={text}: use true or false")
    return meaning

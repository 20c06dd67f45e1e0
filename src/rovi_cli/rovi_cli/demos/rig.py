"""Refine four simulated cameras, and draw the room before and after."""

from pathlib import Path

from std_srvs.srv import Trigger

from rovi_bringup.running import running_stack
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import write_image
from rovi_core.transforms import pose_difference
from rovi_rig.drawing.picture import draw_rig
from rovi_rig.files.rig_file import read_rig
from rovi_rig.report import changes
from rovi_rig.settings import RefineSettings
from rovi_ros.frames import Frames, MissingTransformError


def run(out: Path, seed: int) -> None:
    arguments = {"robot_mode": "sim", "seed": seed, "rig_refiner.capture_timeout_s": 60}
    with running_stack("rig", arguments) as (_, probe):
        frames = Frames(probe.node)

        def call(service: str) -> str:
            if not (reply := probe.call(Trigger, service)).success:
                raise NoAnswerError(reply.message)
            return str(reply.message)

        def corrected(camera: str) -> bool:
            try:
                mount, link = (
                    frames.lookup("world", f"{camera}_{end}") for end in ("mount", "link")
                )
            except MissingTransformError:
                return False
            return max(pose_difference(mount, link)) > 1e-9

        probe.wait_for(lambda: probe.node.count_publishers("/camera3/depth/image"), "the cameras")
        findings = call("/rig/refine")
        views = read_rig(Path(call("/rig/save_capture"))).views
        probe.wait_for(lambda: all(map(corrected, views)), "the result in TF")
        poses = {name: frames.lookup("world", f"{name}_depth_optical_frame") for name in views}

    print(*changes(views, poses), findings, sep="\n")
    write_image(out / "rig.png", draw_rig(views, poses, RefineSettings.band_height))
    if "aligned none" in findings:
        raise NoAnswerError("no camera could be aligned in this room")

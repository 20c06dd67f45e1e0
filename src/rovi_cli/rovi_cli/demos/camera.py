"""The simulated camera alone: what it publishes, and one frame of it."""

from pathlib import Path

import numpy as np
from sensor_msgs.msg import Image

from rovi_bringup.contract import read_contract
from rovi_bringup.contract_check import check_graph
from rovi_bringup.probe import TIMEOUT_S
from rovi_bringup.running import running_stack
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import colorize_depth, write_image
from rovi_ros.convert import depth_of


def run(out: Path, seed: int) -> None:
    arguments = {"robot_mode": "sim", "seed": seed, "sim.come_and_go": False}
    with running_stack("camera", arguments) as (_, probe):
        images = probe.watch(Image, "/camera/depth/image", keep=1)
        for finding in check_graph(probe, read_contract("camera", "sim"), TIMEOUT_S):
            if not finding.ok:
                raise NoAnswerError(f"{finding.name} {finding.detail}")
            print(f"{finding.name}: {finding.detail}")
        depth_m = depth_of(probe.wait_for(lambda: list(images), "a frame")[0])
    near, far, valid = np.nanmin(depth_m), np.nanmax(depth_m), np.isfinite(depth_m).mean()
    print(f"depth runs from {near:.2f} to {far:.2f} m, and {valid:.0%} of the pixels have it")
    write_image(out / "camera.png", colorize_depth(depth_m, 0.4, 4.0))

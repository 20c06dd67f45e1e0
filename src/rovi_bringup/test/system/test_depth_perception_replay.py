"""Real depth frames through the node, by replay.

The frames are from GMRPD (Wang, Sun and Liu), the Point Cloud Library's contributors, and Zeng et
al.'s arc-robot-vision. GMRPD's labels are its authors'; the pixels named here are model-labelled.
"""

import cv2
import numpy as np
import pytest
from sensor_msgs.msg import Image
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from rovi_bringup.contract import read_contract
from rovi_bringup.contract_check import check_graph
from rovi_bringup.probe import TIMEOUT_S
from rovi_bringup.running import running_stack
from rovi_core.readers.images import read_labels

CELL_PX = 8
REPLAY = {"robot_mode": "replay", "floor.calibration_s": 1.0}


def replay(arguments, ros_home=None):
    """The settled mask, and the outlines that are drawn for it."""
    with running_stack("depth_perception", {**REPLAY, **arguments}, ros_home) as (_, probe):
        states = probe.watch(String, "/floor/state")
        probe.wait_for(lambda: states and states[-1].data.startswith("RUNNING"), "a calibration")
        masks = probe.watch(Image, "/floor/mask")
        markers = probe.watch(MarkerArray, "/floor/markers")
        findings = check_graph(probe, read_contract("depth_perception", "replay"), TIMEOUT_S)
        assert not [finding for finding in findings if not finding.ok]
        probe.wait_for(lambda: len(masks) > 5 and len(markers) > 5, "results")
    mask = np.reshape(masks[-1].data, (masks[-1].height, masks[-1].width)) > 0
    drawn = [m for m in markers[-1].markers if m.action == Marker.ADD and m.ns == "obstacles"]
    return mask, [np.array([(p.x, p.y, p.z) for p in each.points]) for each in drawn]


def components_at(mask, pixels):
    labels = cv2.connectedComponents(mask.astype(np.uint8))[1]
    return [labels[row // CELL_PX, column // CELL_PX] for column, row in pixels]


def test_a_bottle_three_metres_down_a_corridor(real_data):
    folder = real_data / "floor-gmrpd"
    mask, outlines = replay(
        {"input": folder / "sample1_depth_u16.png", "intrinsics": "920,920,640,360"}
    )
    labels = read_labels(folder / "sample1_label.png")
    cells = labels.reshape(len(mask), CELL_PX, -1, CELL_PX)
    assert mask[(cells == 1).all(axis=(1, 3))].mean() <= 0.01
    assert mask[(cells == 2).all(axis=(1, 3))].mean() > 0.5
    bottle = [each for each in outlines if np.abs(each[:, 1]).max() < 0.25]  # clear of the walls
    assert [each[:, 0].mean() for each in bottle] == [pytest.approx(3.0, abs=0.15)]
    assert bottle[0][:, 2].max() == pytest.approx(0.2, abs=0.05)


def test_a_carton_and_two_bottles_are_separate_outlines(real_data):
    depth = real_data / "floor-pcl-kinect" / "milk_depth.png"
    mask, outlines = replay({"input": depth, "intrinsics": "525,525,319.5,239.5"})
    assert len(set(components_at(mask, [(141, 220), (282, 135), (449, 160)])) - {0}) == 3
    assert sum(each[:, 0].min() < 1 for each in outlines) == 3


@pytest.mark.parametrize(
    ("camera", "whisk_and_torch"), [(0, [(382, 245), (309, 314)]), (1, [(224, 255), (315, 209)])]
)
def test_thin_objects_in_a_bin_against_its_empty_frame(
    real_data, tmp_path, camera, whisk_and_torch
):
    folder = real_data / "bin-arc"
    arguments = {
        "intrinsics": folder / f"camera-{camera}.intrinsics.txt",
        "depth_unit": 0.0001,
        "floor.low_height_m": 0.005,
        "floor.high_height_m": 0.01,
        "floor.calibration_mode": "empty",
    }
    empty, _ = replay({"input": folder / f"background-{camera}.depth.png", **arguments}, tmp_path)
    mask, _ = replay({"input": folder / f"input-{camera}.depth.png", **arguments}, tmp_path)
    assert not empty.any()
    assert all(components_at(mask, whisk_and_torch))
    assert mask.mean() < 0.2

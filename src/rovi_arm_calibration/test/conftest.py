from pathlib import Path

import pytest

from rovi_arm_calibration.planning.poses import plan_poses
from rovi_arm_calibration.session import ArmCapture, Camera, Session
from rovi_core.arm.file import load_arm_file, parse_arm_file
from rovi_core.arm.model import Arm
from rovi_sim.arm_calibration.world import Workcell

GREEN_TAPE = {
    "link": "link06",
    "xyz": [0.025, 0, 0],
    "hsv_min": [45, 80, 60],
    "hsv_max": [80, 255, 255],
}


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture(scope="session")
def z1():
    document = load_arm_file("z1").document | {"tape": GREEN_TAPE}
    return Arm(parse_arm_file(document, "z1 with tape", Path()))


@pytest.fixture(scope="session")
def crane(samples):
    return Arm(urdf=samples / "crane.urdf")


@pytest.fixture(scope="session")
def workcell():
    return Workcell(seed=11, tape=True)


@pytest.fixture(scope="session")
def photographed(workcell, z1):
    """A session of these rows, through these cameras."""

    def session(rows, cameras=("overhead", "side"), depth=False):
        captures = []
        for index, row in enumerate(rows):
            angles = dict(zip(z1.joints, row.tolist(), strict=True))
            captures.append(capture := ArmCapture(f"{index:02}", angles))
            for name in cameras:
                capture.images[name], depth_m = workcell.color_and_depth(name, angles, 4.0 * index)
                capture.depths.update({name: depth_m} if depth else {})
        lenses = workcell.layout.lenses
        return Session({name: Camera(lenses[name].intrinsics) for name in cameras}, captures)

    return session


@pytest.fixture(scope="session")
def z1_route(z1):
    return plan_poses(z1, 12, z1.row(dict.fromkeys(z1.chain_names, 0.0), "at rest"))


@pytest.fixture(scope="session")
def workcell_session(photographed, z1_route):
    return photographed(z1_route)

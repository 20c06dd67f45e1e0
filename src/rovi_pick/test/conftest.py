from functools import cache

import pytest

from rovi_pick.robot.description import choose_arm_file
from rovi_pick.robot.manipulator import Manipulator
from rovi_sim.pick.robots import load_robot


@pytest.fixture(scope="session")
def arm_named():
    @cache
    def arm_named(name):
        urdf = load_robot(name).urdf
        return Manipulator(urdf, choose_arm_file("auto", urdf))

    return arm_named


@pytest.fixture(scope="session")
def arm(arm_named):
    return arm_named("panda")

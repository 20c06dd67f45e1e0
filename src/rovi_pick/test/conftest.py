import pytest

from rovi_pick.arm import Arm
from rovi_sim.pick.scene import draw_layout
from rovi_sim.pick.world import URDF, World


@pytest.fixture(scope="session")
def arm():
    return Arm(URDF.read_text())


@pytest.fixture
def world():
    world = World(draw_layout(0, "061_foam_brick"))
    yield world
    world.close()

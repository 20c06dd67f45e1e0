import pytest

from src.rovi_bringup.test.system.floor_node.harness import EMPTY, floor_node


@pytest.fixture(scope="module")
def floor():
    with floor_node() as node:
        node.latch_info()
        node.stream(EMPTY, ["RUNNING"])
        yield node
        assert node.stack.stop() == 0

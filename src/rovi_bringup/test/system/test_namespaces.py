"""Every stack in a namespace: nothing of it is left outside, and no real file is touched."""

import pytest

from rovi_bringup.contract import for_cameras, in_namespace, read_contract
from rovi_bringup.contract_check import check_graph
from rovi_bringup.probe import TIMEOUT_S
from rovi_bringup.running import running_stack
from rovi_bringup.stacks import plan_stack, stack_names

ALWAYS_GLOBAL = {"/rosout", "/parameter_events"}
QUICK_FLOOR = {
    "sim.width_px": 424,
    "sim.objects": 0,
    "sim.come_and_go": False,
    "floor.calibration_s": 1.5,
}


def failures(probe, contract):
    findings = check_graph(probe, in_namespace(contract, "robot7"), 2 * TIMEOUT_S)
    return [finding for finding in findings if not finding.ok]


@pytest.mark.parametrize("stack", sorted(set(stack_names()) - {"camera"}))
def test_a_namespace_holds_all_of_a_stack(stack):
    arguments = {"robot_mode": "sim", "namespace": "robot7"}
    expected = {node.name for node in plan_stack({"stack": stack, **arguments}).nodes}
    with running_stack(stack, arguments) as (_, probe):
        node = probe.node
        probe.wait_for(lambda: expected <= set(node.get_node_names()), "the nodes", 2 * TIMEOUT_S)
        failed = failures(probe, read_contract(stack, "sim"))
        names = [*node.get_topic_names_and_types(), *node.get_service_names_and_types()]
    assert {name for name, _ in names if not name.startswith("/robot7/")} <= ALWAYS_GLOBAL
    assert not failed


def test_two_cameras_calibrate_apart_and_leave_the_real_lut_alone(tmp_path):
    real = tmp_path / "rovi" / "floor" / "floor_lut.yaml"
    real.parent.mkdir(parents=True)
    real.write_text("the real camera's")
    arguments = {
        **QUICK_FLOOR,
        "robot_mode": "sim",
        "namespace": "robot7",
        "cameras": "front,rear",
        "mount.front": "0.1,0,0.5,0,0.35,0",
        "mount.rear": "-0.1,0,0.3,0,0.45,3.14159",
    }
    contract = read_contract("depth_perception", "sim")
    with running_stack("depth_perception", arguments, tmp_path) as (stack, probe):
        for camera in ("front", "rear"):
            probe.wait_for_state(f"{camera}/floor/state", "RUNNING")
        assert not failures(probe, for_cameras(contract, "depth_perception", "front,rear"))
    stored = stack.calibration_folder("floor")
    front, rear = (stored / camera / "floor_lut.yaml" for camera in ("front", "rear"))
    assert front.read_text() != rear.read_text()
    assert [path.read_text() for path in real.parent.iterdir()] == ["the real camera's"]

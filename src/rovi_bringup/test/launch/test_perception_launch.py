"""The launch file itself: start-up, the contract and a clean exit."""

import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="launch comes with stock Jazzy only")

from launch.actions import IncludeLaunchDescription, RegisterEventHandler  # noqa: E402
from launch.event_handlers import OnProcessExit  # noqa: E402

from launch import LaunchDescription  # noqa: E402
from rovi_bringup.contract import read_contract  # noqa: E402
from rovi_bringup.contract_check import check_graph  # noqa: E402
from rovi_bringup.probe import TIMEOUT_S, Probe  # noqa: E402
from rovi_bringup.stacks import plan_stack, share_folder, stack_names  # noqa: E402


@pytest.fixture(params=stack_names())
def arguments(request, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    return {"stack": request.param, "robot_mode": "sim"}


@pytest.fixture
def exit_codes():
    return []


@launch_pytest.fixture
def perception(arguments, exit_codes):
    launch_file = str(share_folder() / "launch" / "perception.launch.py")
    record = OnProcessExit(on_exit=lambda event, _: exit_codes.append(event.returncode))
    return LaunchDescription(
        [
            RegisterEventHandler(record),
            IncludeLaunchDescription(launch_file, launch_arguments=arguments.items()),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


@pytest.mark.launch(fixture=perception)
def test_a_stack_starts_keeps_its_contract_and_exits_cleanly(arguments, exit_codes):
    names = {node.name for node in plan_stack(arguments).nodes}
    with Probe() as probe:
        probe.wait_for(lambda: names <= set(probe.node.get_node_names()), f"the nodes {names}")
        findings = check_graph(probe, read_contract(arguments["stack"], "sim"), TIMEOUT_S)
    assert not [finding for finding in findings if not finding.ok]
    assert not exit_codes
    yield  # launch_pytest shuts the stack down here
    assert exit_codes == [0] * len(names)

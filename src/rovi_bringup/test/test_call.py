import json
import threading

import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionServer, CancelResponse
from rovi_msgs.action import CalibrateArm
from sensor_msgs.msg import CameraInfo
from std_srvs.srv import SetBool

from rovi_bringup.interfaces import to_data, to_message
from rovi_bringup.probe import Probe
from rovi_cli.main import main
from rovi_core.errors import InputError


@pytest.fixture(scope="module")
def server():
    with Probe() as probe:
        probe.node.create_service(
            SetBool, "/echo", lambda asked, _: SetBool.Response(success=asked.data, message="heard")
        )
        yield


@pytest.mark.usefixtures("server")
def test_the_reply_is_printed_and_sets_the_exit_code(capsys):
    assert main(["call", "echo", "{data: true}", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"success": True, "message": "heard"}
    assert main(["call", "/echo"]) == 1
    assert capsys.readouterr().out == "success: false\nmessage: heard\n"
    assert main(["call", "/echo", "{date: true}"]) == 2
    assert "did you mean 'data'" in capsys.readouterr().err


def test_an_actions_result_is_printed_and_an_abandoned_goal_is_cancelled(capsys):
    accepted, cancelled = [], threading.Event()

    def execute(goal):
        goal.succeed()
        return CalibrateArm.Result(message=f"{goal.request.poses} poses")

    with Probe() as probe:
        ActionServer(
            probe.node,
            CalibrateArm,
            "/act",
            execute,
            handle_accepted_callback=lambda g: (
                g.execute() if g.request.poses else accepted.append(g)
            ),
            cancel_callback=lambda _: cancelled.set() or CancelResponse.ACCEPT,
        )
        assert main(["call", "/act", "{poses: 3}", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["message"] == "3 poses"
        for timeout in ("1", "5", "30"):
            assert main(["call", "/act", "--timeout", timeout]) == 1
            if accepted:
                break
        assert cancelled.wait(30)


def test_nested_fields_survive_the_round_trip():
    value = {"type": 5, "byte_array_value": [1, 255], "double_value": 2}
    request = to_message(SetParameters.Request, {"parameters": [{"name": 7, "value": value}]}, "")
    (parameter,) = to_data(request)["parameters"]
    assert parameter["name"] == "7"
    assert value.items() <= parameter["value"].items()


@pytest.mark.parametrize(
    "fields", [{"width": -1}, {"width": 1.5}, {"k": [1, 2]}, {"d": 1}, {"header": {"stamp": 3}}]
)
def test_a_value_that_does_not_fit_its_field_is_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        to_message(CameraInfo, fields, "request")

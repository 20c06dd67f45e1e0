"""The contract check must fail on each kind of breach, on a real graph."""

import pytest
from geometry_msgs.msg import Twist
from rclpy.qos import qos_profile_sensor_data
from rovi_msgs.msg import Status
from sensor_msgs.msg import Image
from std_msgs.msg import Header, String
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import Marker, MarkerArray

from rovi_bringup.contract import Contract, Topic, for_cameras, in_namespace, read_contract
from rovi_bringup.contract_check import check_graph
from rovi_bringup.interfaces import interface_named
from rovi_bringup.probe import Probe
from rovi_bringup.stacks import MODES, share_folder, stack_names
from rovi_core.config.documents import read_document
from rovi_core.errors import InputError
from rovi_ros.convert import to_stamp
from rovi_ros.qos import LATCHED

STATUS = "rovi_msgs/msg/Status"
IMAGE, STRING = "sensor_msgs/msg/Image", "std_msgs/msg/String"
MARKERS, TRIGGER = "visualization_msgs/msg/MarkerArray", "std_srvs/srv/Trigger"


@pytest.fixture(scope="module")
def graph():
    """Images stamped at 10 Hz, and one of each other kind of entry."""
    with Probe() as offering, Probe() as checking:
        node, stamps = offering.node, iter(range(10**6))
        images = node.create_publisher(Image, "/image", qos_profile_sensor_data)
        markers = node.create_publisher(MarkerArray, "/markers", 1)
        node.create_publisher(String, "/state", LATCHED).publish(String(data="RUNNING: well"))
        node.create_publisher(String, "/silent", 1)
        status, statuses = (
            Status(state="RUNNING", timeout_s=60.0),
            node.create_publisher(Status, "/status", LATCHED),
        )
        node.create_publisher(Status, "/hung", LATCHED).publish(status)
        node.create_subscription(Twist, "/command", lambda _: None, 1)
        node.create_service(Trigger, "/trigger", lambda _, reply: reply)
        node.create_client(SetBool, "/unserved")

        def publish():
            header = Header(stamp=to_stamp(next(stamps) / 10), frame_id="eye")
            images.publish(Image(header=header, encoding="mono8"))
            statuses.publish(status)
            drawn = [Marker(action=Marker.DELETEALL), Marker(header=header)]
            markers.publish(MarkerArray(markers=drawn))

        node.create_timer(0.02, publish)
        yield checking


def test_a_graph_that_keeps_its_contract_passes(graph):
    topics = {
        "/image": Topic(IMAGE, frame="eye", encodings=("mono8",), min_rate_hz=10),
        "/markers": Topic(MARKERS, frame="eye"),
        "/state": Topic(STRING, "latched", starts_with=("IDLE", "RUNNING")),
        "/status": Topic(STATUS, "latched", states=("RUNNING",)),
        "/silent": Topic(STRING, "event"),
        "/absent": Topic(STRING, "optional"),
        "/command": Topic("geometry_msgs/msg/Twist", "input"),
    }
    findings = check_graph(graph, Contract(topics, {"/trigger": TRIGGER}), 60)
    assert [finding.ok for finding in findings] == [True] * 8, findings


@pytest.mark.parametrize(
    ("contract", "words"),
    [
        (Contract({"/image": Topic(STRING)}), f"is {IMAGE}"),
        (Contract({"/image": Topic(IMAGE, frame="ear")}), "frame 'eye'"),
        (Contract({"/image": Topic(IMAGE, encodings=("16UC1",))}), "encoded as 'mono8'"),
        (Contract({"/image": Topic(IMAGE, min_rate_hz=20)}), "under 20 Hz"),
        (Contract({"/image": Topic(IMAGE, "input")}), "no subscriber"),
        (Contract({"/markers": Topic(MARKERS, "optional", frame="ear")}), "frame 'eye'"),
        (Contract({"/state": Topic(STRING, "latched", starts_with=("IDLE",))}), "RUNNING: well"),
        (Contract({"/silent": Topic(STRING, "latched")}), "late subscriber"),
        (Contract({"/status": Topic(STATUS, "latched", states=("IDLE",))}), "is RUNNING"),
        (Contract({"/hung": Topic(STATUS, "latched", states=("RUNNING",))}), "its node hangs"),
        (Contract({"/silent": Topic(STRING)}), "only 0"),
        (Contract({"/absent": Topic(STRING, "event")}), "no publisher"),
        (Contract(services={"/trigger": "std_srvs/srv/SetBool"}), f"is {TRIGGER}"),
        (Contract(services={"/unserved": "std_srvs/srv/SetBool"}), "no server"),
        (Contract(actions={"/trigger": "some/action/Trigger"}), "no server"),
        (Contract(transforms=[("eye", "ear")]), "no TF"),
    ],
)
def test_each_breach_is_named(graph, contract, words):
    # A failing check takes its whole timeout, so that grows only on a machine that needs it.
    for timeout_s in (0.3, 3, 20):
        (finding,) = check_graph(graph, contract, timeout_s)
        if words in finding.detail:
            break
    assert words in finding.detail
    assert not finding.ok


@pytest.mark.parametrize("stack", stack_names())
def test_each_stack_has_a_contract_of_real_types_and_a_view_of_its_topics(stack):
    contracts = [read_contract(stack, mode) for mode in MODES]
    for contract in contracts:
        types = [topic.type for topic in contract.topics.values()]
        assert all(map(interface_named, [*types, *contract.services.values()]))
        assert all("/action/" in kind for kind in contract.actions.values())
    view = read_document(share_folder() / "config" / "rviz" / f"{stack}.rviz")
    displays = view["Visualization Manager"]["Displays"]
    shown = {display["Topic"]["Value"] for display in displays if "Topic" in display}
    shown |= {each["Depth Map Topic"] for each in displays if "Depth Map Topic" in each}
    assert shown
    assert shown <= {topic[1:] for contract in contracts for topic in contract.topics}


def test_modes_and_inheritance_choose_the_entries():
    assert "/camera/depth/image" in read_contract("depth_perception").topics
    assert "/clock" in read_contract("depth_perception", "sim").topics
    assert "/clock" not in read_contract("depth_perception", "replay").topics


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{topic: {}}", "did you mean 'topics'"),
        ("{topics: {/a: {type: a, kind: lached}}}", "did you mean 'latched'"),
        ("{topics: {/a: {type: a, modes: [simm]}}}", "did you mean 'sim'"),
        ("{topics: {/a: {frame: a}}}", "'type' is missing"),
        ("{extends: }", "unknown stack"),
        ("{extends: own}", "extends itself"),
    ],
)
def test_a_mistake_in_a_contract_is_named(tmp_path, entry, words):
    (path := tmp_path / "contract.yaml").write_text(f"version: 1\nstacks:\n  own: {entry}\n")
    with pytest.raises(InputError, match=words):
        read_contract("own", path=path)


def test_the_contract_follows_the_namespace_and_the_cameras():
    contract = for_cameras(read_contract("depth_perception"), "depth_perception", "camera,rear=12")
    contract = in_namespace(contract, "robot7")
    assert contract.topics["/robot7/floor/mask"].frame == "camera_depth_optical_frame"
    assert contract.topics["/robot7/rear/floor/mask"].frame == "rear_depth_optical_frame"
    assert "/robot7/rear/depth/camera_info" in contract.topics
    assert "/robot7/rear/floor/recalibrate" in contract.services
    assert ("base_footprint", "rear_link") in contract.transforms


def test_a_rig_of_two_has_the_contract_of_two():
    contract = for_cameras(read_contract("rig"), "rig", "left,right")
    images = [name for name in contract.topics if name.endswith("/image")]
    assert images == ["/left/depth/image", "/right/depth/image"]

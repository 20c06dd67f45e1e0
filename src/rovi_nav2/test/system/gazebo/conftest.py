"""Gazebo Harmonic, headless and on loopback, bridged to ROS as config/gazebo/bridge.yaml says."""

import base64
import hashlib
import json
import os
import shutil
import signal
import subprocess
import threading
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from rovi_ros.convert import seconds_of, to_stamp

STEP_S = 0.004


def stamp_of(time):
    return to_stamp(int(time.get("sec", 0)) + time.get("nsec", 0) * 1e-9)


def names_in(message):
    return {each["key"]: each["value"][0] for each in message["header"].get("data", [])}


def header_of(message):
    return Header(
        stamp=stamp_of(message["header"]["stamp"]), frame_id=names_in(message)["frame_id"]
    )


def to_image(message):
    assert message["pixelFormatType"] == "R_FLOAT32"
    layout = {name: message[name] for name in ("width", "height", "step")}
    data = base64.b64decode(message["data"])
    return Image(header=header_of(message), encoding="32FC1", data=data, **layout)


def to_camera_info(message):
    k, p = (list(map(float, message[a][b])) for a, b in (("intrinsics", "k"), ("projection", "p")))
    size = {name: message[name] for name in ("width", "height")}
    return CameraInfo(header=header_of(message), k=k, p=p, **size)


def to_tf(message):
    transforms = []
    for pose in message["pose"]:
        each = TransformStamped(header=header_of(pose))
        each.child_frame_id = names_in(pose)["child_frame_id"]
        position = {axis: float(pose["position"].get(axis, 0)) for axis in "xyz"}
        rotation = {axis: float(pose["orientation"].get(axis, 0)) for axis in "xyzw"}
        each.transform.translation = Vector3(**position)
        each.transform.rotation = Quaternion(**rotation)
        transforms.append(each)
    return TFMessage(transforms=transforms)


CONVERTERS = {
    "gz.msgs.Clock": (Clock, lambda message: Clock(clock=stamp_of(message["sim"]))),
    "gz.msgs.Image": (Image, to_image),
    "gz.msgs.CameraInfo": (CameraInfo, to_camera_info),
    "gz.msgs.Pose_V": (TFMessage, to_tf),
}


class Gazebo:
    """Runs only when it is stepped, so a busy machine changes nothing but the wait."""

    def __init__(self, probe, relay, topics):
        self._probe, self._relay, self.latest, self._steps = probe, relay, {}, 0
        self._routes = {}
        for topic in topics:
            kind, convert = CONVERTERS[topic["gz_type_name"]]
            assert topic["ros_type_name"].endswith(f"/{kind.__name__}")
            publisher = probe.node.create_publisher(kind, topic["ros_topic_name"], 100)
            self._routes[topic["gz_topic_name"]] = publisher, convert
        self.reader = threading.Thread(target=self._pass_on)
        self.reader.start()

    @property
    def time_s(self):
        return self._steps * STEP_S

    def drive(self, speed_m_s, turn_rad_s, duration_s):
        steps = round(duration_s / STEP_S)
        self._steps += steps
        print(speed_m_s, turn_rad_s, steps, file=self._relay.stdin, flush=True)

        def arrived():
            assert self._relay.poll() is None, "Gazebo does not answer"
            return (
                Clock in self.latest and seconds_of(self.latest[Clock].clock) > self.time_s - 0.03
            )

        self._probe.wait_for(arrived, "Gazebo's clock", 300)

    def _pass_on(self):
        for line in self._relay.stdout:
            topic, _, text = line.partition(" ")
            if topic in self._routes and text.endswith("\n"):
                publisher, convert = self._routes[topic]
                message = convert(json.loads(text))
                # A paused world repeats its clock hundreds of times a second.
                if not isinstance(message, Clock) or message != self.latest.get(Clock):
                    publisher.publish(message)
                self.latest[type(message)] = message


@pytest.fixture(scope="session")
def gazebo_relay(pytestconfig):
    if not (gz := shutil.which("gz")):
        pytest.skip("no Gazebo: put Harmonic's `gz` on the PATH")
    prefix, source = Path(gz).parents[1], Path(__file__).with_name("relay.cpp")
    paths = f"{prefix}/lib/pkgconfig:{prefix}/share/pkgconfig:{os.getenv('PKG_CONFIG_PATH', '')}"
    query = ["pkg-config", "--cflags", "--libs", "gz-transport13"]
    flags = subprocess.run(
        query, env={**os.environ, "PKG_CONFIG_PATH": paths}, capture_output=True, text=True
    )
    if flags.returncode:
        pytest.skip(f"pkg-config does not find Gazebo Harmonic: {flags.stderr}")
    # It takes half a minute to compile.
    version = hashlib.sha256(source.read_bytes() + flags.stdout.encode()).hexdigest()
    if (relay := pytestconfig.cache.mkdir("gazebo") / version).exists():
        return relay
    command = ["c++", "-std=c++17", source, "-o", relay, f"-Wl,-rpath,{prefix}/lib"]
    subprocess.run([*command, *flags.stdout.split()], check=True)
    return relay


@pytest.fixture
def start_gazebo(gazebo_relay, checkout, tmp_path):
    folder = checkout / "config" / "gazebo"
    bridge = yaml.safe_load((folder / "bridge.yaml").read_text())
    topics = [each for each in bridge if each["gz_type_name"] in CONVERTERS]
    (velocity,) = (each["gz_topic_name"] for each in bridge if each["direction"] == "ROS_TO_GZ")
    isolation = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": uuid.uuid4().hex, "HOME": str(tmp_path)}
    options = {"env": {**os.environ, **isolation}, "start_new_session": True}

    @contextmanager
    def start(probe):
        command = ["gz", "sim", "-s", "--headless-rendering", folder / "floor.sdf"]
        server = subprocess.Popen(command, **options)
        command = [gazebo_relay, velocity, *(each["gz_topic_name"] for each in topics)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        relay = subprocess.Popen(command, **pipes, **options)
        gazebo = Gazebo(probe, relay, topics)
        try:
            yield gazebo
        finally:
            for process in (relay, server):
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            gazebo.reader.join()

    return start

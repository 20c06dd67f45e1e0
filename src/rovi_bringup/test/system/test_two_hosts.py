"""Two robots on two hosts: network namespaces that are joined by one cable and to nothing else."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

from rovi_bringup.running import launch_command

ROBOT = {
    "robot_mode": "sim",
    "sim.width_px": 424,
    "sim.objects": 0,
    "sim.come_and_go": False,
    "floor.calibration_s": 1.5,
}
# A /dev/shm of its own keeps Fast DDS from going round the cable.
BOOT = "mount -t tmpfs tmpfs /dev/shm && ip link set lo up && echo up && exec cat"


class Host:
    """It lasts as long as its first process, so even a killed test leaves nothing behind."""

    def __init__(self, process, home):
        self.pid = process.pid
        discovery = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
        self.options = {"env": {**os.environ, **discovery, "ROS_HOME": str(home)}, "text": True}

    def command(self, *words):
        return ["nsenter", f"--target={self.pid}", "--net", "--mount", "--wd", *map(str, words)]

    def run(self, *words, check=True):
        return subprocess.run(
            self.command(*words), capture_output=True, check=check, **self.options
        )

    def rovi(self, *words):
        return self.run(sys.executable, "-m", "rovi_cli", *words, "--json", check=False)

    @contextmanager
    def robot(self, name):
        command = self.command(*launch_command("depth_perception", {**ROBOT, "namespace": name}))
        with subprocess.Popen(command, start_new_session=True, **self.options) as stack:
            try:
                yield
            finally:
                os.killpg(stack.pid, signal.SIGTERM)


@pytest.fixture
def hosts(tmp_path):
    if not all(map(shutil.which, ("ip", "nsenter", "unshare"))):
        pytest.skip("needs ip, nsenter and unshare")
    with ExitStack() as alive:
        made = []
        for name in "ab":
            command = ["unshare", "--net", "--mount", "sh", "-c", BOOT]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = alive.enter_context(subprocess.Popen(command, **pipes))
            if not process.stdout.readline():
                pytest.skip("needs the right to make network namespaces")
            made.append(Host(process, tmp_path / name))
        first, second = made
        first.run(*f"ip link add cable type veth peer name cable netns {second.pid}".split())
        for number, host in enumerate(made, 1):
            host.run(*f"ip address add 10.77.0.{number}/24 dev cable".split())
            host.run("ip", "link", "set", "cable", "up")
            assert "default" not in host.run("ip", "route").stdout
        yield made


def test_each_host_checks_the_others_robot_and_commands_reach_only_one(hosts, tmp_path):
    first, second = hosts
    check = ("check", "depth_perception", "--mode", "sim", "--namespace")
    with first.robot("robot7"), second.robot("robot8"):
        for host, other in ((second, "robot7"), (first, "robot8")):
            result = host.rovi(*check, other, "--timeout", 180)
            assert result.returncode == 0, result.stdout + result.stderr
        (mine,), (theirs,) = (tmp_path.glob(f"{name}/rovi/**/floor_lut.yaml") for name in "ab")
        assert (mine.parts[-3], theirs.parts[-3]) == ("robot7", "robot8")
        before = mine.read_text(), theirs.read_text()

        assert json.loads(second.rovi("call", "/robot7/floor/recalibrate").stdout)["success"]
        deadline = time.monotonic() + 180
        while mine.read_text() == before[0]:
            assert time.monotonic() < deadline, "robot7 stored no new calibration"
            time.sleep(0.1)
        assert theirs.read_text() == before[1]

        second.run("ip", "link", "set", "cable", "down")
        assert second.rovi(*check, "robot7", "--timeout", 2).returncode == 1

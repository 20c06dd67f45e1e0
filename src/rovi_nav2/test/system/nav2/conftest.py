"""Nav2's own servers, with config/nav2.yaml over a plain robot's parameters."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient

from rovi_ros.qos import LATCHED

PACKAGES = {
    "planner_server": "nav2_planner",
    "controller_server": "nav2_controller",
    "collision_monitor": "nav2_collision_monitor",
}


class Nav2:
    def __init__(self, probe):
        from nav2_msgs import action, srv

        self.probe, self.actions, self.services = probe, action, srv
        self._planner = ActionClient(probe.node, action.ComputePathToPose, "compute_path_to_pose")
        self._controller = ActionClient(probe.node, action.FollowPath, "follow_path")
        empty = OccupancyGrid(data=[0] * (300 * 160))
        empty.header.frame_id, info = "map", empty.info
        info.resolution, info.width, info.height = 0.05, 300, 160
        info.origin.position.x, info.origin.position.y = -2.0, -4.0
        probe.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(empty)

    def change(self, server, *transitions):
        from lifecycle_msgs.msg import Transition
        from lifecycle_msgs.srv import ChangeState

        for label in transitions:
            request = ChangeState.Request(transition=Transition(label=label))
            assert self.probe.call(ChangeState, f"{server}/change_state", request).success, label

    def lethal_points(self, costmap):
        """The centres of the master grid's lethal cells."""
        grid = self.probe.call(self.services.GetCostmap, f"{costmap}/get_costmap").map
        info = grid.metadata
        cells = np.argwhere(np.reshape(grid.data, (info.size_y, info.size_x)) == 254)[:, ::-1]
        return (cells + 0.5) * info.resolution + (info.origin.position.x, info.origin.position.y)

    def plan(self, x, y):
        goal = PoseStamped()
        goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "map", x, y
        result = self._send(self._planner, self.actions.ComputePathToPose.Goal(goal=goal))
        return self.outcome(result)

    def follow(self, path):
        """The future of the result."""
        return self._send(self._controller, self.actions.FollowPath.Goal(path=path))

    def outcome(self, future):
        self.probe.wait_for(future.done, "an action's result")
        return future.result().result

    def _send(self, client, goal):
        self.probe.wait_for(client.server_is_ready, "an action server")
        handle, result = [], []
        self._in_the_probes_thread(lambda: handle.append(client.send_goal_async(goal)))
        self.probe.wait_for(lambda: handle and handle[0].done(), "an answer to a goal")
        assert handle[0].result().accepted
        self._in_the_probes_thread(lambda: result.append(handle[0].result().get_result_async()))
        return self.probe.wait_for(lambda: result, "a request for the result")[0]

    def _in_the_probes_thread(self, call):
        """rclpy's action client drops a reply that comes before another thread has noted it."""
        self.probe.node.executor.create_task(call)


@pytest.fixture(scope="session")
def start_nav2(checkout, tmp_path_factory):
    try:
        programs = {
            name: Path(get_package_prefix(package), "lib", package, name)
            for name, package in PACKAGES.items()
        }
    except PackageNotFoundError:
        pytest.skip("no Nav2: install ros-jazzy-navigation2, and build rovi_nav2 again")
    files = Path(__file__).with_name("robot.yaml"), checkout / "config" / "nav2.yaml"

    @contextmanager
    def start(probe, servers, environment=None, sim_time=False, changes=None):
        """In the probe's namespace, with TF and parameters moved as Nav2's launch files do."""
        namespace, folder = probe.node.get_namespace(), tmp_path_factory.mktemp("nav2")
        arguments = ["--ros-args", "-p", f"use_sim_time:={str(sim_time).lower()}"]
        documents = [yaml.safe_load(path.read_text()) for path in files]
        for index, document in enumerate(filter(None, [*documents, changes])):
            keyed = document if namespace == "/" else {namespace: document}
            (folder / f"{index}.yaml").write_text(yaml.safe_dump(keyed))
            arguments += ["--params-file", folder / f"{index}.yaml"]
        for topic in ("tf", "tf_static"):
            arguments += ["-r", f"/{topic}:={namespace.rstrip('/')}/{topic}"]
        arguments += ["-r", f"__ns:={namespace}"]
        running = [subprocess.Popen([programs[n], *arguments], env=environment) for n in servers]
        try:
            nav2 = Nav2(probe)
            for server in servers:
                nav2.change(server, "configure", "activate")
            yield nav2
        finally:
            for process in running:
                process.kill()
                process.wait()

    return start

"""One contender in one flat. It runs as a process of its own, on the lockstep clock."""

import json
import math
import os
import re
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import rclpy
import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from composition_interfaces.srv import LoadNode
from geometry_msgs.msg import Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from benchmarks.nav.drives import keep_freed_memory
from benchmarks.nav.race import DID_NOT_START
from benchmarks.nav.race.contenders import CONTENDERS, Component, Contender, node_block
from benchmarks.nav.race.lockstep import Lockstep
from benchmarks.nav.race.sensors import Sensors
from rovi_core.errors import NoAnswerError
from rovi_nav_sim.drive import GOAL_TOLERANCE_M, TIME_LIMIT_S
from rovi_sim.mobile.course_world import CourseWorld
from rovi_sim.mobile.flat import draw_flat
from rovi_sim.mobile.robot import load_robot

_TO_SMOOTHER = ("cmd_vel:=cmd_vel_nav",)
_SERVERS = (
    Component(
        "nav2_controller", "nav2_controller::ControllerServer", "controller_server", _TO_SMOOTHER
    ),
    Component("nav2_planner", "nav2_planner::PlannerServer", "planner_server"),
    Component("nav2_behaviors", "behavior_server::BehaviorServer", "behavior_server", _TO_SMOOTHER),
    Component(
        "nav2_velocity_smoother",
        "nav2_velocity_smoother::VelocitySmoother",
        "velocity_smoother",
        _TO_SMOOTHER,
    ),
    Component(
        "nav2_collision_monitor", "nav2_collision_monitor::CollisionMonitor", "collision_monitor"
    ),
    Component("nav2_bt_navigator", "nav2_bt_navigator::BtNavigator", "bt_navigator"),
)
"""As nav2_bringup's navigation_launch.py has them. The first two hold the costmaps."""
_UNUSED_OFF = {
    **node_block("bt_navigator", navigators=["navigate_to_pose"]),
    **node_block("controller_server", FollowPath={"visualize": False}),
    "local_costmap": node_block("local_costmap", voxel_layer={"publish_voxel_map": False}),
}
_CONTROL_HZ, _TICKS_PER_SENSOR = 20, 3
_WARM_UP_S, _START_UP_S, _COMMAND_LASTS_S = 3.0, 60.0, 0.5
_START_UP_TICK_S = 0.25
_STOP_S, _PERSON_NEAR_M = 1.0, 1.2
"""A stop is a standstill of this length. It is needless unless the person is this near."""
_COST_HZ, _COST_S = 30, 10


class Heat:
    def __init__(
        self, container: subprocess.Popen, world: CourseWorld, rng: np.random.Generator, shrink: int
    ) -> None:
        self.world, self._clock, self._time_s = world, Lockstep(container), 0.0
        self._node, self._executor = rclpy.create_node("race"), SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._sensors = Sensors(self._node, world, rng, shrink)
        self._command, self._commanded_s, self._ticks = (0.0, 0.0), 0.0, 0
        self._node.create_subscription(Twist, "cmd_vel", self._on_command, 1)

    def start(self, servers: Sequence[Component], contender: Contender) -> None:
        """With the world at a standstill, so that every contender meets the same one."""
        forward, by_pointer = (
            Parameter(name, value=True).to_parameter_msg()
            for name in ("forward_global_arguments", "use_intra_process_comms")
        )
        for each in [*servers, *contender.components]:
            request = LoadNode.Request(package_name=each.package, plugin_name=each.plugin)
            request.node_name, request.remap_rules = each.name, each.remappings
            request.extra_arguments = [forward] if each in servers else [forward, by_pointer]
            self._call(LoadNode, "ComponentManager/_container/load_node", request)
        for label in ("configure", "activate"):
            for server in servers:
                request = ChangeState.Request(transition=Transition(label=label))
                self._call(ChangeState, f"{server.name}/change_state", request)

    def drive(self) -> dict[str, Any]:
        world, recoveries, stops, moved_s = self.world, [0], 0, math.inf
        for _ in range(round(_WARM_UP_S * _CONTROL_HZ)):
            self._step()
        result = self._send_goal(lambda said: recoveries.append(said.feedback.number_of_recoveries))
        started_s, track = self._time_s, []
        while not (outcome := self._outcome(result.done(), self._time_s - started_s)):
            self._step()
            track.append(world.pose.round(3).tolist())
            if abs(world.velocity[0]) > 0.03 or abs(world.velocity[1]) > 0.1:
                moved_s = self._time_s
            elif self._time_s - moved_s > _STOP_S:
                assert world.course.person
                stops += math.dist(world.course.person.position, world.pose[:2]) > _PERSON_NEAR_M
                moved_s = math.inf
        return {
            "outcome": outcome,
            "distance_m": round(world.travelled_m, 2),
            "time_s": round(self._time_s - started_s, 1),
            "needless_stops": stops,
            "recoveries": max(recoveries),
            "track": track[:: _CONTROL_HZ // 4],
        }

    def cost(self) -> dict[str, Any]:
        """The container's share of a core, while the robot circles with its camera at 30 Hz."""
        turn_rad_s, used_s = math.copysign(0.5, self.world.course.goal[1]), []
        for tick in range(round((_WARM_UP_S + _COST_S) * _COST_HZ)):
            self.world.drive(0.15, turn_rad_s, 1 / _COST_HZ)
            self._tick(1 / _COST_HZ, scan=tick % _TICKS_PER_SENSOR == 0, depth=True)
            used_s.append(self._clock.child_cpu_s)
        return {"core_share": (used_s[-1] - used_s[-1 - _COST_S * _COST_HZ]) / _COST_S}

    def _outcome(self, nav2_is_done: bool, time_s: float) -> str:
        if self.world.accident:
            return self.world.accident
        if math.dist(self.world.pose[:2], self.world.course.goal) < GOAL_TOLERANCE_M + 0.05:
            return "arrived"
        return "gave up" if nav2_is_done else "ran out of time" if time_s > TIME_LIMIT_S else ""

    def _send_goal(self, on_feedback: Callable[[Any], None]) -> Any:
        """The future of its result."""
        client, goal = (
            ActionClient(self._node, NavigateToPose, "navigate_to_pose"),
            NavigateToPose.Goal(),
        )
        goal.pose.header.frame_id = "map"
        goal.pose.pose.position.x, goal.pose.pose.position.y = self.world.course.goal.tolist()
        self._wait_for(client.server_is_ready, "the navigator", self._step)
        handle = client.send_goal_async(goal, on_feedback)
        self._wait_for(handle.done, "an answer to the goal", self._step)
        return handle.result().get_result_async()

    def _on_command(self, twist: Twist) -> None:
        self._command, self._commanded_s = (twist.linear.x, twist.angular.z), self._time_s

    def _step(self) -> None:
        fresh = self._time_s - self._commanded_s < _COMMAND_LASTS_S
        self.world.drive(*(self._command if fresh else (0.0, 0.0)), 1 / _CONTROL_HZ)
        self._ticks += 1
        sense = self._ticks % _TICKS_PER_SENSOR == 0
        self._tick(1 / _CONTROL_HZ, scan=sense, depth=sense)

    def _tick(self, duration_s: float, scan: bool = False, depth: bool = False) -> None:
        self._clock.advance(duration_s)
        self._time_s += duration_s
        self._sensors.publish_pose()
        if scan:
            self._sensors.publish_scan()
        if depth:
            self._sensors.publish_depth()
        self._clock.settle()
        self._clock.wake()
        self._clock.settle()
        for _ in range(3):  # A command, feedback and a reply may all be waiting.
            self._executor.spin_once(timeout_sec=0)

    def _call(self, service: Any, name: str, request: Any) -> None:
        client = self._node.create_client(service, name)
        self._wait_for(client.service_is_ready, name)
        reply = client.call_async(request)
        self._wait_for(reply.done, f"an answer from {name}")
        self._node.destroy_client(client)
        if not reply.result().success:
            raise NoAnswerError(f"{name} refused {request}: {reply.result()}")

    def _wait_for(
        self, condition: Callable[[], bool], what: str, step: Callable[[], None] | None = None
    ) -> None:
        """With no `step`, the world stands still and the sensors are silent."""
        until_s = self._time_s + _START_UP_S
        while not condition():
            self._clock.settle()
            step() if step else self._tick(_START_UP_TICK_S)
            if self._time_s > until_s:
                raise NoAnswerError(f"waited in vain for {what}")


@contextmanager
def _container(contender: Contender) -> Iterator[subprocess.Popen]:
    """One process for everything, as nav2_bringup's default is. It logs to standard error."""
    files = [Path(get_package_share_directory("nav2_bringup"), "params", "nav2_params.yaml")]
    for index, block in enumerate([_UNUSED_OFF, *contender.parameters]):
        files.append(Path(os.environ["ROS_HOME"], f"{index}.yaml"))
        files[-1].write_text(yaml.safe_dump(json.loads(json.dumps(block))))  # With no aliases.
    program = Path(get_package_prefix("rclcpp_components"), "lib", "rclcpp_components")
    arguments = [word for file in files for word in ("--params-file", str(file))]
    command = [str(program / "component_container_isolated"), "--ros-args", *arguments]
    process = subprocess.Popen(command, stdout=sys.stderr)
    try:
        yield process
    finally:
        # It cannot shut down while its clock stands still, so its shared memory is removed here.
        maps = Path(f"/proc/{process.pid}/maps").read_text() if process.poll() is None else ""
        process.kill()
        process.wait()
        for name in set(re.findall(r"/dev/shm/fastrtps_\w+", maps)):
            for ending in ("", "_el", "_sl"):
                with suppress(FileNotFoundError):
                    os.unlink(name + ending)


def main(task: str, name: str, robot_name: str, seed: str, flat: str, shrink: str) -> int:
    """The flat and its noise are those of `rovi_nav_sim`'s drive with the same numbers."""
    cv2.setNumThreads(1)
    keep_freed_memory()
    rclpy.init()
    seeds = np.random.SeedSequence([int(seed), int(flat)]).spawn(2)
    world_rng, camera_rng = map(np.random.default_rng, seeds)
    world = CourseWorld(draw_flat(world_rng), world_rng, load_robot(robot_name))
    contender = CONTENDERS[name](world.robot, int(shrink))
    with _container(contender) as container:
        heat = Heat(container, world, camera_rng, int(shrink))
        try:
            heat.start(_SERVERS if task == "drive" else _SERVERS[:2], contender)
        except NoAnswerError:
            traceback.print_exc()
            return DID_NOT_START
        print(json.dumps(heat.drive() if task == "drive" else heat.cost()), flush=True)
    return 0


if __name__ == "__main__":
    # Fast DDS, too, would wait for the clock at an ordinary exit.
    try:
        code = main(*sys.argv[1:])
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(code)

"""The pick-and-place node. It moves the arm only between a confirmation and the task's end."""

from concurrent.futures import ThreadPoolExecutor

from nav_msgs.msg import Path
from rclpy.node import Node
from rovi_msgs.srv import ConfirmPick, PlanPick
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from rovi_core.errors import NoAnswerError, RoviError
from rovi_pick import panda
from rovi_pick.motion import Senses
from rovi_pick.plan import Plan
from rovi_pick.ros.display import plan_markers
from rovi_pick.ros.messages import base_header, to_cloud, to_path, to_trajectory
from rovi_pick.ros.senses_input import SensesInput
from rovi_pick.settings import PickSettings
from rovi_pick.supervisor import Supervisor
from rovi_pick.task import Command
from rovi_ros.convert import to_point, to_pose, to_vector
from rovi_ros.markers import replacing_all
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import ERROR, OK, WARN, StateReporter, steady_clock

_LEVELS = {"FAILED": ERROR, "STALE": WARN, "NO_INPUT": WARN}
_WATCH_PERIOD_S = 0.5


class PickNode(Node):
    def __init__(self) -> None:
        super().__init__("pick_and_place")
        self._settings = Parameters(self, PickSettings).current
        self._thinker = ThreadPoolExecutor(1)
        self._supervisor: Supervisor | None = None
        self._opening: float | None = None
        self._shown: Plan | None = None
        self._input = SensesInput(self, self._on_senses)
        self._state = StateReporter(self, "/pick/state")
        self._arm = self.create_publisher(JointTrajectory, "/arm_controller/joint_trajectory", 1)
        self._hand = self.create_publisher(
            JointTrajectory, "/gripper_controller/joint_trajectory", 1
        )
        self._markers = self.create_publisher(MarkerArray, "/pick/markers", LATCHED)
        self._object = self.create_publisher(PointCloud2, "/pick/object", LATCHED)
        self._path = self.create_publisher(Path, "/pick/path", 1)
        self.create_subscription(String, "/robot_description", self._on_description, LATCHED)
        self.create_service(PlanPick, "/pick/plan", self._on_plan)
        self.create_service(ConfirmPick, "/pick/confirm", self._on_confirm)
        self.create_service(Trigger, "/pick/stop", self._on_stop)
        self.create_timer(_WATCH_PERIOD_S, self._watch, clock=steady_clock())
        self._report()

    def destroy_node(self) -> None:
        self._stop("the node is shutting down")
        self._thinker.shutdown(cancel_futures=True)
        super().destroy_node()

    def _on_description(self, description: String) -> None:
        if self._supervisor is None:
            self._supervisor = Supervisor(description.data, self._settings, self._thinker)
            self._input.eyes = self._supervisor.eyes

    def _on_senses(self, senses: Senses) -> None:
        if not (supervisor := self._supervisor):
            return
        if supervisor.task and supervisor.task.wants_wrist_view:
            self._input.pass_on_wrist_view()
        self._send(supervisor.step(senses))
        self._report()

    def _on_plan(self, _: PlanPick.Request, reply: PlanPick.Response) -> PlanPick.Response:
        try:
            supervisor, senses = self._ready()
            plan = supervisor.plan(senses)
        except RoviError as error:
            reply.message = str(error)
        else:
            reply.success, reply.message, reply.plan_id = True, plan.summary, plan.id
            self._preview(plan, supervisor, reply)
        self._report()
        return reply

    def _on_confirm(
        self, request: ConfirmPick.Request, reply: ConfirmPick.Response
    ) -> ConfirmPick.Response:
        try:
            supervisor, senses = self._ready()
            plan = supervisor.confirm(request.plan_id, senses)
        except RoviError as error:
            reply.message = str(error)
        else:
            reply.success, reply.message = True, f"the arm sets out to {plan.summary}"
            self._opening = None
        self._report()
        return reply

    def _on_stop(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        moved = self._stop("on request")
        reply.success, reply.message = True, "the arm is halted" if moved else "nothing was moving"
        return reply

    def _stop(self, reason: str, state: str = "STOPPED") -> bool:
        command = self._supervisor.stop(reason, state) if self._supervisor else None
        self._send(command)
        self._report()
        return command is not None

    def _watch(self) -> None:
        supervisor, senses = self._supervisor, self._input.latest
        if senses and self._input.silent_s > self._settings.give_up_after_s:
            self._input.latest = None
            self._stop("the joint states stopped", "FAILED")
        elif supervisor and senses:
            supervisor.review(senses)
        self._report()

    def _ready(self) -> tuple[Supervisor, Senses]:
        if self._supervisor is None:
            raise NoAnswerError("no Panda on /robot_description")
        if self._input.latest is None:
            raise NoAnswerError("no arm and finger positions on /joint_states")
        return self._supervisor, self._input.latest

    def _send(self, command: Command | None) -> None:
        if command is None:
            return
        self._arm.publish(to_trajectory(panda.JOINTS, command.joints))
        if command.opening is not None and command.opening != self._opening:
            self._opening = command.opening
            self._hand.publish(to_trajectory([panda.FINGER_JOINT], [command.opening / 2]))
        if self._path.get_subscription_count():
            self._path.publish(to_path(command.path, base_header(command.time_s)))

    def _preview(self, plan: Plan, supervisor: Supervisor, reply: PlanPick.Response) -> None:
        path, pick = plan.preview(supervisor.arm), None if plan.clears_up else plan.pick
        reply.header, reply.path = base_header(plan.senses.time_s), list(map(to_point, path))
        self._shown = plan
        self._markers.publish(replacing_all(plan_markers(path, pick), reply.header))
        if pick:
            reply.object_pose = to_pose(pick.model.T_base_object)
            reply.object_extents = to_vector(pick.model.extents)
            reply.grasp_pose, reply.grasp_width = to_pose(pick.grasp.pose), pick.grasp.width
            self._object.publish(to_cloud(pick.model.points, reply.header))

    def _report(self) -> None:
        try:
            supervisor, senses = self._ready()
            state, detail = supervisor.status(senses)
        except NoAnswerError as error:
            state, detail = "NO_INPUT", str(error)
        if state == "NO_INPUT" and self._input.camera_problem:
            detail += f" ({self._input.camera_problem})"
        self._state.set(state, detail, _LEVELS.get(state, OK))
        if self._shown and not (self._supervisor and self._supervisor.is_engaged):
            self._markers.publish(replacing_all([], base_header(self._shown.senses.time_s)))
            self._shown = None


def main() -> int:
    return run_node(PickNode)

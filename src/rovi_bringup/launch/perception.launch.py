"""Start one of rovi's stacks on a real camera, the simulator or a recording.

`config/stacks.yaml` says which nodes make up each stack.
"""

import signal
import threading

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.events.process import ProcessExited
from launch_ros.actions import ComposableNodeContainer, Node
from launch_ros.descriptions import ComposableNode

from launch import Action, LaunchContext, LaunchDescription
from rovi_bringup.arguments import ARGUMENTS
from rovi_bringup.stacks import NodeSpec, StackPlan, plan_stack

BAD_INPUT = 2


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    steps = [OpaqueFunction(function=step) for step in (survive_early_ctrl_c, start_stack)]
    return LaunchDescription([*arguments, *steps])


def survive_early_ctrl_c(_: LaunchContext) -> list[Action]:
    """A KeyboardInterrupt inside a spawn leaves launch waiting for that process for ever.

    Launch hears of the signal through a pipe as well, so it has no need of the exception.
    """
    usual = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if usual is not signal.default_int_handler or not in_main_thread:
        return []

    def restore(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, lambda *_: None)
    return [RegisterEventHandler(OnShutdown(on_shutdown=restore))]


def start_stack(context: LaunchContext) -> list[Action]:
    plan = plan_stack(context.launch_configurations)
    components = [node for node in plan.nodes if node.component]
    # A process is worth sharing only where a driver can hand its frames to a consumer.
    shared = components if len({node.package for node in components}) > 1 else []
    actions = [own_process(node, plan) for node in plan.nodes if node not in shared]
    if shared:
        actions.append(shared_process(shared, plan))
    if plan.viewer:
        actions.append(own_process(plan.viewer, plan))
    return [*(LogInfo(msg=note) for note in plan.notes), *actions]


def own_process(node: NodeSpec, plan: StackPlan) -> Node:
    return Node(
        **identity(node),
        executable=node.executable,
        arguments=node.arguments,
        additional_env=plan.environment,
        output="screen",
        on_exit=stop_on_bad_input,
    )


def shared_process(nodes: list[NodeSpec], plan: StackPlan) -> ComposableNodeContainer:
    zero_copy = [{"use_intra_process_comms": True}]
    return ComposableNodeContainer(
        name="perception",
        namespace=plan.namespace,
        package="rclcpp_components",
        executable="component_container",
        composable_node_descriptions=[
            ComposableNode(**identity(node), plugin=node.component, extra_arguments=zero_copy)
            for node in nodes
        ],
        additional_env=plan.environment,
        output="screen",
    )


def identity(node: NodeSpec) -> dict:
    return {
        "package": node.package,
        "name": node.name,
        # Always given: left to itself, the RealSense driver puts its topics under /camera/camera.
        "namespace": node.namespace,
        "parameters": [*node.parameter_files, node.parameters],
        "remappings": list(node.remappings),
    }


def stop_on_bad_input(event: ProcessExited, context: LaunchContext) -> None:
    """Nodes outlive a source that died, to say so. Bad input, though, no waiting mends."""
    if event.returncode == BAD_INPUT and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} refused its input; its message is above")

"""Start one of rovi's stacks on a real camera, the simulator or a recording.

`config/stacks.yaml` says which nodes make up each stack.
"""

import signal
import threading

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.events.process import ProcessExited
from launch_ros.actions import ComposableNodeContainer, LoadComposableNodes, Node
from launch_ros.descriptions import ComposableNode

from launch import Action, LaunchContext, LaunchDescription
from rovi_bringup.arguments import ARGUMENTS, RESPAWN_DELAY_S
from rovi_bringup.stacks import NodeSpec, StackPlan, plan_stack
from rovi_bringup.stacks.preflight import require_installed, require_sound_parameters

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
    require_installed(plan)
    require_sound_parameters(plan)
    return [*(LogInfo(msg=note) for note in plan.notes), *processes(plan)]


def processes(plan: StackPlan) -> list[Action]:
    loaded = [*plan.guests, *(node for nodes in plan.shared_processes.values() for node in nodes)]
    actions = [standalone(node, plan, plan.respawn) for node in plan.nodes if node not in loaded]
    actions += [shared_process(nodes, plan, name) for name, nodes in plan.shared_processes.items()]
    if plan.guests:
        actions += [
            LogInfo(msg=f"waiting for the container {plan.container}, to load the floor node"),
            LoadComposableNodes(
                target_container=plan.container,
                composable_node_descriptions=list(map(component, plan.guests)),
            ),
        ]
    if plan.viewer:
        actions.append(standalone(plan.viewer, plan, respawn=False))
    return actions


def standalone(node: NodeSpec, plan: StackPlan, respawn: bool) -> Node:
    return Node(
        **identity(node),
        executable=node.executable,
        arguments=node.arguments,
        additional_env=plan.environment,
        output="screen",
        on_exit=stop_on_bad_input,
        respawn=respawn,
        respawn_delay=RESPAWN_DELAY_S,
    )


def shared_process(nodes: list[NodeSpec], plan: StackPlan, name: str) -> ComposableNodeContainer:
    return ComposableNodeContainer(
        name=name,
        namespace=plan.namespace,
        package="rclcpp_components",
        executable="component_container",
        composable_node_descriptions=list(map(component, nodes)),
        additional_env=plan.environment,
        output="screen",
    )


def component(node: NodeSpec) -> ComposableNode:
    zero_copy = [{"use_intra_process_comms": True}]
    return ComposableNode(**identity(node), plugin=node.component, extra_arguments=zero_copy)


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

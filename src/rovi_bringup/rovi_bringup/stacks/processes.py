"""Which nodes share a process."""

from dataclasses import replace

from rovi_bringup.stacks.plan import NodeSpec, StackPlan
from rovi_core.config.robot_file import as_topic
from rovi_core.errors import InputError
from rovi_ros.names import join

_CONTAINER = "perception"


def share_processes(plan: StackPlan, container: str) -> StackPlan:
    """A driver shares a process with its camera's floor node, so that frames pass by pointer.

    Two drivers never do: from realsense2_camera 4.57, only one of them would recover from a USB
    drop. Nor does a node that is to respawn, since launch would start its container empty.
    """
    components = [node for node in plan.nodes if node.component]
    drivers = [node for node in components if node.package == "realsense2_camera"]
    consumers = [node for node in components if node not in drivers]
    if container and consumers:
        if plan.respawn:
            raise InputError("respawn:=true cannot restart a node in your container; give only one")
        name = as_topic(container, "container")
        guests = components if len(drivers) == 1 else consumers
        full_name = name if name.startswith("/") else join(plan.namespace, name)
        return replace(plan, container=full_name, guests=guests)
    if plan.respawn:
        return plan
    shared = {
        f"{_CONTAINER}_{driver.name}" if len(drivers) > 1 else _CONTAINER: [driver, consumer]
        for driver in drivers
        for consumer in consumers
        if _image_of(consumer, plan) == join(driver.full_name, "depth/image")
    }
    return replace(plan, shared_processes=shared)


def _image_of(consumer: NodeSpec, plan: StackPlan) -> str:
    topic = "camera/depth/image"
    return dict(consumer.remappings).get(topic, join(plan.namespace, topic))

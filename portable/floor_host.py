"""The floor core on rclpy, with the topics, services and parameters of rovi_floor::FloorNode.

The messages are read and built by the component's own C++, and pass through here as bytes.
"""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from direct_executor import DirectExecutor
from floor_messages import IMAGE_TOPIC, INFO_TOPIC, QUEUE_DEPTH, Outputs, topics
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image
from std_srvs.srv import Trigger
from tf2_ros import Buffer, TransformException, TransformListener

from rovi_bringup.interfaces import interface_named
from rovi_core.errors import InputError
from rovi_floor import TICK_PERIOD_S, Parameters, Supervisor, parameter_table, unknown_parameter
from rovi_ros.qos import LATCHED
from rovi_ros.run import run_node
from rovi_ros.state import steady_clock
from rovi_ros.subscriptions import SensorSubscription


class FloorHost(Node):
    def __init__(self) -> None:
        super().__init__("floor")
        self._values = {row["name"]: self._declare(row) for row in parameter_table()}
        for name in self._parameter_overrides:
            if not self.has_parameter(name) and "." not in name:
                self.get_logger().warning(unknown_parameter(name))
        self._tf = Buffer()
        self._listener = TransformListener(self._tf, self)
        self._core = Supervisor(self._changed([]), self._lookup, self._tf.clear, self._log)
        self._has_info = False

        out = [
            self.create_publisher(interface_named(kind), name, LATCHED if latched else QUEUE_DEPTH)
            for name, kind, latched in topics()
        ]
        self._outputs = Outputs(
            self._core,
            self.get_fully_qualified_name()[1:],
            self.resolve_topic_name(IMAGE_TOPIC),
            lambda topic, data: out[topic].publish(data),
            lambda topic: out[topic].get_subscription_count() > 0,
        )
        self.add_on_set_parameters_callback(self._validate)
        self.add_post_set_parameters_callback(self._apply)
        self.create_service(Trigger, "floor/recalibrate", self._recalibrate)
        SensorSubscription(self, Image, IMAGE_TOPIC, self._on_image, QUEUE_DEPTH, raw=True)
        self._info = SensorSubscription(
            self, CameraInfo, INFO_TOPIC, self._on_info, QUEUE_DEPTH, raw=True
        )
        self.create_timer(TICK_PERIOD_S, self._tick, clock=steady_clock())

    def _declare(self, row: Mapping[str, Any]) -> Any:
        descriptor = ParameterDescriptor(
            description=row["description"],
            read_only=row["read_only"],
            dynamic_typing=True,  # The core checks the type, and takes 3 for 3.0.
            additional_constraints=f"{row['min']:g} to {row['max']:g}" if row["max"] else "",
        )
        return self.declare_parameter(row["name"], row["default"], descriptor).value

    def _changed(self, changes: Sequence[Parameter]) -> Parameters:
        given = {change.name: change.value for change in changes}
        return Parameters(**{name: given.get(name, old) for name, old in self._values.items()})

    def _validate(self, changes: Sequence[Parameter]) -> SetParametersResult:
        try:
            self._changed(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, changes: Sequence[Parameter]) -> None:
        parameters = self._changed(changes)
        self._core.set_parameters(parameters)
        self._values = {name: parameters[name] for name in self._values}

    def _lookup(self, target: str, source: str, stamp_ns: int) -> Any:
        try:
            found = self._tf.lookup_transform(target, source, Time(nanoseconds=stamp_ns)).transform
        except TransformException:
            return None
        t, q = found.translation, found.rotation
        return (t.x, t.y, t.z), (q.x, q.y, q.z, q.w)

    def _log(self, level: int, text: str) -> None:
        # rclpy ties a severity to the line that logs.
        if level == 0:
            self.get_logger().info(text)
        elif level == 1:
            self.get_logger().warning(text)
        else:
            self.get_logger().error(text)

    def _recalibrate(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        reply.success, reply.message = True, self._core.recalibrate()
        self._outputs.flush(self.get_clock().now().nanoseconds)
        return reply

    def _tick(self) -> None:
        if not self._has_info and any(
            publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            for publisher in self.get_publishers_info_by_topic(self._info.topic_name)
        ):
            self._has_info = True
            self.create_subscription(CameraInfo, INFO_TOPIC, self._on_info, LATCHED, raw=True)
        self._outputs.flush(self.get_clock().now().nanoseconds)

    def _on_info(self, data: bytes) -> None:
        self._has_info = True
        self._outputs.on_info(data)

    def _on_image(self, data: bytes) -> None:
        self._outputs.on_image(data, self.get_clock().now().nanoseconds)


if __name__ == "__main__":
    sys.exit(run_node(FloorHost, DirectExecutor))

"""The `web` node: the server, and its way to the graph."""

from collections.abc import Mapping
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from rovi_ros.parameters import Parameters
from rovi_ros.run import run_node
from rovi_web.ros.graph import RosGraph
from rovi_web.server.app import WebServer
from rovi_web.settings import WebSettings

_ERROR_PERIOD_S = 5.0


class WebNode(Node):
    def __init__(self, values: Mapping[str, Any] | None = None, **options: Any) -> None:
        """`values` are parameters, and `options` go to rclpy's Node."""
        overrides = [Parameter(name, value=value) for name, value in (values or {}).items()]
        super().__init__("web", parameter_overrides=overrides, **options)
        settings = Parameters(self, WebSettings).current
        self.server = WebServer(RosGraph(self, settings.camera), settings, self._log_error)
        # Not through the logger, which would publish the token on /rosout.
        print(f"Open {self.server.url}", flush=True)
        if settings.port not in (0, self.server.port):
            self.get_logger().warning(f"port {settings.port} is taken; using {self.server.port}")
        if not self.server.is_local:
            self.get_logger().warning("other devices can reach the page, and it is not encrypted")

    def destroy_node(self) -> None:
        executor = self.executor
        self.server.close(lambda: executor and executor.spin_once(0.01))
        super().destroy_node()

    def _log_error(self, text: str) -> None:
        self.get_logger().error(text, throttle_duration_sec=_ERROR_PERIOD_S)


def main() -> int:
    return run_node(WebNode)

"""A node's life: it outlives any message, and ends cleanly on a signal."""

import signal
import sys
import traceback
from collections.abc import Callable

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from rovi_core.errors import RoviError
from rovi_core.signals import catch_signals
from rovi_core.writers.storage import ensure_log_folder

_ERROR_PERIOD_S = 5.0
_SIGNAL_POLL_S = 0.2


def run_node(
    create: Callable[[], Node], create_executor: Callable[[], Executor] = SingleThreadedExecutor
) -> int:
    """Spins the node from `create` on the executor from `create_executor`, until a signal.

    `destroy_node` runs while the node can still publish. Returns the exit code: 0 after SIGINT or
    SIGTERM, and 2 if `create` raised a RoviError.
    """
    signals = catch_signals(signal.SIGINT, signal.SIGTERM)
    ensure_log_folder()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = create()
    except RoviError as error:
        print(error, file=sys.stderr)
        rclpy.shutdown()
        return 2
    executor = create_executor()
    executor.add_node(node)
    while not signals:
        try:
            executor.spin_once(_SIGNAL_POLL_S)
        except Exception as error:
            cause = str(error) if isinstance(error, RoviError) else traceback.format_exc()
            node.get_logger().error(cause, throttle_duration_sec=_ERROR_PERIOD_S)
    # Launch and the terminal each send one: the second must not cut the exit short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    node.destroy_node()
    executor.shutdown(timeout_sec=1.0)
    rclpy.try_shutdown()
    return 0

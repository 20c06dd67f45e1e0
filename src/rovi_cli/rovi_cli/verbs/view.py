"""Serve a page for the stack that is running, and print its address. Ctrl-C ends it."""

import argparse
from typing import Any

from rovi_ros.names import as_namespace, shared_topic_remappings
from rovi_ros.run import run_node
from rovi_web import WebSettings
from rovi_web.ros.node import WebNode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, rule in WebSettings.rules().items():
        is_list = isinstance(rule.default, tuple)
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=str if is_list else type(rule.default),
            nargs="+" if is_list else None,
            help=rule.description + ("" if is_list else f" Default: {rule.default}."),
        )
    parser.add_argument("--namespace", default="", help="That of the stack, if it has one.")


def run(arguments: argparse.Namespace) -> int:
    given = {name: getattr(arguments, name) for name in WebSettings.rules()}
    values: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    WebSettings(**values)  # Refuses a bad value before ROS starts.
    namespace = as_namespace(arguments.namespace)
    remaps = [
        word for pair in shared_topic_remappings(namespace) for word in ("-r", ":=".join(pair))
    ]
    return run_node(lambda: WebNode(values, namespace=namespace, cli_args=["--ros-args", *remaps]))

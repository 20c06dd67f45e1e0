"""Call a service or an action, and print the reply. Exit 1 if it reports a failure.

Ctrl-C cancels an action's goal.
"""

import argparse
import signal
import sys

import yaml

from rovi_bringup.probe import Probe
from rovi_bringup.servers import call_by_name
from rovi_cli.options import add_json_option
from rovi_core.config.documents import as_number, parse_value
from rovi_core.writers.storage import to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("service", metavar="SERVICE", help="such as /floor/recalibrate")
    parser.add_argument("request", metavar="YAML", nargs="?", default="", help="as in '{id: 1}'")
    parser.add_argument(
        "--timeout", default=600, metavar="SECONDS", help="for the reply (default %(default)s)"
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    name = "/" + arguments.service.strip("/")
    fields = parse_value(arguments.request, "request") or {}
    timeout_s = as_number(arguments.timeout, "--timeout")
    with Probe() as probe:
        succeeded, reply = call_by_name(
            probe, name, fields, timeout_s, lambda news: print(to_json(news), file=sys.stderr)
        )
    as_yaml = yaml.safe_dump(reply, sort_keys=False, allow_unicode=True, width=100).rstrip()
    print(to_json(reply) if arguments.json else as_yaml)
    return 0 if succeeded else 1

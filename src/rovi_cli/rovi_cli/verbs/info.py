"""Say what rovi takes a file for, where its unit and intrinsics come from, and what to run."""

import argparse
from pathlib import Path

from rovi_cli.file_facts import facts_about
from rovi_cli.options import add_depth_options, add_json_option
from rovi_core.writers.storage import to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="FILE",
        help="a recording, a folder, a cloud, a calibration or an arm file",
    )
    add_depth_options(parser)
    parser.add_argument("--topic", help="which of a bag's depth topics, or a pattern of files")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    facts = facts_about(
        arguments.input,
        arguments.depth_unit,
        arguments.intrinsics,
        arguments.topic,
        arguments.depth_kind,
    )
    if arguments.json:
        print(to_json(facts.values))
        return 0
    for label, lines in facts.lines.items():
        for number, line in enumerate(lines):
            print(f"{label if number == 0 else '':<12}{line}")
    return 0

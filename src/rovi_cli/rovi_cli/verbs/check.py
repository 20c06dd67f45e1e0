"""Hold the live graph against the contract: topics, types, encodings, frames and rates."""

import argparse
from dataclasses import asdict
from pathlib import Path

from rovi_bringup.contract import for_cameras, for_robot, in_namespace, read_contract
from rovi_bringup.contract_check import check_graph
from rovi_bringup.probe import Probe
from rovi_bringup.stacks import MODES
from rovi_bringup.stacks.mobile import MOBILE_ARGUMENTS
from rovi_bringup.stacks.options import parse_options
from rovi_cli.options import add_json_option
from rovi_core.config.documents import as_number
from rovi_core.errors import NoAnswerError
from rovi_core.writers.storage import to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stack", metavar="STACK")
    parser.add_argument("--mode", choices=MODES, help="also check what only this mode has")
    parser.add_argument("--namespace", default="", help="as the stack was started with")
    parser.add_argument("--cameras", metavar="NAME,NAME", help="as the stack was started with")
    for name in MOBILE_ARGUMENTS:
        parser.add_argument(f"--{name.replace('_', '-')}", help="as the stack was started with")
    parser.add_argument("--contract", type=Path, metavar="FILE", help="in place of rovi's own")
    parser.add_argument(
        "--timeout", default=30, metavar="SECONDS", help="for it to hold (default %(default)s)"
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    contract = read_contract(arguments.stack, arguments.mode, arguments.contract)
    if arguments.cameras:
        contract = for_cameras(contract, arguments.stack, arguments.cameras)
    contract = in_namespace(contract, arguments.namespace)
    if any(getattr(arguments, name) for name in MOBILE_ARGUMENTS):
        names = ("stack", "namespace", "cameras", *MOBILE_ARGUMENTS)
        given = {name: getattr(arguments, name) or "" for name in names}
        contract = for_robot(
            contract, parse_options(given | {"robot_mode": arguments.mode or "real"})
        )
    with Probe(namespace=arguments.namespace) as probe:
        findings = check_graph(probe, contract, as_number(arguments.timeout, "--timeout"))
    failed = sum(not finding.ok for finding in findings)
    if arguments.json:
        entries = list(map(asdict, findings))
        print(to_json({"stack": arguments.stack, "ok": not failed, "findings": entries}))
    else:
        width = max((len(finding.name) for finding in findings), default=0)
        for finding in findings:
            print(f"{'ok  ' if finding.ok else 'FAIL'}  {finding.name:<{width}}  {finding.detail}")
    if failed:
        absent = failed > len(findings) * 0.8
        hint = "; is it up, with this ROS_DOMAIN_ID and --namespace?" if absent else ""
        raise NoAnswerError(f"{arguments.stack} fails {failed} of {len(findings)} entries{hint}")
    return 0

"""Run a stack on the simulator, print what it found, write pictures, and exit."""

import argparse
import importlib
import signal
from pathlib import Path

from rovi_bringup.stacks import stack_names
from rovi_core.errors import NoAnswerError
from rovi_core.writers.outputs import result_folder

_OUT, _SESSION = Path("rovi-demo"), "arm_session"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = [*stack_names(), "navigation"]
    parser.add_argument("stack", nargs="?", default="depth_perception", choices=names)
    parser.add_argument("--seed", type=int, default=0, help="draws the scene")
    parser.add_argument(
        "--out", type=Path, default=_OUT, help="for the pictures (default %(default)s)"
    )


def run(arguments: argparse.Namespace) -> int:
    # The stack has a session of its own, so it stops only if this process gets to stop it.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    demo, out = importlib.import_module(f"rovi_cli.demos.{arguments.stack}"), arguments.out
    stem = "floor" if arguments.stack == "depth_perception" else arguments.stack
    patterns = [f"{stem}.png", f"{stem}.gif", f"{stem}-[0-9]*.png"]
    patterns += [f"{_SESSION}/**/*.*"] * (stem == "arm_calibration")
    shortfall = None
    # Before results were listed, only the default folder was surely the demo's own.
    with result_folder(f"demo {stem}", out, patterns, recognise=lambda _: out == _OUT) as new:
        try:
            demo.run(new, arguments.seed)
        except NoAnswerError as error:
            if not any(new.iterdir()):
                raise
            shortfall = error  # the pictures show why
        names = sorted(path.name for path in new.iterdir())
    print("wrote", " and ".join(str(out / name) for name in names))
    if _SESSION in names:
        print(f"to solve it again: ./rovi calibrate-arm {out / _SESSION} --out {out / 'arm'}")
    if shortfall:
        raise shortfall
    return 0

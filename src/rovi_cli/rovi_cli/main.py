"""Find the verb, run it, and turn its failures into one line and an exit code."""

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from rovi_cli import __version__
from rovi_core.errors import InputError, RoviError, unknown_name


class Verb(NamedTuple):
    summary: str
    needs: str
    """What to do when a module that it imports is missing."""


_WORKSPACE = "it needs ROS: run it as ./rovi in a checkout"


def _extra(name: str) -> str:
    return f"install rovi with its '{name}' extra: pip install '.[{name}]' in a checkout"


VERBS = {
    "demo": Verb("run a stack on the simulator, and write pictures", _WORKSPACE),
    "up": Verb("start a stack until Ctrl-C", _WORKSPACE),
    "call": Verb("call a service and print the reply", _WORKSPACE),
    "check": Verb("hold the live graph against the contract", _WORKSPACE),
    "view": Verb("serve a web page for a stack that is running", _WORKSPACE),
    "info": Verb("say what a file or folder holds, and how it is read", "pip install it"),
    "floor": Verb("find floor obstacles in a depth recording", "pip install it"),
    "mount": Verb("say what a camera on a robot will see", "pip install it"),
    "analyze": Verb("find the shape of objects, and where to grasp them", _extra("analyze")),
    "refine": Verb("align the depth cameras of a rig", _extra("refine")),
    "calibrate-arm": Verb("calibrate an arm from a saved session", _extra("calibrate-arm")),
    "board": Verb("draw a calibration board to print", "pip install it"),
    "calibration": Verb("say which stored calibrations are in force", "pip install it"),
}

_USAGE = "usage: rovi VERB [--help]\n       rovi --version\n"
_CHECKOUT_VERBS = """
and, as ./rovi in a checkout:
  test [--quick] lint, types and every test; or only the quick ones
  bench NAME     one benchmark
  exec COMMAND   run a command inside the built environment
  build [NAME]   set up and build, and nothing more
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def main(words: Sequence[str] | None = None) -> int:
    verb, *rest = (sys.argv[1:] if words is None else words) or ["--help"]
    if verb in ("-h", "--help", "help"):
        summaries = (f"  {name:<15}{each.summary}" for name, each in VERBS.items())
        print(_USAGE, *summaries, _CHECKOUT_VERBS, sep="\n", end="")
        return 0
    if verb in ("-V", "--version"):
        print(f"rovi {__version__}")
        return 0
    logging.basicConfig(format="rovi: %(message)s")
    try:
        return _run(verb, rest)
    except RoviError as error:
        print(f"rovi: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        print(f"rovi: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("rovi: out of memory; crop or thin the input", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rovi: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT


def _run(verb: str, words: Sequence[str]) -> int:
    if verb not in VERBS:
        raise InputError(unknown_name("verb", verb, VERBS))
    try:
        # Only this verb's module: the others' libraries are slow to load, or not installed.
        module = importlib.import_module(f"rovi_cli.verbs.{verb.replace('-', '_')}")
        parser = _Parser(prog=f"rovi {verb}", description=module.__doc__)
        module.add_arguments(parser)
        arguments = parser.parse_intermixed_args(words)
        if VERBS[verb].needs == _WORKSPACE:
            importlib.import_module("rovi_core.writers.storage").ensure_log_folder()
        return int(module.run(arguments))
    except ModuleNotFoundError as error:
        raise InputError(f"{verb} lacks the module {error.name}; {VERBS[verb].needs}") from None

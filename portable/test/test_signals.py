"""A signal may come between any two lines. A trace function sends it at each in turn."""

import subprocess
import sys
from pathlib import Path

STARTER = """
import signal, sys
from rovi_bringup.stacks import NodeSpec, StackPlan
import starter

starter._plan = lambda _: StackPlan([NodeSpec("idle", "none", "none")], None, False)
starter._command = lambda *_: ["sleep", "600"]
supervise = starter._supervise

def interrupted(*arguments):
    lines = iter(range(line, -1, -1))

    def trace(*_):
        if next(lines, None) == 0:
            signal.raise_signal(signal.SIGINT)
        return trace

    sys.settrace(trace)
    try:
        return supervise(*arguments)
    finally:
        sys.settrace(None)

starter._supervise = interrupted
for line in range(30):
    print(starter.main([]), end="")
"""
NODE = """
import signal, sys
from rclpy.node import Node
from rovi_ros.run import run_node

def second_signal(*_):
    signal.raise_signal(signal.SIGTERM)
    return second_signal

class Interrupted(Node):
    def __init__(self):
        super().__init__("interrupted")
        sys.settrace(second_signal)
        signal.raise_signal(signal.SIGINT)
        sys.settrace(None)

    def destroy_node(self):
        print("destroyed")
        super().destroy_node()

sys.exit(run_node(Interrupted))
"""


def output_of(program):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True, timeout=120)


def test_the_starter_ends_at_whichever_line_ctrl_c_comes():
    assert output_of(STARTER) == "0" * 30


def test_a_node_ends_cleanly_when_one_signal_interrupts_the_handling_of_another():
    assert output_of(NODE) == "destroyed\n"

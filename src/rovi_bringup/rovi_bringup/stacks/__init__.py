"""From `stacks.yaml` and the launch arguments to the nodes that are to run."""

from rovi_bringup.stacks.catalogue import share_folder, stack_names
from rovi_bringup.stacks.options import MODES
from rovi_bringup.stacks.plan import NodeSpec, StackPlan
from rovi_bringup.stacks.planning import plan_stack, require_known

__all__ = [
    "MODES",
    "NodeSpec",
    "StackPlan",
    "plan_stack",
    "require_known",
    "share_folder",
    "stack_names",
]

"""Plan a stack, run it on a graph of its own, and check a live one against the contract."""

from rovi_core.aliases import keep_released_names
from rovi_core.exports import lazy_exports

_MODULES = {
    "Finding": "contract_check",
    "NodeSpec": "stacks",
    "Probe": "probe",
    "StackPlan": "stacks",
    "check_graph": "contract_check",
    "plan_stack": "stacks",
    "read_contract": "contract",
    "running_stack": "running",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)
keep_released_names(__name__)

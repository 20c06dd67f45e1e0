"""Refuse, before anything starts, a plan that cannot work on this machine.

Launch only logs a component that fails to load, and then runs on with nothing in it.
"""

from importlib.util import find_spec

from ament_index_python.packages import get_packages_with_prefixes

from rovi_bringup.stacks.plan import NodeSpec, StackPlan
from rovi_core.config.parameter_files import parameters_in
from rovi_core.errors import InputError

_FROM_PIP = "pip install -r requirements-pip.txt pybullet, as docs/setup/installing.md shows"


def require_installed(plan: StackPlan) -> None:
    installed = get_packages_with_prefixes()
    for node in [*plan.nodes, *filter(None, [plan.viewer])]:
        if node.package not in installed:
            raise InputError(f"{node.package} is not installed. {_remedy(node.package)}")
        if node.package == "rovi_sim" and not find_spec("pybullet"):
            raise InputError(f"robot_mode:=sim needs PyBullet: {_FROM_PIP}")


def require_sound_parameters(plan: StackPlan) -> None:
    """A Python node refuses its own, with an exit code that ends the launch. A component cannot."""
    for node in plan.nodes:
        if node.package == "rovi_floor":
            _check_floor(node)


def _remedy(package: str) -> str:
    from_apt = f"sudo apt install ros-jazzy-{package.replace('_', '-')}"
    build = f"colcon build --packages-up-to {package}, and source install/setup.bash again"
    if package == "realsense2_camera":
        return (
            f"For a RealSense: {from_apt}. If your robot starts its own camera, give robot:=NAME "
            "or depth_topic:=TOPIC"
        )
    if package == "rovi_sim":
        return f"For robot_mode:=sim: {_FROM_PIP}; then {build}"
    return f"Run {build if package.startswith('rovi_') else from_apt}"


def _check_floor(node: NodeSpec) -> None:
    from rovi_floor import Parameters, parameter_table  # Only this stack pays for loading it.

    values: dict[str, object] = {}
    for path in node.parameter_files:
        values |= parameters_in(path, [node.name])
    values |= node.parameters
    known = {row["name"] for row in parameter_table()}
    try:
        Parameters(**{name: value for name, value in values.items() if name in known})
    except InputError as error:
        raise InputError(f"{node.full_name}: {error}") from None

"""The floor's parameters as a ROS parameter file, which the verb and the launch file both read."""

from pathlib import Path
from typing import Any

import yaml

from rovi_core.config.parameter_files import (
    PARAMETERS_KEY,
    ignored_sections,
    parameters_in,
    sections_in,
)
from rovi_core.errors import InputError
from rovi_floor._core import Parameters, parameter_table

PARAMETERS_NAME = "parameters.yaml"
_NODE = "floor"
_LIVE_ONLY_PARAMETERS = ("lut_path", "skip_calibration", "publish_markers")
"""A run on files has no use for these, and must not take them from the robot's launch."""
_HOST_PARAMETERS = ("use_sim_time", "managed", "bond_id")
_HEAD = "# For `rovi floor --params-file`, and for params_file:= on the robot.\n"


def format_parameters(parameters: Parameters) -> str:
    names = [row["name"] for row in parameter_table() if row["name"] not in _LIVE_ONLY_PARAMETERS]
    section = {PARAMETERS_KEY: {name: parameters[name] for name in names}}
    # ROS's parser takes a value on one line only.
    return _HEAD + yaml.safe_dump({_NODE: section}, sort_keys=False, width=10**6)


def read_parameters(path: Path) -> dict[str, Any]:
    """The floor node's section, in whatever namespace. Other nodes' sections are passed over."""
    sections = sections_in(path)
    named = {key for key in sections if key.endswith(f"/{_NODE}") and "*" not in key} - {
        f"/{_NODE}"
    }
    if len(named) > 1:
        raise InputError(f"{path}: has several floor nodes, {', '.join(sorted(named))}; keep one")
    values = parameters_in(path, [_NODE, *named])
    # A wildcard's section is for other nodes too, so it may hold names that are not the floor's.
    foreign = parameters_in(path, ["another_node"]).keys() - {r["name"] for r in parameter_table()}
    unused = {*_LIVE_ONLY_PARAMETERS, *_HOST_PARAMETERS, *foreign}
    values = {
        name: value for name, value in values.items() if name not in unused and "." not in name
    }
    if not values and (ignored := ignored_sections(path, [_NODE, *named])):
        raise InputError(f"{path}: has no parameters for '{_NODE}', only {', '.join(ignored)}")
    try:
        Parameters(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return values

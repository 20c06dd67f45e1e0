"""The environment variables of a stack's processes."""

import os
from pathlib import Path, PurePosixPath

from rovi_bringup.stacks.catalogue import share_folder
from rovi_bringup.stacks.options import Options

_DDS_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_USER_DDS_SETTINGS = (_DDS_PROFILE, "FASTDDS_DEFAULT_PROFILES_FILE", "FASTDDS_BUILTIN_TRANSPORTS")
_USER_DDS_FILE = "DEFAULT_FASTRTPS_PROFILES.xml"  # Fast DDS looks for it in the working directory.


def dds_variables() -> dict[str, str]:
    """Room in shared memory for a whole image, unless the user has configured Fast DDS."""
    if any(name in os.environ for name in _USER_DDS_SETTINGS) or Path(_USER_DDS_FILE).exists():
        return {}
    return {_DDS_PROFILE: str(share_folder() / "config" / "fastdds.xml")}


def storage_mode(options: Options) -> str:
    """Simulated time means that the images are not the live camera's, whoever publishes them."""
    return "sim" if options.mode == "real" and options.use_sim_time else options.mode


def storage_scope(options: Options) -> str:
    """The folder under `$ROS_HOME/rovi` that no other mode or namespace stores its files in."""
    mode, robot = storage_mode(options), options.namespace.strip("/")
    folders = [*([] if mode == "real" else [mode]), *(["robots", robot] if robot else [])]
    return str(PurePosixPath(*folders)) if folders else ""

import os
from pathlib import Path

import pytest

pytest_plugins = ["workspace.slow_tests"]

ROOT = Path(__file__).resolve().parent

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.fixture(scope="session")
def checkout():
    return ROOT


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is no part of the project."""
    folder = Path(os.environ.get("ROVI_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no public recordings: set ROVI_DATA to their folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _own_ros_home_and_domain():
    from rovi_bringup.isolation import isolated_ros

    with isolated_ros() as variables, pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        yield

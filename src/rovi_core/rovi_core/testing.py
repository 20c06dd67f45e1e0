"""A pytest plugin for a package's tests away from the checkout, as bloom's build farm runs them.

A test is skipped if it needs the manual, or a package that its own cannot depend on.
"""

import os
import random
import sys
from collections.abc import Generator, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

import pytest


def pytest_configure(config: pytest.Config) -> None:
    """Tests import their helpers by the path that those have in the checkout."""
    for name, path in (("src", []), (f"src.{_package(config)}", [str(config.rootpath)])):
        sys.modules.setdefault(name, ModuleType(name)).__path__ = path


@pytest.fixture(scope="session")
def checkout() -> Path:
    pytest.skip("needs the whole checkout")


@pytest.fixture(scope="session")
def real_data() -> Path:
    if not (folder := os.environ.get("ROVI_DATA")):
        pytest.skip("no public recordings: set ROVI_DATA to their folder")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def _isolated_ros_home_and_domain(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        patch.setenv("ROS_DOMAIN_ID", str(random.SystemRandom().randrange(40, 100)))
        patch.setenv("ROS_HOME", str(tmp_path_factory.mktemp("ros_home")))
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            patch.setenv(name, "")
        yield


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Generator[None, Any, None]:
    report = (yield).get_result()
    cause = str(report.longrepr).rpartition("ModuleNotFoundError: ")
    if report.failed and cause[1] and f"'{_package(collector.config)}" not in cause[2]:
        report.outcome, report.longrepr = "skipped", (str(collector.path), 0, cause[2])


def _package(config: pytest.Config) -> str:
    return ElementTree.parse(config.rootpath / "package.xml").findtext("name", "")

"""The pytest plugin of every package, in the checkout and alone, as bloom's build farm has it.

A test is skipped if it needs the manual and there is none. Under plain colcon it is also skipped if
it needs a package that its own cannot depend on, such as the simulator. `./rovi` provides every
package, so there that is a failure.
"""

import os
import sys
from collections.abc import Generator, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

import pytest

from rovi_core.isolation import isolated_ros


def pytest_configure(config: pytest.Config) -> None:
    """Tests import their helpers by the path that those have in the checkout."""
    if package := _package_of(config.rootpath):
        for name, path in (("src", []), (f"src.{package}", [str(config.rootpath)])):
            sys.modules.setdefault(name, ModuleType(name)).__path__ = path


@pytest.fixture(scope="session")
def checkout(pytestconfig: pytest.Config) -> Path:
    if _package_of(pytestconfig.rootpath):
        pytest.skip("needs the whole checkout")
    return pytestconfig.rootpath.resolve()


@pytest.fixture(scope="session")
def real_data(pytestconfig: pytest.Config) -> Path:
    """The folder of public recordings, which is no part of the project."""
    beside = pytestconfig.rootpath.resolve().parent / "shared" / "data"
    if not (folder := Path(os.environ.get("ROVI_DATA", beside))).is_dir():
        pytest.skip("no public recordings: set ROVI_DATA to their folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _own_ros_home_and_domain() -> Iterator[None]:
    with isolated_ros() as variables, pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        yield


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Generator[None, Any, None]:
    _skip_for_missing_package((yield).get_result(), collector.path)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: Any) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if call.excinfo and call.excinfo.errisinstance(ModuleNotFoundError):
        _skip_for_missing_package(report, item.path)


def _skip_for_missing_package(report: Any, path: Path) -> None:
    if report.failed and "ROVI_BUILD_SPACE" not in os.environ:
        _, is_missing, cause = str(report.longrepr).rpartition("ModuleNotFoundError: ")
        cause = cause.partition("\n")[0]
        if is_missing and f"'{_package_of(path)}" not in cause:
            report.outcome, report.longrepr = "skipped", (str(path), 0, cause)


def _package_of(path: Path) -> str:
    """The name of the package that holds `path`; empty if none does."""
    manifests = filter(Path.is_file, (folder / "package.xml" for folder in (path, *path.parents)))
    return next((ElementTree.parse(each).findtext("name", "") for each in manifests), "")

"""A pytest plugin that marks the tests which `./rovi test --quick` leaves out.

They are those that start a stack or a browser, those that read recordings, and those that
`slow_tests.txt` lists. `./rovi test --record-slow` rewrites that list from a whole run.
"""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pytest

LIST = Path(__file__).with_suffix(".txt")
SLOW_FOLDERS = ("/test/system/", "/test/launch/", "/test/browser/", "benchmarks/")
SLOW_S = 1.0
"""For all cases of one test function. It keeps the quick run under two minutes on two cores."""


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--record-slow", action="store_true", help=f"rewrite {LIST.name}")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    listed = set(LIST.read_text().split())
    for item in items:
        if (
            _in_slow_folder(item.nodeid)
            or "real_data" in getattr(item, "fixturenames", ())
            or listed & {_file(item.nodeid), _function(item.nodeid)}
        ):
            item.add_marker(pytest.mark.slow)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if terminalreporter.config.getoption("--record-slow"):
        everything = (each for group in terminalreporter.stats.values() for each in group)
        reports = [each for each in everything if isinstance(each, pytest.TestReport)]
        LIST.write_text("".join(f"{name}\n" for name in slow_names(reports)))


def slow_names(reports: Iterable[pytest.TestReport]) -> list[str]:
    """Slow functions, and whole files where a set-up is slow: the next test would inherit it."""
    seconds: dict[str, float] = defaultdict(float)
    files = set()
    for report in reports:
        if not _in_slow_folder(report.nodeid):
            seconds[_function(report.nodeid)] += report.duration
            if report.when == "setup" and report.duration > 2 * SLOW_S:
                files.add(_file(report.nodeid))
    functions = (name for name, total in seconds.items() if total > SLOW_S)
    return sorted(files | {name for name in functions if _file(name) not in files})


def _in_slow_folder(node_id: str) -> bool:
    return any(folder in _file(node_id) for folder in SLOW_FOLDERS)


def _file(node_id: str) -> str:
    return node_id.partition("::")[0]


def _function(node_id: str) -> str:
    return node_id.partition("[")[0]

from types import SimpleNamespace

from workspace.slow_tests import slow_names


def test_cases_add_up_and_a_slow_fixture_takes_its_file_along():
    timings = [
        ("a.py::quick", "call", 0.9),
        ("a.py::many[1]", "call", 0.6),
        ("a.py::many[2]", "call", 0.6),
        ("b.py::first", "setup", 5.0),
        ("b.py::second", "call", 3.0),
        ("src/test/system/c.py::stack", "call", 60.0),
    ]
    reports = [SimpleNamespace(nodeid=n, when=w, duration=s) for n, w, s in timings]
    assert slow_names(reports) == ["a.py::many", "b.py"]

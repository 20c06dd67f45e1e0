"""What `help` shows for the packages' exports."""

import importlib
import inspect
import re

import pytest

SIGNATURE = re.compile(r"^\w+\(.*\)( -> .*)?$", re.MULTILINE)
"""pybind11 and dataclasses make one, even where nobody wrote a docstring."""


def exports_and_members(package):
    for name in package.__all__:
        export = getattr(package, name)
        if inspect.isclass(export) or inspect.isroutine(export):
            yield name, export
        for member, value in vars(export).items() if inspect.isclass(export) else ():
            if member[0] != "_" and (inspect.isroutine(value) or isinstance(value, property)):
                yield f"{name}.{member}", value


@pytest.mark.parametrize("name", ["rovi_floor", "rovi_nav2", "rovi_ros", "rovi_sim", "rovi_web"])
def test_every_export_has_a_docstring(name):
    found = dict(exports_and_members(importlib.import_module(name)))
    assert found
    assert [
        n for n, each in found.items() if not SIGNATURE.sub("", each.__doc__ or "").strip()
    ] == []


LIBRARIES = ["core", "floor", "nav2", "objects", "rig", "arm_calibration", "pick", "sim", "bringup"]


@pytest.mark.parametrize("name", LIBRARIES)
def test_every_exported_function_says_what_its_arguments_are(name):
    """A `path` needs no words: what the file must hold is the function's own description."""
    package = importlib.import_module(f"rovi_{name}")
    unnamed = [
        f"{function.__name__}({argument})"
        for function in filter(inspect.isfunction, (getattr(package, n) for n in package.__all__))
        for argument in inspect.signature(function).parameters.keys() - {"path"}
        if not re.search(rf"\b{argument}\b", function.__doc__ or "")
    ]
    assert unnamed == []

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
from ament_index_python import get_packages_with_prefixes

PRINTED = "0.2 m high, 1.5 m away\n"


@pytest.mark.slow
def test_the_example_builds_against_the_install_and_finds_its_box(tmp_path):
    if "rovi_floor" not in get_packages_with_prefixes():
        pytest.skip("rovi_floor is built, but not yet installed")
    source = Path(__file__).parents[1] / "example"
    python = f"-DPython3_EXECUTABLE={sys.executable}"
    subprocess.run(["cmake", "-S", source, "-B", tmp_path, python, "-Wno-dev"], check=True)
    subprocess.run(["cmake", "--build", tmp_path], check=True)
    assert subprocess.check_output([tmp_path / "nearest"], text=True) == PRINTED


def test_the_manuals_python_finds_its_box(checkout, capsys):
    exec(re.findall(r"```python\n(.*?)```", (checkout / "docs/api.md").read_text(), re.S)[1], {})
    assert capsys.readouterr().out == PRINTED


@pytest.mark.slow
def test_the_manual_names_only_what_packages_export(checkout):
    rows = re.findall(r"^\| `(rovi_\w+)` \| (.*?) \|", (checkout / "docs/api.md").read_text(), re.M)
    assert rows
    for package, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) <= set(importlib.import_module(package).__all__)

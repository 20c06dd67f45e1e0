import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_example_builds_against_the_install_and_finds_its_box(tmp_path):
    source = Path(__file__).parents[1] / "example"
    python = f"-DPython3_EXECUTABLE={sys.executable}"
    subprocess.run(["cmake", "-S", source, "-B", tmp_path, python, "-Wno-dev"], check=True)
    subprocess.run(["cmake", "--build", tmp_path], check=True)
    assert subprocess.check_output([tmp_path / "nearest"], text=True) == "0.2 m high, 1.5 m away\n"

import subprocess
import sys

import pytest
from PIL import Image


@pytest.mark.slow
def test_the_demo_arrives_where_a_lidar_alone_does_not_and_draws_it(tmp_path):
    command = [sys.executable, "-m", "rovi_cli", "demo", "navigation"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    without, with_floor, _ = result.stdout.splitlines()
    assert "hit the" in without or "fell" in without
    assert "arrived" in with_floor
    with Image.open(tmp_path / "rovi-demo" / "navigation.gif") as film:
        assert film.n_frames > 40

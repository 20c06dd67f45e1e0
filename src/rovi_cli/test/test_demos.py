"""Each demo as a newcomer runs it. A demo itself fails when its stack falls short."""

import subprocess
import sys

import pytest
from PIL import Image

from rovi_bringup.stacks import stack_names

SHOWN = {
    "camera": ("camera.png", "of the pixels have it"),
    "depth_perception": ("floor.gif", "after recalibrating, 5 obstacles again"),
    "tabletop": ("tabletop-1.png", "Too large for gripper"),
    "rig": ("rig.png", "levelled 4 of 4 cameras"),
    "arm_calibration": ("arm_calibration.gif", "held-out error"),
    "pick": ("pick.gif", "DONE: the object is in the basket"),
}


@pytest.mark.parametrize("stack", stack_names())
def test_a_demo_says_what_it_found_and_draws_it(stack, tmp_path):
    command = [sys.executable, "-m", "rovi_cli", "demo", stack]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    name, words = SHOWN[stack]
    assert words in result.stdout
    with Image.open(tmp_path / "rovi-demo" / name) as picture:
        assert len(picture.convert("L").getcolors()) > 20
        assert getattr(picture, "is_animated", False) == name.endswith(".gif")

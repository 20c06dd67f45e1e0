from itertools import islice

import cv2
import numpy as np
import pytest

from rovi_bringup.replay_source import estimate_mount, looped, open_recording
from rovi_core.camera import Intrinsics
from rovi_core.errors import NoAnswerError
from rovi_core.readers.recordings import Recording
from rovi_core.transforms import T_LINK_OPTICAL, from_xyz_rpy, pose_difference

CAMERA = Intrinsics(160, 160, 159.5, 119.5)


def corner_view(T_base_link, wall_x):
    """Depth of the floor, and of a wall ahead."""
    rays = CAMERA.back_project(np.ones((240, 320))) @ (T_base_link @ T_LINK_OPTICAL)[:3, :3].T
    floor, wall = -T_base_link[2, 3] / rays[..., 2], wall_x / rays[..., 0]
    return np.minimum(np.where(floor > 0, floor, np.inf), np.where(wall > 0, wall, np.inf))


@pytest.mark.parametrize(
    ("height", "roll", "pitch", "wall_x"),
    [(0.5, 0.05, 0.1, 1.2), (0.3, -0.1, 0.6, 5), (1, 0, 1.4, 9)],
)
def test_the_mount_is_found_even_when_a_wall_fills_more_of_the_view(
    tmp_path, height, roll, pitch, wall_x
):
    mount = from_xyz_rpy((0, 0, height), (roll, pitch, 0))
    np.save(tmp_path / "0.npy", np.zeros((240, 320), np.float32))
    np.save(tmp_path / "1.npy", corner_view(mount, wall_x))
    found = estimate_mount(Recording(tmp_path, intrinsics=CAMERA))
    assert max(pose_difference(found, mount)) < 0.005


@pytest.mark.parametrize(
    ("stored", "unit_m", "in_file"),
    [
        (np.uint16(2000), 0.001, ""),
        (np.float32(2000), 0.001, ""),
        (np.float32(2), 0.001, ""),
        (np.uint16(10000), 0.001, "depth_unit: 0.0002"),
        (np.uint16(20000), 0.0001, "depth_unit: 0.0002"),
    ],
)
def test_the_default_unit_yields_to_a_file_s_own(tmp_path, stored, unit_m, in_file):
    np.save(tmp_path / "0.npy", np.full((20, 20), stored))
    (camera := tmp_path / "camera.yaml").write_text(f"intrinsics: [9, 9, 10, 10]\n{in_file}")
    (frame,) = open_recording(tmp_path, unit_m, str(camera), "")
    assert frame.depth_m == pytest.approx(2)


def test_no_mount_is_made_up(tmp_path):
    np.save(tmp_path / "0.npy", np.random.default_rng(0).uniform(1, 5, (240, 320)))
    with pytest.raises(NoAnswerError, match="no floor"):
        estimate_mount(Recording(tmp_path, intrinsics=CAMERA))
    with pytest.raises(NoAnswerError, match="intrinsics"):
        estimate_mount(Recording(tmp_path))


def test_a_recording_loops_up_to_its_damaged_frame(tmp_path):
    for number in (1, 2, 10):
        noise = np.random.default_rng(0).integers(9, size=(64, 64), dtype=np.uint16)
        cv2.imwrite(str(tmp_path / f"{number}.png"), 1000 * number + noise)
    (tmp_path / "10.png").write_bytes((tmp_path / "10.png").read_bytes()[:900])
    damage = []
    frames = islice(looped(Recording(tmp_path), damage.append), 5)
    assert [round(frame.depth_m[0, 0]) for frame in frames] == [1, 2, 1, 2, 1]
    assert "10.png" in str(damage[0])

from unittest.mock import Mock

import numpy as np
import pytest

from rovi_core import InputError, Intrinsics, Recording, read_frame
from rovi_core.depth.invented import invented_depth
from rovi_core.depth.kinds import other_kind

CAMERA = Intrinsics(200, 200, 159.5, 119.5, 320, 240)
X, Y = np.meshgrid((np.arange(320) - 159.5) / 200, (np.arange(240) - 119.5) / 200)


def floor(pitch_deg=20, noise=0.0):
    """From 0.5 m up, with a box; infinite above the horizon."""
    down = Y * np.cos(np.radians(pitch_deg)) + np.sin(np.radians(pitch_deg))
    depth = np.where(down > 0.001, 0.5 / np.maximum(down, 0.001), np.inf)
    depth[130:170, 100:150] = 0.8
    return 1 / np.maximum(1 / depth + np.random.default_rng(0).normal(0, noise, X.shape), 1e-9)


STORED = {
    "ray": lambda z: z * np.sqrt(1 + X**2 + Y**2),
    "buffer:0.1,10": lambda z: 10 * (z - 0.1) / (z * 9.9),
    "buffer:0.01,100": lambda z: 100 * (z - 0.01) / (z * 99.99),
    "disparity:0.075": lambda z: 200 * 0.075 / z,
    "disparity:0.075,32": lambda z: np.rint(np.nan_to_num(32 * 200 * 0.075 / z)).astype("u2"),
}


@pytest.mark.parametrize("kind", STORED)
def test_values_that_are_not_z_are_named_and_convert_to_z(tmp_path, kind):
    z = np.where(floor() < 5, floor(), np.nan)
    stored = STORED[kind](z)
    np.save(path := tmp_path / "a.npy", stored if stored.dtype == "u2" else np.float32(stored))
    recording = Recording(path, intrinsics=CAMERA)
    recording.source.require_z = True
    with pytest.raises(InputError, match=f"with --depth-kind {kind.partition(':')[0]}"):
        list(recording)
    frame = read_frame(path, intrinsics=CAMERA, depth_kind=kind)
    assert frame.depth_m == pytest.approx(z, rel=0.006, nan_ok=True)


@pytest.mark.parametrize("beyond", [np.nan, 20.0], ids=["no depth", "far clip"])
def test_only_the_first_full_frame_is_judged(tmp_path, monkeypatch, caplog, beyond):
    full = STORED["ray"](np.where(floor() < 5, floor(), np.nan))
    sparse = np.where(np.quantile(Y, 0.9) < Y, full, beyond)
    np.save(path := tmp_path / "a.npy", np.float32([sparse] * 40 + [full]))
    monkeypatch.setattr("rovi_core.readers.sources.other_kind", judge := Mock(wraps=other_kind))
    list(Recording(path, intrinsics=CAMERA))
    assert judge.call_count == 1
    assert "--depth-kind ray" in caplog.text


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize("pitch_deg", [0, 20, 60, 90])
def test_z_is_taken_for_z(pitch_deg, noise):
    z = floor(pitch_deg, noise)
    assert other_kind(np.where(z < 6, z, np.nan), CAMERA) is None


@pytest.mark.filterwarnings("error")
def test_zeros_are_left_out_of_the_plane():
    """Their inverse is infinite, on which the least-squares solver may never return."""
    assert other_kind(np.where(floor() < 6, floor(), 0.0), CAMERA) is None


@pytest.mark.parametrize("columns", [40, 80, 160])
def test_a_strip_of_wall_in_whole_millimetres_is_z(columns):
    for slant in np.linspace(0.02, 0.6, 30):
        z = np.round(0.6 / (1 - slant * X), 3)
        z[:, :-columns] = np.nan
        assert other_kind(z, CAMERA) is None, slant


def test_no_real_recording_is_taken_for_anything_but_measured_z(real_data):
    folders = [each.parent for each in real_data.glob("floor-*/camera.json")]
    assert folders
    for folder in folders:
        frames = list(Recording(folder, intrinsics=folder / "camera.json", depth_kind="z"))[::10]
        for frame in frames:
            assert other_kind(frame.depth_m, frame.intrinsics) is None, frame.source
            assert invented_depth(frame.depth_m) is None, frame.source


@pytest.mark.parametrize("text", ["rays", "buffer", "buffer:1,1", "disparity:75", "ray:1"])
def test_a_kind_that_is_mistyped_is_refused(tmp_path, text):
    np.save(tmp_path / "a.npy", np.ones((20, 20)))
    with pytest.raises(InputError, match="--depth-kind"):
        Recording(tmp_path / "a.npy", depth_kind=text)


@pytest.mark.parametrize(("pitch_deg", "noise"), [(20, 0), (20, 0.003), (0, 0.003)])
def test_a_far_clip_is_no_surface(tmp_path, pitch_deg, noise):
    z = floor(pitch_deg, noise)
    np.save(tmp_path / "a.npy", np.float32(np.minimum(z, 3)))
    assert np.array_equal(np.isnan(read_frame(tmp_path / "a.npy").depth_m), np.float32(z) >= 3)


def test_a_noiseless_wall_or_table_is_a_surface_unless_it_is_under_the_floor():
    assert invented_depth(np.minimum(floor(0), 3)) is None
    assert invented_depth(floor(40)) is None
    table = np.full(X.shape, 2.5)
    table[60:180, 60:260] = 2.2
    assert invented_depth(table) is None
    assert invented_depth(np.where(floor(0) < 4, floor(0), 10)) == 10

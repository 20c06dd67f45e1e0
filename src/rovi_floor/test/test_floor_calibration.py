import numpy as np
import pytest

from rovi_core.depth import to_millimetres
from rovi_core.errors import NoAnswerError
from rovi_sim.floor_views import D435, Box, FloorCamera

BOX = Box(1.0, 0.1, 0.3, 0.4, 0.3)


def true_floor_mm(rig):
    """At the cells' centres."""
    depth = rig.camera.render()
    return 500 * (depth[3::8, 3::8] + depth[4::8, 4::8])


@pytest.mark.parametrize(("height", "down"), [(0.5, 20), (0.25, 10), (1.1, 45)])
def test_thresholds_are_the_target_heights_along_each_ray(rig_of, height, down):
    rig = rig_of(FloorCamera(height_m=height, down_deg=down))
    lut = rig.calibrate([rig.camera.render()] * 5, low_height_m=0.03)
    near = true_floor_mm(rig) < 2000
    np.testing.assert_allclose(lut.floor_mm[near], true_floor_mm(rig)[near], rtol=0.012)
    for table, target in ((lut.t1_mm, 0.03), (lut.t2_mm, 0.15)):
        np.testing.assert_allclose(table[near], lut.floor_mm[near] * target / height, 0.01, 1)


def test_a_cell_is_the_median_of_its_samples_and_zero_with_too_few(small_rig):
    frames = np.repeat(to_millimetres(small_rig.camera.render())[None], 20, axis=0)
    frames[:3, 160:200, 40:80] -= 200
    frames[:8, 160:200, 120:160] = 0
    frames[:17, 160:200, 200:240] = 0
    floor = small_rig.calibrate(frames).floor_mm
    clean = small_rig.calibrate(frames[-1:]).floor_mm
    clean[20:25, 25:30] = 0
    np.testing.assert_array_equal(floor, clean)


def test_noisy_cells_get_higher_thresholds(small_rig):
    frames = np.repeat(to_millimetres(small_rig.camera.render())[None], 60, axis=0)
    jitter = small_rig.rng.normal(0, 15, (60, 5, 5)).repeat(8, axis=1).repeat(8, axis=2)
    frames[:, 160:200, 40:80] = frames[:, 160:200, 40:80] + jitter
    t1 = small_rig.calibrate(frames).t1_mm
    assert np.median(t1[20:25, 5:10]) == pytest.approx(5 * 15, rel=0.2)
    assert t1[20:25, 20:25].max() < 40


@pytest.mark.parametrize("mode", ["empty", "plane"])
@pytest.mark.parametrize("box", [BOX, Box(0.8, 0, 0.4, 0.4, 0.04), Box(0.5, 0.6, 0.5, 0.5, 0.8)])
def test_a_box_in_view_is_not_learnt_as_floor(small_rig, box, mode):
    rig = small_rig
    lut = rig.calibrate([rig.view([box]) for _ in range(10)], calibration_mode=mode)
    near = true_floor_mm(rig) < 2500
    np.testing.assert_allclose(lut.floor_mm[near], true_floor_mm(rig)[near], rtol=0.03)
    assert len(rig.show(rig.detector(), rig.view([box]))["obstacles"]) == 1
    scene = rig.show(rig.detector(), rig.view())
    assert (scene["obstacles"], scene["drops"]) == ([], [])


def test_a_far_wall_is_neither_floor_nor_obstacle(small_rig):
    rig, wall = small_rig, Box(5, 0, 1, 30, 3)
    rig.calibrate([rig.view([wall]) for _ in range(10)])
    for boxes in ([wall], []):
        detector = rig.detector()
        scene = rig.show(detector, rig.view(boxes))
        assert (scene["obstacles"], scene["drops"], detector.bins.max()) == ([], [], 1)


def test_a_floor_that_the_lens_bows_is_learnt(small_rig):
    rig = small_rig
    sideways = np.linspace(-1, 1, 424, dtype=np.float32)
    bowed = rig.camera.render() * (1 - 0.07 * sideways**2)  # 35 mm high at the sides.
    rig.calibrate([rig.noisy(bowed) for _ in range(20)])
    assert rig.show(rig.detector(), rig.noisy(bowed))["obstacles"] == []


def test_a_bin_is_learnt_with_its_walls_and_a_corridor_is_not(rig_of):
    rig = rig_of(FloorCamera(D435.scaled(0.5), down_deg=60))
    sides = [Box(-1, y, 5, 0.1, 0.45) for y in (-0.3, 0.3)]
    for walls, expected in ((sides, 2), ([*sides, Box(0.55, 0, 0.1, 1, 0.45)], 0)):
        rig.calibrate([rig.view(walls) for _ in range(8)])
        assert len(rig.show(rig.detector(), rig.view(walls))["obstacles"]) == expected


def test_a_plane_fitted_while_rocking_keeps_its_thresholds_low(small_rig):
    rig = small_rig
    frames = [rig.view([BOX], 2 * np.sin(n)) for n in range(30)]
    lut = rig.calibrate(frames, calibration_mode="plane", max_tilt_deg=3)
    near = true_floor_mm(rig) < 1500
    assert (lut.t1_mm[near] / lut.floor_mm[near]).max() * 0.5 < 0.025


@pytest.mark.parametrize(
    ("scene", "cause"),
    [
        (lambda n: ([Box(0.4, 0, 1, 20, 3)],), "wall"),
        (lambda n: ([Box(0.9, 0, 1, 20, 3)],), "wall"),
        (lambda n: ([], np.sin(n)), "moved"),
        (lambda n: ([], 0, n / 10), "moved"),
        (lambda n: ([Box(3.5 - n / 50, 0, 1, 20, 3)],), "moved"),
        (lambda n: ([Box(2.5 - n / 30, 0.5, 0.3, 0.3, 0.3)],), "moved"),
        (lambda n: ([Box(0.8, 0, 20, 20, 0.08)],), "clutter"),
    ],
)
def test_a_wall_or_motion_is_refused(small_rig, scene, cause):
    with pytest.raises(NoAnswerError, match=cause):
        small_rig.calibrate([small_rig.view(*scene(n)) for n in range(20)])


def test_a_box_that_is_there_for_a_while_is_no_motion(small_rig):
    box = Box(1.5, 0, 0.3, 0.3, 0.3)
    lut = small_rig.calibrate([small_rig.view([box] * (n < 7)) for n in range(20)])
    near = true_floor_mm(small_rig) < 2500
    np.testing.assert_allclose(lut.floor_mm[near], true_floor_mm(small_rig)[near], rtol=0.03)


def test_a_view_straight_down_passes_only_when_allowed(small_rig):
    frames = [np.full((240, 424), 1200, np.uint16)]
    with pytest.raises(NoAnswerError, match="max_pitch_deg"):
        small_rig.calibrate(frames)
    assert (small_rig.calibrate(frames, max_pitch_deg=180).t1_mm == 20).all()

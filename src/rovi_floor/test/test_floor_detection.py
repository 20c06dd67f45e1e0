"""Noisy scenes, against their true geometry."""

import numpy as np
import pytest

from rovi_sim.floor_views import Box, FloorCamera

TILT = {"max_tilt_deg": 3}


def test_a_box_is_measured_where_it_stands(rig):
    detector = rig.detector()
    scene = rig.show(detector, rig.view([Box(1.5, 0.4, 0.3, 0.3, 0.25)]))
    (box,) = scene["obstacles"]
    assert scene["drops"] == []
    assert box["height_m"] == pytest.approx(0.25, abs=0.015)
    assert box["range_m"] == pytest.approx(np.hypot(1.5, 0.25), abs=0.03)
    contour = np.array(box["contour"])
    np.testing.assert_allclose(contour.min(axis=0), (1.5, 0.25, 0.02), atol=0.05)
    np.testing.assert_allclose(contour.max(axis=0)[1:], (0.55, 0.25), atol=0.05)
    assert set(np.unique(detector.bins)) == {0, 1, 2, 3}


def test_no_vertex_falls_on_the_floor_behind_a_box_that_passes_by(rig):
    detector = rig.detector(**TILT)
    for n in range(60):
        boxes = [Box(1.6, n / 100 - 1.2, 0.15, 0.15, 0.15), Box(2, n / 100 - 0.4, 0.3, 0.3, 0.35)]
        found = rig.show(detector, rig.view(boxes, np.sin(n / 3)))["obstacles"]
        assert [np.ptp(np.array(box["contour"])[:, 0]) < 0.45 for box in found] == [True, True]


@pytest.mark.parametrize(("x", "size"), [(2.0, (0.2, 0.2, 0.04)), (3.0, (0.1, 0.1, 0.1))])
def test_low_and_far_obstacles_are_found_while_pitching(rig, x, size):
    for pitch in np.linspace(-2, 2, 9):
        boxes = [Box(x, y + rig.rng.uniform(0, 0.1), *size) for y in (-0.8, 0, 0.8)]
        assert len(rig.show(rig.detector(**TILT), rig.view(boxes, pitch))["obstacles"]) == 3


@pytest.mark.parametrize(("pitch", "roll"), [(2, 0), (-2, 0), (0, 2.5), (-2, -2), (2.9, 0)])
def test_tilt_is_corrected_only_when_asked(rig, pitch, roll):
    depth = rig.view([], pitch, roll)
    plain = rig.show(rig.detector(max_slope_deg=0), depth)
    assert plain["obstacles"] or plain["drops"]
    detector = rig.detector(max_slope_deg=0, **TILT)
    scene = rig.show(detector, depth)
    assert (scene["obstacles"], scene["drops"]) == ([], [])
    down = -rig.camera.pose(pitch, roll)[2, :3]
    assert np.degrees(np.arccos(down @ detector.floor / np.linalg.norm(detector.floor))) < 0.15


def test_tilt_is_corrected_no_further_than_the_bound(rig):
    detector = rig.detector(max_tilt_deg=1, max_slope_deg=0)
    assert rig.show(detector, rig.view([], 3))["obstacles"]
    down_deg = np.degrees(np.arctan2(detector.floor[2], detector.floor[1]))
    assert down_deg == pytest.approx(rig.camera.down_deg + 1, abs=0.1)


@pytest.mark.parametrize("pitch", [-2, 0, 2])
@pytest.mark.parametrize(
    ("x", "height"),
    [(0.5, 2), (1, 2), (0.2, 0.05), (0.6, 0.04), (0.9, 0.05), (1.3, 0.04), (0.7, 0.2)],
)
def test_a_wall_or_a_wide_platform_stays_an_obstacle(rig, x, height, pitch):
    depth = rig.camera.render([Box(x, 0, 20, 20, height)], pitch)
    T = rig.camera.pose(pitch)
    points = rig.camera.intrinsics.back_project(depth)[4::8, 4::8] @ T[:3, :3].T + T[:3, 3]
    raised = (points[..., 2] > 0.035) & (points[..., 2] < 1) & (points[..., 0] < 2.3)
    detector = rig.detector(**TILT)
    assert rig.show(detector, rig.noisy(depth))["drops"] == []
    assert detector.mask[raised].mean() > 0.98 * 255
    assert not detector.mask[points[..., 0] < x - 0.1].any()


@pytest.mark.parametrize("pitch", [-2, 0, 2])
@pytest.mark.parametrize(("edge", "step"), [(1.5, 0.17), (0.6, 0.05), (1.0, 1.0)])
def test_a_drop_is_outlined_at_its_edge(rig, edge, step, pitch):
    detector = rig.detector(**TILT)
    scene = rig.show(detector, rig.view([], pitch, drop=(edge, step)))
    assert scene["obstacles"] == []
    drop = scene["drops"][0]
    assert drop["range_m"] == pytest.approx(edge, abs=0.1)
    assert 0.9 * step < -drop["height_m"] < 1.1 * step + 0.05  # The lowest of many noisy cells.
    assert np.abs(np.array(drop["contour"])[:, 2]).max() < 0.02
    assert (detector.bins[detector.drop_mask > 0] <= 1).all()


def test_stray_pixels_where_there_is_no_depth_are_no_obstacle(rig):
    depth = rig.view()
    depth[300:400, 300:500] = 0
    strays = (depth == 0) & (rig.rng.random(depth.shape) < 0.01)
    depth[strays] = rig.rng.integers(300, 3000, strays.sum())
    scene = rig.show(rig.detector(), depth)
    assert scene["obstacles"] == scene["unknown"]


def test_shreds_of_a_reflection_are_no_drop(rig):
    depth = rig.view()
    patch = depth[300:400, 300:500]
    patch[:] = patch * 2 * (rig.rng.random(patch.shape) < 0.4)
    assert rig.show(rig.detector(), depth)["drops"] == []


@pytest.mark.parametrize(
    ("x", "z", "expected"), [(1.5, 0.7, 1), (3.0, 0.55, 1), (3.0, 1.4, 0), (4.5, 0.7, 0)]
)
def test_an_overhang_counts_if_it_is_near_and_low_enough_to_hit(rig_of, x, z, expected):
    rig = rig_of(FloorCamera(down_deg=5))
    rig.calibrate([rig.view() for _ in range(6)])
    depth, detector = rig.view([Box(x, 0, 0.6, 1.0, 0.06, z)]), rig.detector()
    found = rig.show(detector, depth)["obstacles"]
    assert len(found) == expected
    assert all(table["height_m"] == pytest.approx(z + 0.05, abs=0.05) for table in found)
    assert not detector.bins[rig.lut.floor_mm == 0].any()
    assert rig.show(rig.detector(clearance_height_m=0), depth)["obstacles"] == []


def test_a_still_noisy_scene_keeps_its_outlines_for_300_frames(rig):
    boxes = [Box(1.2, 0, 0.3, 0.3, 0.8), Box(2, 0.9, 0.2, 0.2, 0.04), Box(3, -1, 0.1, 0.1, 0.1)]
    depth, detector = rig.camera.render(boxes), rig.detector()
    scenes = [rig.show(detector, rig.noisy(depth)) for _ in range(300)]
    assert {frozenset(found["id"] for found in s["obstacles"]) for s in scenes} == {
        frozenset({1, 2, 3})
    }
    assert not any(scene["drops"] for scene in scenes)

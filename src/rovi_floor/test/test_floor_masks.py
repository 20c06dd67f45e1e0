"""From bins to masks and outlines, against OpenCV."""

import cv2
import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_sim.floor_views import FloorCamera

SQUARE = np.ones((3, 3), np.uint8)


@pytest.fixture
def steep(rig_of):
    """A camera all of whose 37x23 cells see floor in range."""
    rig = rig_of(FloorCamera(Intrinsics(300, 300, 147.5, 91.5, 296, 184), down_deg=50))
    rig.calibrate([rig.camera.render()])
    return rig


def raised(rig, cells, by_mm=200):
    depth = rig.lut.floor_mm - np.asarray(cells * by_mm, np.uint16)
    return depth.repeat(8, axis=0).repeat(8, axis=1)


def block(rig, rows, columns):
    cells = np.zeros(rig.lut.floor_mm.shape, np.uint8)
    cells[10 : 10 + rows, 10 : 10 + columns] = 1
    return cells


def cells_of(rig, obstacle):
    T = rig.camera.pose()
    pixels = rig.camera.intrinsics.project((np.array(obstacle["contour"]) - T[:3, 3]) @ T[:3, :3])
    return np.rint((pixels - 3.5) / 8).astype(np.int32)


@pytest.mark.parametrize("seed", range(30))
def test_mask_and_areas_are_those_of_opencv(steep, seed):
    rng = np.random.default_rng(seed)
    cells = (rng.random((23, 37)) < rng.uniform(0.05, 0.6)).astype(np.uint8)
    closings, openings, least = (int(n) for n in rng.integers(0, (3, 2, 8)))
    detector = steep.detector(close_iters=closings, open_iters=openings, min_component_area=least)
    scene = steep.show(detector, raised(steep, cells))

    mask = cv2.morphologyEx(cells, cv2.MORPH_CLOSE, SQUARE, iterations=closings)
    mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, SQUARE, iterations=openings)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    areas = stats[:, cv2.CC_STAT_AREA]
    kept = [n for n in range(1, len(areas)) if areas[n] >= least and cells[labels == n].any()]
    np.testing.assert_array_equal(detector.mask, 255 * np.isin(labels, kept))
    assert sorted(found["area_cells"] for found in scene["obstacles"]) == sorted(areas[kept])


@pytest.mark.parametrize("epsilon", [0, 0.5, 2])
@pytest.mark.parametrize("seed", range(5))
def test_an_outline_stays_within_epsilon_of_the_border(steep, seed, epsilon):
    cells = (np.random.default_rng(seed).random((23, 37)) < 0.35).astype(np.uint8)
    values = {"close_iters": 0, "simplify_epsilon_cells": epsilon, "max_contour_points": 4096}
    scene = steep.show(steep.detector(**values), raised(steep, cells))
    padded = np.pad(cells, 1)
    borders, nesting = cv2.findContours(
        padded, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE, offset=(-1, -1)
    )
    outer = [
        border[:, 0] for border, links in zip(borders, nesting[0], strict=True) if links[3] < 0
    ]
    assert len(scene["obstacles"]) > 3
    for obstacle in scene["obstacles"]:
        outline = cells_of(steep, obstacle)
        (border,) = (b for b in outer if (b == outline[0]).all(axis=1).any())
        assert set(map(tuple, outline)) <= set(map(tuple, border))
        strays = [cv2.pointPolygonTest(outline, (float(x), float(y)), True) for x, y in border]
        assert np.abs(strays).max() <= epsilon + 1e-4


def test_the_cap_keeps_the_corners_that_matter(steep):
    cells = block(steep, 10, 20)
    cells[9, 14:26:4] = 1
    detector = steep.detector(close_iters=0, max_contour_points=5)
    (obstacle,) = steep.show(detector, raised(steep, cells))["obstacles"]
    outline = cells_of(steep, obstacle)
    assert len(outline) == 5
    assert cv2.contourArea(outline) >= 9 * 19


def test_an_obstacle_at_its_threshold_is_steady_only_with_hysteresis(steep):
    cells, t1 = block(steep, 4, 4), steep.lut.t1_mm.astype(int)
    frames = [raised(steep, cells, t1 + step) for step in (2, -2) * 5]

    def counts(detector):
        return [len(steep.show(detector, frame)["obstacles"]) for frame in frames]

    assert counts(steep.detector()) == [1] * 10
    assert counts(steep.detector(hysteresis=0)) == [1, 0] * 5


def test_an_edge_cell_that_flips_comes_to_rest(steep):
    detector, areas = steep.detector(), []
    for frame in range(12):
        scene = steep.show(detector, raised(steep, block(steep, 4, 4 + frame % 2)))
        areas.append(scene["obstacles"][0]["area_cells"])
    assert areas[4:] == [20] * 8
    assert steep.show(detector, raised(steep, block(steep, 0, 0)))["obstacles"] == []


def test_a_glint_waits_to_be_confirmed_and_a_large_obstacle_does_not(steep):
    detector = steep.detector(confirm_frames=3)
    sizes = [0, 2, 0, 2, 2, 2, *[0] * 20, 4]
    counts = [
        len(steep.show(detector, raised(steep, block(steep, n, n)))["obstacles"]) for n in sizes
    ]
    assert counts == [0, 0, 0, 0, 0, 1, *[0] * 20, 1]


def test_ids_follow_motion_and_a_missed_frame_and_are_never_reused(steep):
    detector, cells = steep.detector(), block(steep, 2, 2)
    other = np.roll(block(steep, 3, 3), -8, axis=0)

    def ids(shown):
        scene = steep.show(detector, raised(steep, shown))
        return {found["area_cells"]: found["id"] for found in scene["obstacles"]}

    first = ids(cells | other)
    assert len(set(first.values())) == 2
    for shift in range(3, 15, 3):
        assert ids(np.roll(cells, shift, axis=1) | other) == first
    assert ids(other) == {9: first[9]}
    assert ids(np.roll(cells, 12, axis=1) | other) == first
    for _ in range(10):
        ids(other)
    assert ids(cells | other)[4] not in first.values()

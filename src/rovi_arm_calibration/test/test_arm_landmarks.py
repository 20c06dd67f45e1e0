"""Landmarks in drawn frames, whose truth is plain, and in the workcell's photographs."""

import cv2
import numpy as np
import pytest

from rovi_arm_calibration.detection.differencing import difference
from rovi_arm_calibration.detection.evidence import gather
from rovi_arm_calibration.detection.foreground import foregrounds, with_depth
from rovi_arm_calibration.detection.landmarks import find_landmarks
from rovi_arm_calibration.settings import SolverSettings
from rovi_core.arm.landmarks import ColorRange
from rovi_core.transforms import invert, transform_points

BASE = np.array([200.0, 200.0])
GOLD, BLACK = (60, 170, 215), (35, 35, 35)
COLORS = {"segment": ColorRange(np.array([15.0, 80, 100]), np.array([35.0, 255, 255]))}
ANGLES = np.radians(np.arange(5, 360, 40))


def along(angle, distance):
    return BASE + distance * np.array([np.cos(angle), np.sin(angle)])


def bar(image, start, end, width, color):
    angle = np.degrees(np.arctan2(*(end - start)[::-1]))
    box = tuple((start + end) / 2), (np.linalg.norm(end - start), width), angle
    cv2.fillConvexPoly(image, np.int32(np.round(cv2.boxPoints(box))), color)


def tip_at(angle):
    return along(angle + 0.5, 140)


def frame(index, extra=lambda image: None, color=GOLD):
    """With a shadow that reaches farther than the arm, dark and gold clutter, and its own light."""
    angle, image = ANGLES[index], np.full((400, 400, 3), 170, np.uint8)
    bar(image, along(angle, 80), along(angle - 0.4, 185), 25, (115, 115, 115))
    bar(image, np.array([10.0, 20]), np.array([90.0, 20]), 14, GOLD)
    bar(image, np.array([340.0, 380]), np.array([395.0, 380]), 30, BLACK)
    bar(image, along(angle, 75), tip_at(angle), 12, BLACK)
    bar(image, along(angle, 15), along(angle, 75), 12, color)
    extra(image)
    return cv2.convertScaleAbs(image, alpha=0.8 + 0.04 * index)


def sightings(first=lambda image: None):
    frames = [frame(0, first), *map(frame, range(1, len(ANGLES)))]
    return find_landmarks(difference(frames), COLORS)


def test_all_four_are_found_at_any_angle_despite_shadow_clutter_and_the_arm_at_home():
    base, found = sightings()
    np.testing.assert_allclose(base, BASE, atol=1)
    for angle, each in zip(ANGLES, found, strict=True):
        np.testing.assert_allclose(each.pixels["shoulder"], along(angle, 15), atol=2)
        np.testing.assert_allclose(each.pixels["elbow"], along(angle, 75), atol=2)
        np.testing.assert_allclose(each.pixels["tip"], tip_at(angle), atol=7)


def test_someone_dark_with_a_gold_sleeve_is_not_taken_for_the_arm():
    def person(image):
        cv2.circle(image, (60, 330), 55, BLACK, -1)
        bar(image, np.array([30.0, 250]), np.array([40.0, 100]), 20, GOLD)

    _, (home, *others) = sightings(person)
    np.testing.assert_allclose(home.pixels["elbow"], along(ANGLES[0], 75), atol=2)
    np.testing.assert_allclose(home.pixels["tip"], tip_at(ANGLES[0]), atol=7)
    assert not home.arm[330, 60]
    assert all(each.arm is not None and not each.arm[330, 60] for each in others)


def test_the_tip_is_left_out_when_someone_holds_it():
    _, found = sightings(lambda image: cv2.circle(image, (350, 300), 55, BLACK, -1))
    assert set(found[0].pixels) == {"shoulder", "elbow"}


def test_nothing_is_guessed_when_the_segment_is_hidden():
    _, found = sightings(lambda image: cv2.circle(image, (240, 205), 45, BLACK, -1))
    assert found[0].pixels == {}


def test_a_hue_range_may_wrap_through_red():
    frames = [frame(index, color=(40, 30, 200)) for index in range(len(ANGLES))]
    red = ColorRange(np.array([170.0, 80, 100]), np.array([10.0, 255, 255]))
    base, _ = find_landmarks(difference(frames), {"segment": red})
    np.testing.assert_allclose(base, BASE, atol=1)


@pytest.mark.parametrize("camera", ["overhead", "side"])
@pytest.mark.slow
def test_landmarks_in_the_workcell_are_near_the_true_points(workcell, workcell_session, z1, camera):
    evidence = gather(workcell_session.with_cameras([camera]), z1, SolverSettings())
    T_optical_world = invert(workcell.layout.lenses[camera].T_world_optical)
    misses = {name: [] for name in ("shoulder", "elbow", "tip", "tape")}
    for view in evidence.views:
        poses = workcell.arm.link_poses(workcell_session.captures[view.capture].positions)
        for name, pixel in view.landmarks.pixels.items():
            point = z1.description.points[name]
            true = transform_points(T_optical_world @ poses[point.link], point.xyz)
            misses[name].append(np.linalg.norm(evidence.pinholes[camera].project(true) - pixel))
    # Here a cardboard box and the figure's shirt are gold too, and hide many of them.
    assert all(misses.values())
    for name, most_px in (("shoulder", 8), ("elbow", 8), ("tape", 8), ("tip", 20)):
        assert np.median(misses[name]) < most_px, name


def test_the_foreground_is_a_pale_arm_and_not_a_screen_that_lights_up_nor_with_depth_a_shadow():
    rng, frames, depths = np.random.default_rng(0), [], {}
    for index in range(4):
        frame, depth_m = rng.normal(200, 1.5, (120, 200, 3)), rng.normal(3.5, 0.15, (120, 200))
        arm = np.s_[10:50, 10 + 45 * index : 40 + 45 * index]
        frame[arm], depth_m[arm] = 185, 1.2
        frame[80:110, 10:50] = 30 if index < 2 else 250
        frame[80:110, 100:140] *= 0.8 if index == 0 else 1
        frames.append(np.uint8(frame))
        depths[index] = depth_m
    masks = dict(enumerate(foregrounds(frames, np.arange(4.0)[:, None])))
    assert (masks[0][12:48, 12:38].all(), masks[0][60:, :80].any()) == (True, False)
    assert masks[0][85:105, 105:135].all()
    refined = with_depth(masks, depths)[0]
    assert (refined[12:48, 12:38].all(), refined[60:].mean() < 0.01) == (True, True)

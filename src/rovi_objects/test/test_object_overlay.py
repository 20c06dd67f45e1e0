import cv2
import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_objects import ObjectAnalyzer, verdict
from rovi_objects.drawing.overlay import Overlay
from rovi_objects.drawing.viewer import geometries
from rovi_objects.settings import ObjectSettings
from rovi_sim.tabletop.scene import box, place

ANALYZER = ObjectAnalyzer()


def drawn_at_1080p(view):
    camera = view.camera.scaled(4.5)
    overlay = Overlay(np.zeros((1080, 1440, 3), np.uint8), camera)
    (result,) = ANALYZER.analyze_scene(view.capture).objects
    overlay.draw_results([result], ANALYZER.gripper)
    return overlay.image, camera, result


@pytest.mark.parametrize(
    ("confidence", "text", "color"),
    [
        (0.85, "Ready to grasp (85%)", verdict.GREEN),
        (0.7, "Ready to grasp (70%)", verdict.GREEN),
        (0.699, "Grasp possible (69%)", verdict.YELLOW),
        (0.4, "Grasp possible (40%)", verdict.YELLOW),
        (0.25, "Uncertain grasp (25%)", verdict.ORANGE),
    ],
)
def test_words_and_colours(confidence, text, color):
    assert verdict.verdict_for_confidence(confidence) == (text, color)


@pytest.mark.parametrize("yaw", [0.3, 1.2])
def test_fingers_are_drawn_where_they_close_with_a_white_border(look, yaw):
    image, camera, result = drawn_at_1080p(
        look(place(box(0.04, 0.09, 0.06), yaw=yaw), elevation=80)
    )
    grasp = result.grasp
    for side in (1, -1):
        u, v = camera.project(grasp.point + side * grasp.closing * 0.023).astype(int)
        color = verdict.verdict_of(result).color
        assert tuple(image[v, u]) == color
        beyond = image[v, u:][(image[v, u:] != color).any(axis=1)]
        assert (beyond[:6] == 255).all(axis=1).any()
    across = grasp.point + np.cross(grasp.closing, grasp.approach) * 0.035
    assert not image[tuple(camera.project(across).astype(int)[::-1])].any()


def test_crowded_words_do_not_cover_one_another():
    def plate_pixels(count):
        overlay = Overlay(np.zeros((720, 1280, 3), np.uint8), Intrinsics(900, 900, 640, 360))
        for _ in range(count):
            overlay.draw_verdict(verdict.verdict_for_confidence(0.3), (600, 20, 80, 80))
        return np.count_nonzero(overlay.image.any(axis=2))

    assert plate_pixels(8) > 7.5 * plate_pixels(1)


def test_too_large_gets_a_red_cross_and_letters_of_24_px(look):
    image, camera, result = drawn_at_1080p(look(place(box(0.1, 0.1, 0.1))))
    assert verdict.verdict_of(result) == ("Too large for gripper", verdict.RED)
    red = (image == verdict.RED).all(axis=2).astype(np.uint8)
    contours = cv2.findContours(red, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    cross, plate = sorted(map(cv2.boundingRect, contours), key=lambda each: each[2])
    assert np.add(cross[:2], cross[2] / 2) == pytest.approx(camera.project(result.centre), abs=40)
    left, top, _, height = plate
    first_letter = image[top + 3 : top + height - 3, left + 3 : left + 30, 0] > 200
    assert first_letter.any(axis=1).sum() >= 24


def test_the_3d_view_holds_the_scene_the_object_its_box_and_the_hand(look):
    capture = look(place(box(0.04, 0.09, 0.06))).capture
    scene = ANALYZER.analyze_scene(capture)
    _, body, outline, *hand = geometries(capture, scene, ANALYZER.gripper)
    assert len(body.points) == scene.objects[0].body.point_count
    assert outline.get_center() == pytest.approx(scene.objects[0].centre)
    assert len(hand) == 3


def test_the_manual_lists_the_parameters(checkout):
    assert ObjectSettings.markdown_table() in (checkout / "docs/objects.md").read_text()

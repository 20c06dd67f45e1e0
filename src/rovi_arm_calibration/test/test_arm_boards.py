"""Boards: their names, prints and detection, and whole calibrations from one view."""

import re
from dataclasses import replace

import cv2
import numpy as np
import pytest

from rovi_arm_calibration import (
    ArmCapture,
    Camera,
    Session,
    SolverSettings,
    calibrate,
    open_session,
    parse_board,
    report,
)
from rovi_arm_calibration.detection.boards import find_board
from rovi_arm_calibration.drawing.printing import board_pdf
from rovi_arm_calibration.files.manifest import write_session
from rovi_arm_calibration.fitting.board_poses import with_corners
from rovi_arm_calibration.fitting.observations import marker_observations
from rovi_arm_calibration.planning.board_poses import FirstView, plan_board_poses
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.transforms import pose_difference
from rovi_sim.arm_calibration.arm import TIP_LINK, PlantedErrors
from rovi_sim.arm_calibration.board import FIRST_VIEW, BoardCell, Pattern, charuco_pattern
from rovi_sim.arm_calibration.world import with_lens_errors

CHARUCO = parse_board("charuco")
PIXELS_A_MM = 3


def printed(board):
    """The page's rectangles, filled."""
    text = board_pdf(board).decode()
    assert float(re.search(r"([\d.]+) 0 0 [\d.]+ 0 0 cm", text)[1]) == pytest.approx(72 / 25.4)
    page = np.full((210 * PIXELS_A_MM, 297 * PIXELS_A_MM), 255, np.uint8)
    for numbers in re.findall(r"^([\d. ]+) re$", text, re.MULTILINE):
        x, y, width, height = PIXELS_A_MM * np.array(numbers.split(), float)
        page[
            round(y + 0.01) : round(y + height + 0.01), round(x + 0.01) : round(x + width + 0.01)
        ] = 0
    return page[::-1]


def trimmed(page):
    x, y, width, height = cv2.boundingRect(255 - page)
    return page[y : y + height, x : x + width]


def seen_squarely(page, board):
    """From 0.3 m, where a pixel is as large as the page's."""
    height, width = page.shape
    camera = Intrinsics(900, 900, width / 2, height / 2, width, height)
    return find_board(
        cv2.cvtColor(cv2.GaussianBlur(page, (0, 0), 0.8), cv2.COLOR_GRAY2BGR), board, camera
    )


def test_the_printed_board_is_opencvs_own_at_its_true_size():
    ours, theirs = trimmed(printed(CHARUCO)), charuco_pattern().image
    assert ours.shape == theirs.shape == (150 * PIXELS_A_MM, 240 * PIXELS_A_MM)
    assert (ours != theirs).mean() < 0.02


@pytest.mark.parametrize(
    "text",
    ["charuco:7x6:25mm:18mm:5x5_100", "chessboard:9x6:2.5cm", "aruco:7:0.1", "apriltag:3:4in"],
)
def test_each_kind_is_found_at_its_distance_and_keeps_its_name(text):
    board = parse_board(text)
    assert parse_board(str(board)) == board
    assert seen_squarely(printed(board), board).T_optical_board[2, 3] == pytest.approx(
        0.3, rel=0.005
    )


@pytest.mark.skipif(not hasattr(cv2.aruco.CharucoBoard, "setLegacyPattern"), reason="OpenCV < 4.8")
def test_a_board_of_the_old_layout_is_found_though_half_hidden():
    theirs = cv2.aruco.CharucoBoard((8, 6), 30, 22, CHARUCO.codes)
    theirs.setLegacyPattern(True)
    page = np.pad(theirs.generateImage((720, 540)), 60, constant_values=255)
    page[:, 450:] = 128
    view = seen_squarely(page, parse_board("charuco:8x6:30mm"))
    assert view.T_optical_board[:3, 3] == pytest.approx((0, 0, 0.3), abs=0.001)


@pytest.mark.parametrize("text", ["charuco:5x8:30mm", "charuco:7x5:30mm", "chessboard:7x4:30mm"])
def test_a_board_that_is_not_the_stated_one_is_not_found(text):
    assert seen_squarely(printed(CHARUCO), parse_board(text)) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("charucco", "did you mean 'charuco'"),
        ("chessboard:9x6:25", "give its unit"),
        ("chessboard:9x6", "COLUMNSxROWS:SQUARE"),
        ("charuco:8x5:22mm:30mm", "the square comes first"),
        ("charuco:12x9:20mm", "54 markers"),
        ("apriltag:0:100mm:36h99", "unknown dictionary"),
        ("charuco:8x5:40mm", "does not fit on a4"),
    ],
)
def test_a_mistake_in_a_board_is_named(text, message):
    with pytest.raises(InputError, match=message):
        board_pdf(parse_board(text))


def session_of(cell, arm, board=CHARUCO, count=12):
    """Planned from one view, with no mount known and the intrinsics up to 1% off."""
    told = with_lens_errors(cell.intrinsics, 0.01, np.random.default_rng(0))
    sight = find_board(cell.photograph(FIRST_VIEW), board, told).T_optical_board
    view, captures = FirstView(board, told, sight, cell.camera_rides), []
    for index, row in enumerate(plan_board_poses(arm, count, arm.row(FIRST_VIEW, ""), [view])):
        angles = dict(zip(arm.joints, row.tolist(), strict=True))
        captures.append(ArmCapture(str(index), angles, {"c": cell.photograph(angles)}))
    camera = Camera(told, on_arm=cell.camera_rides, board=board)
    return Session({"c": camera}, captures, arm.description)


def assert_right(result, cell, within_m):
    miss = pose_difference(result.estimate.poses["camera c"], cell.camera_in_gauge())
    assert result.sound_cameras == ("c",), result.refusals
    assert miss[0] < within_m
    assert np.less(miss, 3 * np.array(result.pose_std("camera c"))).all()


@pytest.fixture(scope="module")
def wrist(z1):
    cell = BoardCell(5, print_scale=0.97)
    session = session_of(cell, z1)
    return cell, session, calibrate(session, z1)


@pytest.mark.slow
def test_a_wrist_camera_over_a_board_that_was_printed_small(wrist):
    cell, session, result = wrist
    assert_right(result, cell, 0.002)
    assert result.accepted
    assert result.board_scales["c"] == pytest.approx(0.97, abs=0.004)
    assert not any(each.changed for each in result.lengths.values())
    assert len(result.evidence.boards["c"]) >= 0.9 * len(session.captures)
    hands = np.array([cell.arm.link_poses(each.positions)[TIP_LINK] for each in session.captures])
    turns = [cv2.Rodrigues((hands[0].T @ each)[:3, :3])[0] for each in hands]
    assert (np.ptp(turns, axis=0) > np.radians(25)).all()


@pytest.mark.slow
def test_a_session_with_a_board_is_saved_and_a_lost_board_is_named(wrist, tmp_path):
    write_session(tmp_path, wrist[1])
    session, arm = open_session(tmp_path)
    session.captures[4].images["c"][:] = 128
    lost = {"capture": "4", "camera": "c", "reason": "the board was not found"}
    assert lost in report(calibrate(session, arm))["rejected"]


@pytest.mark.slow
def test_the_wrong_board_or_the_wrong_end_of_the_arm_is_named(wrist, z1):
    session = wrist[1]
    assert "is on the arm" in calibrate(session.with_board(CHARUCO, False), z1).refusals[0]
    few = replace(session, captures=session.captures[:2])
    with pytest.raises(NoAnswerError, match="count the squares"):
        calibrate(few.with_board(parse_board("chessboard:7x4:30mm"), None), z1)


@pytest.mark.slow
@pytest.mark.parametrize("camera_rides", [True, False])
def test_a_boards_jacobians_match_finite_differences(wrist, camera_rides):
    result = wrist[2]
    estimate, poses = result.estimate, marker_observations(result.evidence)[0]
    seen = with_corners(replace(poses, camera_rides=camera_rides), result.evidence, estimate)
    blocks = seen.residuals(estimate)
    # The turn's slopes hold only near a fit, which a fixed camera is not.
    for column in estimate.unknowns.columns_of("lens", "size", "camera", "marker", "arm"):
        moved = seen.residuals(estimate.stepped(1e-7 * np.eye(len(estimate.values))[column]))
        for block, other in list(zip(blocks, moved, strict=True))[:: 1 if camera_rides else 2]:
            slopes = (other.values - block.values) / 1e-7
            np.testing.assert_allclose(block.jacobian[..., column], slopes, atol=0.02, rtol=0.01)


@pytest.mark.slow
def test_a_chessboard_that_looks_alike_from_both_ends_in_the_hand(z1):
    board = parse_board("chessboard:7x5:25mm")
    cell = BoardCell(2, False, Pattern(trimmed(printed(board)), 0.175))
    session = session_of(cell, z1, board)
    assert_right(result := calibrate(session, z1), cell, 0.005)
    assert len(result.rejected) <= 2


@pytest.mark.slow
def test_one_apriltag_will_do(z1):
    board = parse_board("apriltag:3:120mm")
    cell = BoardCell(3, True, Pattern(trimmed(printed(board)), 0.12))
    assert_right(calibrate(session_of(cell, z1, board, 20), z1), cell, 0.005)


@pytest.mark.slow
def test_links_that_are_off_too_need_a_measured_board(z1):
    cell = BoardCell(1, errors=PlantedErrors({}, {"joint3": 1.03, "joint4": 0.98}))
    session = session_of(cell, z1)
    assert "board_measured" in calibrate(session, z1).refusals[0]
    result = calibrate(session, z1, SolverSettings(board_measured=True))
    assert_right(result, cell, 0.002)
    assert result.lengths["joint3"].value == pytest.approx(cell.arm.lengths["joint3"], abs=0.0015)

"""Whole solves against planted errors, and what the result admits to."""

from dataclasses import replace

import numpy as np
import pytest

from rovi_arm_calibration.alignment.registration import Registrar
from rovi_arm_calibration.files.folders import open_session
from rovi_arm_calibration.files.report import read_camera_poses, report
from rovi_arm_calibration.files.store import write_result
from rovi_arm_calibration.model.meshes import visible_shapes
from rovi_arm_calibration.session import ArmCapture, Camera, Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.solve import calibrate
from rovi_core.arm.file import load_arm_file
from rovi_core.calibrations.arm import in_force
from rovi_core.camera import Intrinsics
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import read_color
from rovi_core.transforms import from_xyz_rpy, invert, look_at, pose_difference
from rovi_sim.arm_calibration.arm import JOINTS, TIP_LINK, BulletChain, PlantedErrors, TrueArm
from rovi_sim.arm_calibration.truth import errors_of, tip_error_m
from rovi_sim.raycast import Body, Scene

pytestmark = pytest.mark.slow

RIDER, STILL = (
    from_xyz_rpy((0.03, 0.01, 0.06), (-1.5, 0.2, 2)),
    from_xyz_rpy((0.9, 0.3, 0.2), (1, 2, 3)),
)


@pytest.fixture(scope="module")
def result(workcell_session, z1):
    """Capture 05 claims the angles of capture 06."""
    captures = list(workcell_session.captures)
    captures[5] = replace(captures[5], positions=captures[6].positions)
    return calibrate(replace(workcell_session, captures=captures), z1)


def test_photographs_give_the_planted_errors_and_the_cameras(result, workcell, z1):
    errors = errors_of(workcell, report(result), result.urdf_text())
    assert result.accepted
    assert errors.tip_m < 0.002 < 0.01 < tip_error_m(workcell, z1.urdf.text, TIP_LINK, z1.tip.xyz)
    assert (len(errors.offsets), len(errors.lengths)) == (5, 3)
    assert max(errors.offsets) < np.radians(0.5)
    assert max(errors.lengths) < 0.0015
    assert max(errors.in_stds) < 4
    assert (np.array(errors.cameras) < (0.005, np.radians(0.2))).all()


@pytest.mark.parametrize("shift", [(-0.12, 0, 0), (0, -0.12, 0)])
def test_no_sound_frame_is_lost_when_the_first_pose_is_far_off(result, shift):
    evidence, name = result.evidence, "camera overhead"
    registrar = Registrar(evidence, (), SolverSettings(), lambda: None)
    views = [view for view in evidence.views_of("overhead") if view.capture != 5]
    nominal = replace(result.estimate, values=result.estimate.unknowns.start)
    far_off = nominal.with_pose(name, nominal.poses[name] @ from_xyz_rpy(shift))
    found = registrar.agreements(registrar.aligned(far_off, views), views)
    assert registrar.agreeing(found) == views


def test_the_report_names_the_gauge_and_the_capture_that_disagrees(result):
    document = report(result)
    gauge = {"joint1 offset", "joint1 length", "joint2 length", "joint3 length"}
    assert set(document["unobserved"]) == gauge
    assert document["lengths"]["joint3"]["value"] == 0.35
    rejected = {(each["capture"], each["camera"]) for each in document["rejected"]}
    assert {("05", "overhead"), ("05", "side")} <= rejected
    assert len(rejected) <= 5
    assert 0.0001 < document["held_out_error"] < 0.002


def test_a_refused_result_leaves_the_accepted_one_in_place(result, tmp_path):
    write_result(tmp_path, result)
    before = {path: path.read_bytes() for path in tmp_path.glob("[!.]*")}
    assert read_color(tmp_path / "model_side.png").shape == (1920, 2560, 3)
    assert set(read_camera_poses(tmp_path / "calibration.yaml")) == {"overhead", "side"}
    refused = replace(result, refusals=("why",), sound_cameras=("side",))
    folder = write_result(tmp_path, refused, pictures=False)
    assert set(read_camera_poses(tmp_path / "cameras.yaml")) == {"side"}
    assert [path.name for path in folder.iterdir()] == ["calibration.yaml"]
    assert {path: path.read_bytes() for path in before} == before
    write_result(tmp_path, result, pictures=False)
    assert not (tmp_path / "cameras.yaml").exists()


def test_a_refused_arm_is_still_refused_when_read_back(result, tmp_path):
    write_result(tmp_path, replace(result, refusals=("why",), sound_cameras=("side",)), False)
    stored = in_force(tmp_path)
    assert (list(stored.cameras), stored.arm) == (["side"], None)
    assert stored.arm_was_refused


def test_a_new_calibration_keeps_the_cameras_that_it_lacks(result, tmp_path):
    write_result(tmp_path, result, False)
    (tmp_path / ".rovi-calibrate-arm.json").unlink()  # as an earlier release left the folder
    path = tmp_path / "calibration.yaml"
    path.write_text(path.read_text().replace("side", "wrist"))
    wrist = read_camera_poses(path)["wrist"].T_parent_optical
    write_result(tmp_path, result, False)
    stored = in_force(tmp_path)
    assert set(stored.cameras) == {"overhead", "side", "wrist"}
    assert np.array_equal(stored.cameras["wrist"].pose.T_parent_optical, wrist)
    assert "wrist: with the arm (from 20" in stored.evidence[-1]


def test_a_wrong_focal_length_is_refined_and_the_claims_cover_the_errors(
    workcell_session, workcell, z1
):
    true = workcell.layout.lenses["overhead"].intrinsics
    wrong = replace(true, fx=1.03 * true.fx, fy=1.02 * true.fy, cx=true.cx + 5, cy=true.cy - 5)
    cameras = {"overhead": Camera(wrong)}
    result = calibrate(replace(workcell_session, cameras=cameras), z1)
    document = report(result)
    errors = errors_of(workcell, document, result.urdf_text())
    assert result.accepted
    assert document["cameras"]["overhead"]["intrinsics"]["fx"] == pytest.approx(true.fx, rel=0.01)
    assert errors.tip_m < 3 * result.tip_std_m
    assert (np.array(errors.cameras[0]) < 3 * np.array(result.pose_std("camera overhead"))).all()


def test_depth_is_fitted_with_its_own_error_of_scale(photographed, workcell, z1, z1_route):
    result = calibrate(photographed(z1_route[:8], ["overhead"], depth=True), z1)
    assert result.accepted
    assert errors_of(workcell, report(result), result.urdf_text()).tip_m < 0.002
    # The simulated depth is 1% too far, and the calibration's scale is the upper arm's.
    expected = 1 - 1 / (1.01 * workcell.arm.errors.stretches["joint3"])
    scale, shift_m = result.estimate["depth overhead"]
    assert scale + shift_m / 1.3 == pytest.approx(expected, abs=0.006)


def test_the_arm_is_freed_again_after_the_consensus(workcell_session, workcell, z1, monkeypatch):
    monkeypatch.setattr(Registrar, "register", lambda self, guess: consensus_first(self, guess))

    def consensus_first(registrar, guess):
        estimate = registrar._consensus(guess)
        return registrar._finished(
            estimate, registrar.agreements(estimate, registrar.evidence.views)
        )

    session = replace(workcell_session, captures=workcell_session.captures[:8])
    result = calibrate(session.with_cameras(["overhead"]), z1)
    assert result.accepted
    assert errors_of(workcell, report(result), result.urdf_text()).tip_m < 0.003
    assert result.tip_std_m > 0.0001


def test_one_camera_with_a_measured_length_and_a_joint_that_never_turns(
    workcell, photographed, z1, z1_route, monkeypatch
):
    measured = workcell.arm.lengths["joint3"]
    monkeypatch.setattr(z1, "description", replace(z1.description, scale_length=measured))
    rows = z1_route[:10].copy()
    rows[:, 4] = 0.3
    result = calibrate(photographed(rows, ["overhead"]), z1)
    assert result.accepted
    assert [name for name, each in result.offsets.items() if "never turn" in each.unobserved] == [
        "joint5"
    ]
    assert result.lengths["joint4"].value == pytest.approx(
        workcell.arm.lengths["joint4"], abs=0.0015
    )
    assert not report(result)["notes"]


def test_landmarks_alone_come_near_and_are_refused(workcell_session, workcell, z1):
    base = workcell.layout.lenses["side"]
    pixel = base.intrinsics.project(invert(base.T_world_optical)[:3, 3])
    cameras = workcell_session.cameras | {"side": Camera(base.intrinsics, base_pixel=pixel)}
    result = calibrate(
        replace(workcell_session, cameras=cameras), z1, SolverSettings(silhouette=False)
    )
    assert "held-out error" in result.refusals[0]
    assert errors_of(workcell, report(result), result.urdf_text()).tip_m < 0.04


def test_a_camera_that_the_landmarks_mislead_is_found_by_the_search(
    workcell_session, workcell, z1, monkeypatch
):
    below = look_at((0.2, 0, -1.5), (0.2, 0, 0), up=(1, 0, 0))
    monkeypatch.setattr("rovi_arm_calibration.solve.camera_from_landmarks", lambda *_: below)
    session = replace(workcell_session, captures=workcell_session.captures[:8])
    result = calibrate(session.with_cameras(["overhead"]), z1, SolverSettings(landmarks=("base",)))
    assert result.accepted
    assert errors_of(workcell, report(result), result.urdf_text()).tip_m < 0.003


def test_a_camera_that_does_not_see_the_arm_gives_no_answer(workcell_session, z1):
    wall = {"side": np.full((480, 640, 3), 128, np.uint8)}
    captures = [replace(each, images=wall) for each in workcell_session.captures[:4]]
    with pytest.raises(NoAnswerError, match="camera side: the arm was not found"):
        calibrate(replace(workcell_session, captures=captures).with_cameras(["side"]), z1)


def test_another_arm_from_masks_with_no_landmarks_and_a_camera_upside_down(crane):
    chain, offsets = BulletChain(crane.urdf.text), np.array([0, 0.04, -0.03, 0])
    pinhole = Intrinsics.from_field_of_view(480, 360, 60)
    eye, captures = look_at((1.3, -1.3, 1.2), (0.3, 0, 0.4), up=(0.3, 0, -1)), []
    rows = np.random.default_rng(0).uniform((-1.2, 0, -1.2, 0), (1.2, 1, 1.2, 0.1), (8, 4))
    for index, row in enumerate(rows):
        links = chain.link_poses(dict(zip(crane.joints, row + offsets, strict=True)))
        poses = [np.eye(4), *(links[name] for name in ("mast", "boom", "jib", "ram"))]
        scene = Scene(
            [Body(s.vertices, s.triangles, poses[s.joint]) for s in visible_shapes(crane)]
        )
        masks = {"c": scene.render(pinhole, eye).body_index >= 0}
        captures.append(
            ArmCapture(str(index), dict(zip(crane.joints, row, strict=True)), masks=masks)
        )
    result = calibrate(Session({"c": Camera(pinhole)}, captures), crane)
    assert result.accepted
    assert [each.value for each in result.offsets.values()] == pytest.approx(offsets, abs=0.004)
    assert pose_difference(result.estimate.poses["camera c"], eye)[0] < 0.01


def marker_session(true, on_arm, count=25):
    rng, captures = np.random.default_rng(3), []
    for index, row in enumerate(rng.uniform(-1, 1, (count, 6)) + np.array([0, 1.5, -1.5, 0, 0, 0])):
        angles = dict(zip(JOINTS, row, strict=True))
        noise = from_xyz_rpy(rng.normal(0, 3e-4, 3), rng.normal(0, 1e-3, 3))
        T_still_rider = invert(STILL) @ true.link_poses(angles)[TIP_LINK] @ RIDER @ noise
        captures.append(
            ArmCapture(
                str(index),
                angles,
                markers={"c": invert(T_still_rider) if on_arm else T_still_rider},
            )
        )
    return Session({"c": Camera(on_arm=on_arm)}, captures)


@pytest.mark.parametrize("on_arm", [False, True])
def test_marker_poses_give_the_scale_too_and_a_flipped_one_is_rejected(z1, on_arm):
    true = TrueArm(
        PlantedErrors({"joint2": 0.03, "joint5": -0.04}, {"joint3": 1.03, "joint4": 0.98})
    )
    session = marker_session(true, on_arm)
    session.captures[7].markers["c"] = session.captures[7].markers["c"] @ from_xyz_rpy(
        (0, 0, 0), (0.5, 0, 0)
    )
    result = calibrate(session, z1)
    assert result.accepted
    assert [each.capture for each in result.rejected] == [7]
    for name in ("joint3", "joint4"):
        assert result.lengths[name].value == pytest.approx(true.lengths[name], abs=0.001)
    assert result.offsets["joint5"].value == pytest.approx(-0.04, abs=0.003)
    assert "mount" in result.offsets["joint6"].unobserved
    assert "prior" in result.lengths["joint6"].unobserved
    assert pose_difference(result.estimate.poses["camera c"], RIDER if on_arm else STILL)[0] < 0.003
    assert 0.0004 < result.held_out_m < 0.001


def test_an_arm_that_is_as_its_urdf_says_keeps_its_lengths_exactly(z1):
    result = calibrate(marker_session(TrueArm(PlantedErrors({"joint3": 0.02}, {})), False), z1)
    assert result.accepted
    assert not result.estimate.corrections[:, :5].any()
    assert result.offsets["joint3"].value == pytest.approx(0.02, abs=0.002)
    assert all(each.std > 0 for each in result.lengths.values() if not each.unobserved)


def test_three_marker_poses_give_the_camera_and_a_refused_arm_keeps_it(z1):
    session = marker_session(TrueArm(PlantedErrors({}, {})), True, count=3)
    alone = calibrate(session, z1, SolverSettings(cameras_only=True))
    assert alone.accepted
    miss_m = pose_difference(alone.estimate.poses["camera c"], RIDER)[0]
    assert miss_m < min(0.005, 3 * alone.pose_std("camera c")[0])
    session = marker_session(TrueArm(PlantedErrors({}, {})), True, count=10)
    refused = calibrate(session, z1, SolverSettings(min_captures=11))
    assert (refused.accepted, refused.sound_cameras) == (False, ("c",))
    assert "kept in cameras.yaml" in report(refused)["notes"][0]


def test_cameras_only_states_the_error_of_the_arm_that_is_kept(z1):
    session = marker_session(true := TrueArm(PlantedErrors({"joint3": 0.03}, {})), False)
    result = calibrate(session, z1, SolverSettings(cameras_only=True))
    nominal = TrueArm(PlantedErrors({}, {}))
    misses = [
        ((true.link_poses(q)[TIP_LINK] - nominal.link_poses(q)[TIP_LINK]) @ RIDER)[:3, 3]
        for q in (capture.positions for capture in session.captures)
    ]
    assert result.accepted
    assert result.held_out_m == pytest.approx(np.sqrt(np.square(misses).sum(1).mean()), rel=0.15)
    assert "calibrate the arm too" in report(result)["notes"][0]


def test_a_length_stops_at_its_bound_and_the_result_is_refused(z1):
    true = TrueArm(PlantedErrors({}, {"joint4": 1.35}))
    result = calibrate(marker_session(true, False), z1, SolverSettings(length_prior=0.3))
    assert result.lengths["joint4"].value / result.lengths["joint4"].nominal == pytest.approx(1.3)
    assert any("joint4 is at its bound, +30%" in reason for reason in result.refusals)


def test_two_marker_poses_are_too_few(z1):
    with pytest.raises(NoAnswerError, match="three or more"):
        calibrate(marker_session(TrueArm(PlantedErrors({}, {})), True, count=2), z1)


def test_the_real_fr3_is_calibrated_from_its_wrist_camera(real_data):
    session, arm = open_session(real_data / "arm-franka-fr3", description=load_arm_file("panda"))
    result = calibrate(session, arm)
    assert result.accepted
    assert result.held_out_m < 0.0016
    T_link8_optical = (
        from_xyz_rpy((0, 0, 0), (0, 0, -np.pi / 4)) @ result.estimate.poses["camera camera"]
    )
    assert T_link8_optical[:3, 3] == pytest.approx((0.0945, -0.009, 0.04055), abs=0.006)


def test_real_photographs_whose_angles_disagree_are_named(real_data):
    folder = real_data / "arm-easyhec-franka"
    result = calibrate(*open_session(folder, description=load_arm_file("panda")))
    assert "not from the instant of the photograph" in result.refusals[0]
    assert not result.sound_cameras
    assert all(each.unobserved for each in result.offsets.values())
    assert [each.capture for each in result.rejected] == list(range(2, 10))
    assert min(found.share for view, found in result.agreements.items() if view.capture < 2) >= 0.9


def _scaled(capture):
    capture.markers["c"][:3, 3] *= 1.02


def _inverted(capture):
    capture.markers["c"] = invert(capture.markers["c"])


def _swapped(capture):
    angles = capture.positions
    angles["joint4"], angles["joint5"] = angles["joint5"], angles["joint4"]


@pytest.mark.parametrize(
    ("slip", "cause"),
    [(_scaled, "marker's size"), (_inverted, "inverted"), (_swapped, "joint4 and joint5 swapped")],
)
def test_a_slip_in_marker_poses_is_refused_by_name(z1, slip, cause):
    session = marker_session(TrueArm(PlantedErrors({"joint3": 0.02}, {})), True)
    for capture in session.captures:
        slip(capture)
    result = calibrate(session, z1)
    assert cause in result.refusals[0]
    assert not result.sound_cameras

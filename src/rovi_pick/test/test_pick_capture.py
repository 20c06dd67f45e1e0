"""The pick's own spelling of a capture, which users' code is written in."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import rovi_core
from rovi_core.transforms import rigid
from rovi_pick import CameraCapture, PickSettings, RobotState, Supervisor
from rovi_sim import raycast
from rovi_sim.pick.cameras import FIXED
from rovi_sim.pick.robots import load_robot

CAMERA = rovi_core.Intrinsics(50, 50, 32, 24, 64, 48)
WALL_M, POSE, MASK = np.full((48, 64), 2, np.float32), rigid(None, (1, 0, 0)), np.ones((1, 4))


def test_it_is_made_by_position_or_by_keyword():
    by_keyword = CameraCapture(
        time_s=3.0, depth_m=WALL_M, camera=CAMERA, T_base_optical=POSE, mask=MASK
    )
    for capture in (CameraCapture(3.0, WALL_M, CAMERA, POSE, MASK), by_keyword):
        assert isinstance(capture, rovi_core.CameraCapture)
        assert (capture.time_s, capture.camera) == (3.0, CAMERA)
        assert capture.depth_m is WALL_M
        assert capture.T_base_optical is POSE
        assert capture.mask is MASK
    assert CameraCapture(3.0, WALL_M, CAMERA, POSE).mask.shape == (0, 4)
    assert pickle.loads(pickle.dumps(by_keyword)).camera == CAMERA
    with pytest.raises(TypeError):
        CameraCapture(3.0, WALL_M, CAMERA)


def test_replace_changes_only_what_is_named():
    capture, half = CameraCapture(3.0, WALL_M, CAMERA, POSE, MASK), CAMERA.scaled(0.5)
    moved = replace(capture, T_base_optical=np.eye(4))
    assert not moved.eye.any()
    assert (moved.time_s, moved.camera) == (3.0, CAMERA)
    later = replace(capture, time_s=4.0, camera=half)
    assert (later.time_s, later.camera) == (4.0, half)
    assert later.T_base_optical is POSE
    assert later.mask is MASK


def test_its_methods_answer_in_the_same_spelling():
    capture = CameraCapture(3.0, WALL_M, CAMERA, POSE)
    assert capture.points()[24, 32] == pytest.approx((1, 0, 2))
    assert capture.rays()[24, 57] == pytest.approx((0.5, 0, 1))
    assert capture.depth_behind(np.array([[1, 0, 1.5]])) == pytest.approx(0.5)
    assert capture.no_wider_than(width=32).camera == rovi_core.Intrinsics(25, 25, 16, 12, 32, 24)
    behind = capture.seen_from(camera=CAMERA, T_base_optical=rigid(None, (1, 0, -1)))
    assert (behind.depth_m[24, 32], behind.T_base_optical[2, 3], behind.time_s) == (3, -1, 3)


def test_a_supervisor_measures_the_table_in_it():
    robot, table = load_robot("panda"), trimesh.creation.box((9, 9, 0.1))
    scene = raycast.Scene([raycast.Body(table.vertices, table.faces, rigid(None, (0, 0, -0.08)))])
    depth_m = scene.render(FIXED, robot.T_world_fixed).depth_m
    settings = PickSettings(use_sphere_tracks=False, calibrate_on_arm=False)
    with ThreadPoolExecutor(1) as worker:
        supervisor = Supervisor(robot.urdf, settings, worker)
        for time_s in 0.1 * np.arange(20):
            supervisor.scene.add_state(RobotState(time_s, supervisor.arm.park, 0.08))
            supervisor.scene.add_fixed(CameraCapture(time_s, depth_m, FIXED, robot.T_world_fixed))
    assert supervisor.status()[0] == "READY"
    assert supervisor.scene.calibration.table_height == pytest.approx(-0.03, abs=0.001)

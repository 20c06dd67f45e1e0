import cv2
import numpy as np
import pytest

from rovi_core import transforms
from rovi_core.camera import CameraCapture, Intrinsics
from rovi_core.errors import InputError
from rovi_core.planes import ransac_plane

CAMERA = Intrinsics(500, 510, 31.5, 20.25, 64, 48)


def test_projection_agrees_with_opencv_and_undoes_back_projection():
    points = CAMERA.back_project(np.random.default_rng(0).uniform(0.3, 5, (48, 64)), stride=4)
    pixels = CAMERA.project(points)
    opencv, _ = cv2.projectPoints(points.reshape(-1, 3), np.zeros(3), np.zeros(3), CAMERA.matrix, 0)
    np.testing.assert_allclose(pixels.reshape(-1, 2), opencv[:, 0], atol=1e-9)
    np.testing.assert_allclose(pixels[2, 5], (20, 8), atol=1e-9)


def test_a_decimated_camera_sees_the_same_points_in_the_pixels_that_are_kept():
    depth_m, coarse = np.random.default_rng(0).uniform(0.3, 5, (48, 64)), CAMERA.decimated(5)
    assert (coarse.height, coarse.width) == depth_m[::5, ::5].shape
    points = coarse.back_project(depth_m[::5, ::5])
    np.testing.assert_allclose(points, CAMERA.back_project(depth_m)[::5, ::5])


def test_a_capture_needs_its_pose_but_not_its_cameras_size():
    wall_m, sizeless = np.full((48, 64), 2.0), Intrinsics(500, 510, 31.5, 20.25)
    capture = CameraCapture(transforms.rigid(None, (0, 0, 1)), wall_m, sizeless)
    assert capture.no_wider_than(32).points()[..., 2] == pytest.approx(np.full((24, 32), 3))
    assert capture.depth_behind(np.array([[0, 0, 2.5]])) == pytest.approx(0.5)
    with pytest.raises(InputError, match="no pose"):
        CameraCapture(None, wall_m, CAMERA).points()


def test_a_scaled_camera_keeps_the_corner_of_its_view():
    corner = np.array([-0.5])
    np.testing.assert_allclose(
        CAMERA.scaled(0.25).rays(corner, corner), CAMERA.rays(corner, corner)
    )


def test_intrinsics_of_another_resolution_are_refused():
    with pytest.raises(InputError, match="are for 64x48"):
        CAMERA.for_image(np.zeros((96, 128)), "image")


@pytest.mark.parametrize("seed", range(5))
def test_inverse_and_quaternion_agree_with_the_matrix(seed):
    xyz, rpy = np.random.default_rng(seed).uniform(-3, 3, (2, 3))
    pose = transforms.from_xyz_rpy(xyz, rpy)
    np.testing.assert_allclose(transforms.invert(pose), np.linalg.inv(pose), atol=1e-12)
    again = transforms.from_xyz_quaternion(xyz, transforms.quaternion_of(pose))
    np.testing.assert_allclose(again, pose, atol=1e-12)


def test_a_camera_that_looks_along_x_has_the_optical_frame_of_rep_103():
    np.testing.assert_allclose(transforms.look_at((0, 0, 0), (2, 0, 0)), transforms.T_LINK_OPTICAL)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.diag([1.1, 1, 1, 1]), "scales"),
        (np.diag([-1.0, 1, 1, 1]), "mirror"),
        (transforms.rigid(translation=(1, 2, 3)).T, "transposed"),
    ],
)
def test_a_pose_that_is_not_rigid_is_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        transforms.require_rigid(matrix, "pose")


@pytest.mark.parametrize("seed", range(5))
def test_ransac_finds_the_floor_beside_a_larger_wall_when_it_knows_up(seed):
    rng = np.random.default_rng(seed)
    floor = rng.uniform(-1, 1, (1000, 3)) * (1, 1, 0.004) - (0, 0, 0.5)
    wall = rng.uniform(-1, 1, (2000, 3)) * (0.004, 1, 1) + (1, 0, 0.6)
    points = np.vstack([floor, wall])
    assert abs(ransac_plane(points, 0.01, seed=seed)[0].normal[0]) > 0.999
    plane, inliers = ransac_plane(points, 0.01, up=(0, 0, 1), max_tilt_rad=0.3, seed=seed)
    np.testing.assert_allclose(plane.coefficients, (0, 0, 1, 0.5), atol=1e-3)
    assert inliers.tolist() == [True] * 1000 + [False] * 2000


def test_points_on_a_line_have_no_plane():
    assert ransac_plane(np.outer(np.arange(9.0), (1, 0, 0)), 0.01) is None

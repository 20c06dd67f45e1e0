from dataclasses import replace

import cv2
import numpy as np
import pytest

from rovi_core.camera import (
    Intrinsics,
    project_into_image,
    rectify_depth,
    rectify_image,
    rectify_labels,
    reproject_depth,
)
from rovi_core.depth import temporal_median
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy

PINHOLE = Intrinsics(110, 112, 81.5, 58.0, 160, 120)
LENSES = {
    "barrel": replace(PINHOLE, distortion=(-0.28, 0.09, 0.002, -0.001, 0.0)),
    "pincushion": replace(PINHOLE, distortion=(0.15, 0.02, 0, 0)),
    "rational": replace(PINHOLE, distortion=(5.2, 3.4, 1e-4, -1e-4, 0.17, 5.5, 5.1, 0.93)),
    "tilted": replace(PINHOLE, distortion=(-0.1, *[0] * 7, 0.002, 0, -0.001, 0, 0.01, -0.02)),
    "fisheye": replace(PINHOLE, distortion=(-0.02, 0.03, -0.02, 0.004), fisheye=True),
    "ideal fisheye": replace(PINHOLE, distortion=(0, 0, 0, 0), fisheye=True),
}
PIXELS = np.dstack(np.meshgrid(np.arange(160.0), np.arange(120.0)))
each_lens = pytest.mark.parametrize("camera", LENSES.values(), ids=LENSES)


def opencv_pixels(points, camera):
    project = cv2.fisheye.projectPoints if camera.fisheye else cv2.projectPoints
    still, lens = np.zeros((3, 1)), np.array(camera.distortion)
    return project(points.reshape(-1, 1, 3), still, still, camera.matrix, lens)[0].reshape(-1, 2)


def rays_of(camera):
    return camera.rays(*np.moveaxis(camera.undistort(PIXELS), -1, 0))


@each_lens
def test_both_directions_agree_with_opencv_up_to_the_corners(camera):
    rays = rays_of(camera)
    np.testing.assert_allclose(opencv_pixels(rays, camera), PIXELS.reshape(-1, 2), atol=1e-3)
    np.testing.assert_allclose(camera.distort(camera.project(rays)), PIXELS, atol=1e-3)


def test_a_point_far_outside_the_view_is_not_folded_into_it():
    camera, aside = replace(PINHOLE, distortion=(-0.2, 0, 0, 0)), np.array([[2.1, 0, 1]])
    assert 0 < opencv_pixels(aside, camera)[0, 0] < 160
    assert len(project_into_image(aside, camera)[0]) == 0


@each_lens
def test_a_rectified_plane_is_flat(camera):
    normal = np.array([0.1, 0.45, 0.8])
    depth_m = rectify_depth(np.float32(1 / (rays_of(camera) @ normal)), camera)
    points = camera.back_project(depth_m)[np.isfinite(depth_m)]
    assert len(points) > 0.8 * depth_m.size
    assert np.percentile(np.abs(points @ normal - 1), 95) < 2e-4


def test_rectifying_makes_up_no_depth_across_an_edge_or_a_hole():
    depth_m = np.where(PIXELS.sum(axis=2) < 110, np.float32(1), np.float32(2))
    depth_m[20:40, 100:130] = np.nan
    rectified = rectify_depth(depth_m, LENSES["barrel"])
    assert set(rectified[np.isfinite(rectified)].round(5)) == {1, 2}
    assert np.isnan(rectified).sum() >= 20 * 30


@each_lens
def test_pictures_and_labels_move_as_the_rays_do(camera):
    stripes = (rays_of(camera)[..., 0] > 0.4).astype(np.int64) * 7
    wanted = PINHOLE.rays(*np.moveaxis(PIXELS, -1, 0))[20:100, :140, 0] > 0.4
    assert ((rectify_labels(stripes, camera)[20:100, :140] == 7) == wanted).mean() > 0.99
    assert ((rectify_image(np.uint8(stripes), camera)[20:100, :140] > 3) == wanted).mean() > 0.99


def test_intrinsics_are_scaled_to_a_resized_image_and_refused_for_a_cropped_one():
    camera = LENSES["fisheye"].scaled_to(np.zeros((60, 80)), "image")
    assert camera == replace(
        LENSES["fisheye"], fx=55, fy=56, cx=40.5, cy=28.75, width=80, height=60
    )
    with pytest.raises(InputError, match="are for 160x120"):
        PINHOLE.scaled_to(np.zeros((45, 80)), "image")


def test_reprojection_keeps_the_nearest_surface_where_the_other_camera_sees_it():
    depth_m = np.full((120, 160), 2, np.float32)
    depth_m[50:70, 70:90] = 1
    moved = reproject_depth(depth_m, PINHOLE, PINHOLE, from_xyz_rpy((0.2, 0, 0)))
    row = moved[60]  # shifted by fx * 0.2 / z: 11 pixels at 2 m, and 22 at 1 m
    assert np.flatnonzero(row == 1).tolist() == list(range(92, 112))
    assert np.flatnonzero(np.isnan(row)).tolist() == [*range(11), *range(81, 92)]


@pytest.mark.parametrize("count", [1, 4, 7])
def test_the_temporal_median_agrees_with_numpy(count):
    rng = np.random.default_rng(count)
    frames = rng.uniform(1, 2, (count, 20, 30)).astype(np.float32)
    frames[1:][rng.random(frames[1:].shape) < 0.5] = np.nan
    wanted = np.where(np.isfinite(frames).mean(axis=0) >= 0.5, np.nanmedian(frames, axis=0), np.nan)
    np.testing.assert_allclose(temporal_median(list(frames)), wanted, rtol=1e-6)
    pictures = rng.integers(256, size=(count, 9, 9, 3), dtype=np.uint8)
    assert (temporal_median(list(pictures)) == np.sort(pictures, axis=0)[count // 2]).all()

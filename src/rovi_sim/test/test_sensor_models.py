import numpy as np
import pytest

from rovi_core.camera import Intrinsics
from rovi_core.transforms import look_at
from rovi_sim.noise import StereoNoise
from rovi_sim.raycast import Body, Scene


@pytest.mark.parametrize(("range_m", "sigma_m"), [(1.0, 0.0038), (2.0, 0.015)])
def test_noise_is_unbiased_and_grows_with_the_square_of_the_range(range_m, sigma_m):
    noisy = StereoNoise().apply(np.full((480, 848), range_m), np.random.default_rng(0))
    assert np.nanmean(noisy) == pytest.approx(range_m, abs=sigma_m / 20)
    assert np.nanstd(noisy) == pytest.approx(sigma_m, rel=0.05)
    assert np.isnan(noisy).mean() == pytest.approx(0.01, rel=0.3)


def test_noise_follows_its_seed():
    a, b, c = (StereoNoise().apply(np.ones((9, 9)), np.random.default_rng(s)) for s in (1, 1, 2))
    assert np.array_equal(a, b, equal_nan=True)
    assert not np.array_equal(a, c, equal_nan=True)


def test_rendered_floor_lies_on_the_floor_and_the_sky_is_unknown():
    floor = Body(np.array([[-99, -99, 0], [99, -99, 0], [0, 99, 0.0]]), np.array([[0, 1, 2]]))
    camera, pose = Intrinsics.from_field_of_view(64, 48, 80), look_at((0, 0, 0.5), (2, 0, 0))
    view = Scene([floor]).render(camera, pose)
    heights = camera.back_project(view.depth_m) @ pose[2, :3] + 0.5
    np.testing.assert_allclose(heights[24:], 0, atol=1e-4)
    assert np.isnan(view.depth_m[0]).all()
    assert view.body_index[[0, -1], 0].tolist() == [-1, 0]

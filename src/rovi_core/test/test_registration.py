import numpy as np
import pytest

from rovi_core.registration import Surface, cauchy_weights, icp
from rovi_core.transforms import from_xyz_rpy, invert, transform_points

REACHES_M = [0.2] * 5 + [0.05] * 10
DAMPING = np.full(6, 1e-6)


def corner(rng, count):
    """Points on the three faces of a room's corner at (3, 3, 3), and their normals."""
    normals = np.eye(3)[rng.integers(3, size=count)]
    return 3 + rng.uniform(0.2, 1, (count, 3)) * (1 - normals), normals


def robustly(matches, reach_m):
    return cauchy_weights(matches.gaps, 0.05 * reach_m)


def test_each_stacked_pose_ends_at_the_planted_one_despite_stray_points():
    rng, planted = np.random.default_rng(0), from_xyz_rpy((1, -2, 0.5), (0.3, 0.2, -1))
    target, (points, normals) = Surface(*corner(rng, 3000), min_cosine=0.8), corner(rng, 300)
    points[:30] += 0.04 * normals[:30]
    points, normals = transform_points(invert(planted), points), normals @ planted[:3, :3]
    starts = np.array([from_xyz_rpy(*rng.normal(0, 0.01, (2, 3))) @ planted for _ in range(3)])
    poses = icp(target, points, starts, REACHES_M, robustly, DAMPING, normals)
    np.testing.assert_allclose(poses, [planted] * 3, atol=5e-4)


def test_level_points_give_the_tilt_that_one_spot_cannot_and_leave_the_height_to_it():
    table = np.random.default_rng(0).uniform(-1, 1, (100, 3)) * (1, 1, 0)
    spot = np.array([[0.3, 0.2, 0.5]])
    target, start = (
        Surface(spot, np.array([[0, 0, 1.0]])),
        from_xyz_rpy((0, 0, 0.02), (0.02, 0.01, 0)),
    )
    pose = icp(target, spot, start, REACHES_M, robustly, DAMPING, level_points=table - (0, 0, 0.3))
    assert pose[2] == pytest.approx([0, 0, 1, 0], abs=1e-6)


def test_a_match_is_in_reach_and_faces_the_same_way():
    up = np.array([[0, 0, 1.0]])
    points, normals = np.array([[0, 0, 0.01], [0, 0, 0.2], [0, 0, 0.01]]), up * [[1], [1], [-1]]
    matches = Surface(0 * up, up).match(points, normals, 0.1)
    assert (matches.found.tolist(), matches.gaps[0]) == ([True, False, False], 0.01)
    assert not Surface(up[:0], up[:0]).match(points, normals, 0.1).found.any()

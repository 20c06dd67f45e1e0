import numpy as np
import pytest

from rovi_core.errors import InputError
from rovi_nav2 import near_edge_points

SQUARE = np.array([(1, -0.5), (2, -0.5), (2, 0.5), (1, 0.5)])


@pytest.mark.parametrize("polygon", [SQUARE, SQUARE[::-1]])
def test_only_the_side_that_faces_the_robot_is_given(polygon):
    expected = [(1, y) for y in np.linspace(-0.5, 0.5, 11)]
    np.testing.assert_allclose(near_edge_points(polygon, 0.1), expected, atol=1e-12)


def test_a_polygon_around_the_robot_gives_every_side():
    assert len(near_edge_points(SQUARE - (1.5, 0), 0.1)) == 40


@pytest.mark.parametrize("seed", range(20))
def test_the_nearest_point_of_any_footprint_is_among_them(seed):
    rng = np.random.default_rng(seed)
    angles = np.sort(rng.uniform(0, 2 * np.pi, 12))
    star = rng.uniform(0.2, 1, (12, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    polygon = star + rng.uniform(-2, 2, 2)
    outline = np.linspace(polygon, np.roll(polygon, 1, axis=0), 2000)
    nearest_m = np.linalg.norm(near_edge_points(polygon, 0.01), axis=1).min()
    assert nearest_m == pytest.approx(np.linalg.norm(outline, axis=2).min(), abs=0.005)


def test_a_point_a_line_and_nothing_are_footprints_and_a_wild_vertex_is_not():
    assert [len(near_edge_points(SQUARE[:count], 0.1)) for count in (0, 1)] == [0, 1]
    assert len(near_edge_points(SQUARE[:2], 0.25)) == 5
    for wild in (np.nan, 1e9):
        with pytest.raises(InputError, match="vertex"):
            near_edge_points(SQUARE * wild, 0.1)

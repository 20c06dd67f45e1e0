import numpy as np
import pytest

from benchmarks.nav import drives
from benchmarks.nav.speed import VoxelBaseline
from rovi_core.transforms import T_LINK_OPTICAL, rigid

pytestmark = pytest.mark.slow


def test_the_robot_arrives_with_the_floor_layer_and_not_without():
    figures = drives.measure(seed=7, floors=2, width_px=424, cable_diameter_m=0.03)
    assert figures["failures"] == {}
    assert figures["collisions_without_floor"] + figures["falls_without_floor"] == 2


def test_the_baseline_marks_a_point_and_a_ray_through_it_clears_it():
    baseline, T = VoxelBaseline(), rigid(translation=(0, 0.02, 0.32)) @ T_LINK_OPTICAL
    for range_m in (1.02, 2.02):
        baseline.update(np.array([(0, 0, range_m)]), T)
        marked = (np.argwhere(baseline.costs == 254)[:, ::-1] + 0.5) * 0.05 + baseline.origin
        np.testing.assert_allclose(marked, [(range_m, 0.02)], atol=0.01)

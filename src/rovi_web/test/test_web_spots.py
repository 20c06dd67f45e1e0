"""The spots on offer, against a scene whose truth is known."""

import numpy as np
import pytest
from geometry_msgs.msg import Vector3
from rovi_msgs.msg import ObjectAnalysis, PlanePatch

from rovi_core.camera import Intrinsics
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import invert, look_at, rigid, transform_points
from rovi_ros.convert import to_point, to_pose
from rovi_web.panels.spots import DIRECTIONS, bare_spots

CAMERA = Intrinsics.from_field_of_view(320, 240, 80)
T_TABLE_OPTICAL = look_at((0, -0.7, 0.9), (0, 0, 0))  # So x is rightwards, and y is away.
ANALYSIS = ObjectAnalysis(
    table=PlanePatch(found=True, normal=Vector3(z=1.0), centroid=to_point((0.3, 0.1, 0))),
    pose=to_pose(rigid(None, (0, 0, 0.05))),
    extents=Vector3(x=0.06, y=0.08, z=0.1),  # 5 cm in radius, and 7 with the margin
)


def spots_with(*changes):
    """On the table. Each makes a frame, by scaling the depth of the table at x and y."""
    rays = CAMERA.back_project(np.ones((240, 320))) @ T_TABLE_OPTICAL[:3, :3].T
    depth_m = -T_TABLE_OPTICAL[2, 3] / rays[..., 2]
    x, y, _ = np.moveaxis(T_TABLE_OPTICAL[:3, 3] + rays * depth_m[..., None], -1, 0)
    frames = [DepthFrame(depth_m * each(x, y), "depth", intrinsics=CAMERA) for each in changes]
    spots = bare_spots(ANALYSIS, frames, invert(T_TABLE_OPTICAL))
    return {name: transform_points(T_TABLE_OPTICAL, at) for name, at in spots.items()}


def test_the_directions_are_those_of_the_picture():
    spots = spots_with(lambda x, y: 1)
    assert list(spots) == list(DIRECTIONS)
    assert spots["A: left"] == pytest.approx([-0.15, 0, 0], abs=1e-6)
    assert spots["C: nearer"] == pytest.approx([0, -0.15, 0], abs=1e-6)
    assert spots["H: far right"] == pytest.approx([0.106, 0.106, 0], abs=1e-3)


@pytest.mark.parametrize("factor", [0.95, 1.5, np.nan], ids=["a thing", "a gap", "no depth"])
def test_a_spot_keeps_clear_of_all_but_the_table(factor):
    spots = spots_with(lambda x, y: np.where((abs(x - 0.15) < 0.04) | (y < -0.1), factor, 1))
    assert spots["B: right"] == pytest.approx([0.27, 0, 0], abs=1e-6)
    assert not {"C: nearer", "E: near left", "F: near right"} & set(spots)


def test_an_earlier_frame_only_fills_the_holes_of_a_later_one():
    spots = spots_with(lambda x, y: 1, lambda x, y: np.where(x > 0, np.nan, 0.95))
    assert list(spots) == ["B: right", "F: near right", "H: far right"]


def test_no_spot_is_an_error():
    with pytest.raises(NoAnswerError, match="no bare spot"):
        spots_with(lambda x, y: np.nan)

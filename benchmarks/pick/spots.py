"""The spots that the web page offers for an object, found as the page finds them."""

from contextlib import suppress
from types import SimpleNamespace

import numpy as np

from benchmarks.pick.episode import Episode
from rovi_core.arrays import Array
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import transform_points
from rovi_pick import Goal, GoalKind, PickSettings
from rovi_ros.convert import to_point, to_pose, to_vector
from rovi_sim.pick.scene import Layout
from rovi_web.panels.spots import bare_spots

_FRAMES = 4


def offered_spots(seed: int, layout: Layout, settings: PickSettings) -> list[Goal]:
    """The bare ones that the pick's check passes."""
    episode = Episode(seed, layout, settings)
    try:
        episode.wait(2.0)
        goals = [Goal(GoalKind.TABLE, point) for point in _bare(episode)]
        selection, offered = episode.select(), []
        for goal in goals:
            with suppress(NoAnswerError):
                episode.supervisor.try_plan(selection, goal)
                offered.append(goal)
        return offered
    except NoAnswerError:
        return []
    finally:
        episode.world.close()


def _bare(episode: Episode) -> list[Array]:
    chosen, capture = episode.analyze()
    if (patch := chosen.table) is None:
        return []
    normal, centroid = to_vector(patch.plane.normal), to_point(patch.inliers.mean(axis=0))
    message = SimpleNamespace(
        table=SimpleNamespace(found=True, normal=normal, centroid=centroid),
        pose=to_pose(chosen.shape.box.pose),
        extents=to_vector(chosen.shape.box.extents),
    )
    recent = episode.supervisor.scene.captures_since(-np.inf)[-_FRAMES:]
    frames = [DepthFrame(each.depth_m, "depth", intrinsics=each.intrinsics) for each in recent]
    spots = bare_spots(message, frames, np.eye(4))
    return [transform_points(capture.pose, each) for each in spots.values()]

"""The spots to which the arm can take an object, from live depth and the pick's own planner."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_core.readers.messages import depth_frame_of
from rovi_core.transforms import transform_points
from rovi_web.drawing.motion import spot_boxes
from rovi_web.graph import Graph, until
from rovi_web.panels.spots import bare_spots
from rovi_web.panels.tabletop import PLACES

_DEPTH_FRAMES = 4
_CHECK, _TABLE = "pick/check_selected", 1  # as in PlanSelectedPick
_CHECK_TIMEOUT_S = 60.0


@dataclass(frozen=True, eq=False)
class Spots:
    """Where the object of one analysis might be put down, by direction."""

    analysis: Any
    places: Mapping[str, Any]
    """Each a PointStamped."""
    boxes: Mapping[str, list[int]]


async def find_spots(graph: Graph, camera: str, analysis: Any) -> Spots:
    topic = f"{camera}/depth/image"
    await until(lambda: len(graph.recent(topic)) >= _DEPTH_FRAMES, topic)
    depth, depth_info = await _image_and_info(graph, f"{camera}/depth")
    color, color_info = await _image_and_info(graph, f"{camera}/color")
    depth_frame = depth.header.frame_id
    T_depth_analysis = graph.lookup(depth_frame, analysis.header.frame_id)
    T_color_depth = graph.lookup(color.header.frame_id, depth_frame)
    recent = graph.recent(topic)[-_DEPTH_FRAMES:]

    def search() -> dict[str, Array]:
        frames = [depth_frame_of(each.message, depth_info, topic) for each in recent]
        return bare_spots(analysis, frames, T_depth_analysis)

    spots, places = await asyncio.to_thread(search), {}
    for name, point in spots.items():
        place = graph.stamped_point(depth_frame, point)
        request = {"object_id": analysis.id, "goal": _TABLE, "place": place}
        if (await graph.request(_CHECK, _CHECK_TIMEOUT_S, **request)).success:
            places[name] = place
        if len(places) == PLACES - 1:  # The last button is Back.
            break
    if not places:
        raise NoAnswerError("the arm can reach no bare spot with it")
    seen = {name: transform_points(T_color_depth, spots[name]) for name in places}
    return Spots(analysis, places, spot_boxes(color, color_info, seen))


async def _image_and_info(graph: Graph, stream: str) -> tuple[Any, Any]:
    image = await until(lambda: graph.latest(f"{stream}/image"), f"{stream}/image")
    topic = f"{stream}/camera_info"
    return image.message, (await until(lambda: graph.latest(topic), topic)).message

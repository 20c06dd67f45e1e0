"""RViz markers."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from rovi_core.arrays import Array
from rovi_ros.convert import to_point, to_pose, to_vector


def marker(
    kind: int,
    namespace: str,
    color: Sequence[float],
    scale: ArrayLike,
    *,
    pose: Array | None = None,
    points: Iterable[ArrayLike] = (),
    text: str = "",
) -> Marker:
    """`color` is RGB or RGBA from 0 to 1, and `scale` one size or three."""
    red, green, blue, alpha = map(float, (*color, 1.0)[:4])
    return Marker(
        type=kind,
        ns=namespace,
        color=ColorRGBA(r=red, g=green, b=blue, a=alpha),
        scale=to_vector(np.broadcast_to(scale, 3)),
        pose=to_pose(np.eye(4) if pose is None else pose),
        points=[to_point(point) for point in points],
        text=text,
    )


def replacing_all(markers: Iterable[Marker], header: Header) -> MarkerArray:
    """Stamp and number the markers, after one that deletes whatever was shown before."""
    numbered = [Marker(action=Marker.DELETEALL), *markers]
    for index, each in enumerate(numbered):
        each.header, each.id = header, index
    return MarkerArray(markers=numbered)

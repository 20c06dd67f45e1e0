"""The rim that a tight mask leaves out. It is the object's own, and no obstacle beside it."""

import numpy as np

from rovi_core.arrays import Array
from rovi_objects.capture import Capture
from rovi_objects.geometry.points import lengths, random_subset, tree_of
from rovi_objects.segmentation.segment import Segment

_RIM_M = 0.014
"""Three pixels of a mask at 0.8 m cover about this much of a side that turns away."""
_CLEAR_OF_TABLE_M = 0.004


def with_mask_rim(part: Segment, capture: Capture) -> Array:
    """The indices of a masked segment, and of unlabelled points that stand close around it.

    What goes on further than a rim does is a neighbour, and stays one.
    """
    if part.is_joined or part.table is None or capture.labels is None or len(part.indices) < 3:
        return part.indices
    part_points = random_subset(capture.points[part.indices], 4000)
    centre = np.median(part_points, axis=0)
    reach = np.quantile(lengths(part_points - centre), 0.99) + 2 * _RIM_M
    around = np.flatnonzero(lengths(capture.points - centre) < reach)
    around = around[capture.labels[capture.valid][around] == 0]
    lowest = part.base_height + max(_CLEAR_OF_TABLE_M, 4 * part.table.noise)
    around = around[part.table.plane.height_of(capture.points[around]) > lowest]
    points = capture.points[around]
    gaps = tree_of(part_points).query(points, distance_upper_bound=2 * _RIM_M)[0]
    close, further = gaps < _RIM_M, np.isfinite(gaps) & (gaps >= _RIM_M)
    if close.any() and further.any():
        # A few stray points are no neighbour.
        others = tree_of(points[further]).query(points[close], [8], distance_upper_bound=_RIM_M)[0]
        close[close] = ~np.isfinite(others[:, 0])
    return np.concatenate([part.indices, around[close]])

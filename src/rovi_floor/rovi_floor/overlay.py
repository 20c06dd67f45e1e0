"""A picture of what was found in a frame."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.images import colorize_depth

OBSTACLE_BGR = (25, 77, 255)
DROP_BGR = (255, 128, 51)


def draw_overlay(
    depth_m: Array, mask: Array, drop_mask: Array, cell_size_px: int, line: Mapping[str, Any]
) -> Array:
    """The depth in grey with the masks over it. `line` is the frame's line of obstacles.jsonl."""
    valid = depth_m[::4, ::4][np.isfinite(depth_m[::4, ::4])]
    near_m, far_m = np.percentile(valid, (2, 90)) if valid.size else (0.0, 1.0)
    picture = colorize_depth(depth_m, near_m, far_m + 1e-3)
    for cells, color in ((mask, OBSTACLE_BGR), (drop_mask, DROP_BGR)):
        pixels = cells.repeat(cell_size_px, axis=0).repeat(cell_size_px, axis=1)
        inside = np.nonzero(pixels)
        picture[inside] = 0.6 * picture[inside] + 0.4 * np.array(color)
        borders = cv2.findContours(pixels, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        cv2.drawContours(picture, borders, -1, color, 2)
    _write(picture, _caption(line))
    return picture


def _caption(line: Mapping[str, Any]) -> str:
    if line["state"] == "BLIND":
        return f"frame {line['frame']}: BLIND"
    counts = (
        f"frame {line['frame']}: {len(line['obstacles'])} obstacles, {len(line['drops'])} drops"
    )
    ranges = [found["range_m"] for found in line["obstacles"] + line["drops"]]
    return f"{counts}, nearest {min(ranges):.2f} m" if ranges else counts


def _write(picture: Array, text: str) -> None:
    font, scale = cv2.FONT_HERSHEY_SIMPLEX, max(picture.shape[1] / 1400, 0.3)
    (width, height), _ = cv2.getTextSize(text, font, scale, 1)
    bottom = picture.shape[0]
    cv2.rectangle(picture, (0, bottom - height - 12), (width + 12, bottom), (0, 0, 0), cv2.FILLED)
    cv2.putText(picture, text, (6, bottom - 7), font, scale, (255, 255, 255), 1, cv2.LINE_AA)

"""A file of what a detector found in one image."""

from pathlib import Path
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.config.documents import read_document
from rovi_core.config.values import (
    as_array,
    as_integer,
    as_mapping,
    as_number,
    as_text,
    require_version,
)
from rovi_core.errors import InputError
from rovi_objects.naming.regions import MAX_REGIONS, ImageRegion

_PLACES = ("box", "polygon", "label")


def read_regions(path: Path, width: int, height: int) -> list[ImageRegion]:
    """`width` and `height` are the image's, unless the file gives its own `image_size`."""
    document = as_mapping(read_document(path), path, ["regions"], ["version", "image_size"])
    require_version({"version": 1, **document}, path)
    size = as_array(document.get("image_size", (width, height)), f"{path}: image_size", (2,))
    if size.min() < 1:
        raise InputError(f"{path}: image_size is the width and the height, in pixels")
    items = document["regions"]
    if not isinstance(items, list) or len(items) > MAX_REGIONS:
        raise InputError(f"{path}: 'regions' must be a list of at most {MAX_REGIONS}")
    return [_region(item, size, f"{path}: entry {k}") for k, item in enumerate(items, 1)]


def _region(item: Any, size: Array, where: str) -> ImageRegion:
    item = as_mapping(item, where, [], ["name", "score", *_PLACES])
    if sum(key in item for key in _PLACES) != 1:
        raise InputError(f"{where}: give one of box, polygon and label")
    corners, label = np.empty((0, 2)), 0
    if "box" in item:
        corners = as_array(item["box"], f"{where}: box", (2, 2))
        if (corners[1] <= corners[0]).any():
            raise InputError(
                f"{where}: a box is left, top, right and bottom, not a width and height"
            )
    elif "polygon" in item:
        if len(corners := as_array(item["polygon"], f"{where}: polygon", (-1, 2))) < 3:
            raise InputError(f"{where}: a polygon needs three corners")
    else:
        label = as_integer(item["label"], f"{where}: label", 1)
    if corners.size and corners.max() <= 1:
        raise InputError(f"{where}: give the corners in pixels, not as shares of the image")
    name = as_text(item["name"], f"{where}: name") if item.get("name") else ""
    score = as_number(item.get("score", 1), f"{where}: score", 0, 1)
    try:
        return ImageRegion(name, corners / size, score, label)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None

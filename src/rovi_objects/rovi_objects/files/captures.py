"""A capture from a depth image or a cloud on disk."""

from dataclasses import replace
from pathlib import Path

from rovi_core.camera import Intrinsics
from rovi_core.clouds import CLOUD_SUFFIXES, read_cloud
from rovi_core.depth import MILLIMETRE, to_metres
from rovi_core.errors import InputError
from rovi_core.images import read_labels, read_raw_depth
from rovi_objects.capture import Capture, as_instances


def read_capture(
    path: Path,
    *,
    intrinsics: Intrinsics | None = None,
    depth_unit: float = MILLIMETRE,
    mask: Path | None = None,
) -> Capture:
    """A PLY, PCD or NPZ cloud in metres, or a depth image with its intrinsics."""
    if path.suffix.lower() in CLOUD_SUFFIXES:
        cloud = read_cloud(path)
        capture = Capture(cloud.points, None, cloud.labels, {}, cloud.viewpoint, cloud.up)
    else:
        depth_m = to_metres(read_raw_depth(path), depth_unit)
        if intrinsics is None:
            raise InputError(
                f"{path}: a depth image needs its camera; add --intrinsics FX,FY,CX,CY"
            )
        capture = Capture.from_depth(depth_m, intrinsics.for_image(depth_m, path))
    if mask is None:
        return capture
    labels = read_labels(mask)
    if capture.grid.ndim != 3:
        raise InputError(f"{mask}: {path} has no rows and columns to lay a mask on; leave it out")
    if labels.shape != capture.grid.shape[:2]:
        sizes = ["{1}x{0}".format(*each.shape) for each in (labels, capture.grid)]
        raise InputError(f"{mask}: is {sizes[0]} but the depth is {sizes[1]}; draw it on the depth")
    return replace(capture, labels=as_instances(labels, mask))

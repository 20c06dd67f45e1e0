"""A capture from a depth image or a cloud on disk."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

from rovi_core.camera import Intrinsics, rectify_labels
from rovi_core.errors import InputError
from rovi_core.readers.clouds import holds_cloud, read_surface
from rovi_core.readers.images import read_labels
from rovi_core.readers.recordings import Recording, read_frame
from rovi_objects.averaging import DepthAverager
from rovi_objects.capture import Capture, as_instances


def read_capture(
    path: Path | str,
    *,
    intrinsics: Intrinsics | str | None = None,
    depth_unit: float | None = None,
    mask: Path | str | None = None,
    topic: str | None = None,
    depth_kind: str | None = None,
    frames: int = 1,
) -> Capture:
    """The cloud or mesh at `path`, or the first frame of whatever a `Recording` reads there.

    `depth_unit` is the metres in a value of 1. `intrinsics`, `topic` and `depth_kind` are as for a
    `Recording`. `mask` is an image of the objects' pixels, 0 elsewhere. Where a recording stands
    still, its first `frames` frames are averaged.
    """
    path = Path(path)
    lens = None
    if not path.is_dir() and holds_cloud(path):
        if depth_kind not in (None, "z"):
            raise InputError(f"{path}: is a cloud, and --depth-kind is for images; leave it out")
        cloud = read_surface(path, depth_unit).cloud
        capture = Capture(cloud.points, None, cloud.labels, {}, cloud.viewpoint, cloud.up)
    else:
        # The analyzer has narrower bounds of its own, and reports them in its result.
        frame = read_frame(
            path, depth_unit, intrinsics, topic, check_scale=False, depth_kind=depth_kind
        )
        if frame.intrinsics is None:
            raise InputError(
                f"{path}: a depth image needs its camera; add --intrinsics FX,FY,CX,CY"
            )
        averager = DepthAverager(frames)
        if frames > 1:
            recording = Recording(path, depth_unit, intrinsics, topic, depth_kind=depth_kind)
            for later in reversed(list(islice(recording, 1, frames))):
                averager.add(later.depth_m)
        capture, lens = (
            Capture.from_depth(averager.add(frame.depth_m), frame.intrinsics),
            frame.lens,
        )
    if mask is None:
        return capture
    labels = read_labels(mask)
    if capture.grid.ndim != 3:
        raise InputError(f"{mask}: {path} has no rows and columns to lay a mask on; leave it out")
    if labels.shape != capture.grid.shape[:2]:
        sizes = ["{1}x{0}".format(*each.shape) for each in (labels, capture.grid)]
        raise InputError(f"{mask}: is {sizes[0]} but the depth is {sizes[1]}; draw it on the depth")
    if lens is not None:
        labels = rectify_labels(labels, lens)
    return replace(capture, labels=as_instances(labels, mask))
